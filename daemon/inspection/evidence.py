"""What a cell must show before it is judged. Each check raises `Refusal`."""

import math
from typing import NamedTuple

from ...acquisition.recording import Reading
from ...config.recipe import Cell
from ...config.tester import Tester
from ...kernels.geometry.bars import nearest_a_corner_m
from ...kernels.inversion.calibration import Estimate
from ...kernels.inversion.power import SeenPower, undetectable_w
from ...kernels.inversion.preprocess import ABOVE_NOISE, WELL_ABOVE_NOISE, Preprocessed
from ...kernels.inversion.unseen_edges import peaks_beside
from ...kernels.lockin.demodulate import OUT_OF_STEP
from ...kernels.reasons import Reason, Refusal
from ...kernels.thermal.silicon import area_m2

_SIGMAS = 4.0  # of the total power's noise: chance does that to one cell in 30,000
_LEAST_TOLERANCE = 0.3  # of the larger power: more than emissivity and thickness can be off together
_INTACT_OHM_M2 = 1e3  # 10 MΩ·cm²: an assumption of what no cell with contact exceeds
_MOST_MISFIT = 0.4  # of a spot's signal: simulated cracks and clusters leave up to a third
_MOST_OFF_SERIES = _MOST_MISFIT / 2  # of it, in the shape of the time series
_LEAST_SPARED = 0.25  # of wide heat's signal, by the shake: with less, simulated cells read up to 68 % low
_HARMLESS_W = 0.05  # a misfit of less could hide a few kelvin at most


def check_reading(reading: Reading | None, tester: Tester, cell: Cell) -> Reading:
    if reading is None:
        raise Refusal(Reason.NO_READING, "The tester reported no voltage and current: check its link.")
    if reading.contact_ok is not None and not reading.contact_ok:
        raise Refusal(Reason.NO_CONTACT, "The tester's contact check failed: check the probes.")
    for voltage_v, current_a in ((reading.voltage_v, reading.current_a), *reading.reverse_iv):
        if not (math.isfinite(voltage_v) and math.isfinite(current_a)):
            raise Refusal(Reason.NOT_FINITE, "The tester's reading holds NaN or infinity: check its range.")
        if abs(voltage_v) > tester.max_voltage_v or abs(current_a) > tester.max_current_a:
            raise Refusal(
                Reason.BAD_READING,
                f"{voltage_v:g} V and {current_a:g} A are beyond tester.max_voltage_v or max_current_a: "
                "check that the tester reports volts and amperes.",
            )
    if reading.thickness_um is not None and not 0.5 <= reading.thickness_um / cell.thickness_um <= 2:
        raise Refusal(
            Reason.BAD_READING,
            f"The wafer is said to be {reading.thickness_um:g} µm thick, and the recipe's are "
            f"{cell.thickness_um:g} µm: check the gauge's unit and the recipe.",
        )
    if abs(reading.voltage_v) < (least_v := max(tester.min_voltage_v, 0.9 * abs(tester.voltage_v or 0))):
        raise Refusal(
            Reason.BIAS_TOO_SMALL,
            f"{reading.voltage_v:g} V is under the {least_v:.3g} V that [tester] asks for: "
            "check the bias, its current limit and the contacts.",
        )
    return reading


def check_contact(reading: Reading, tester: Tester, cell: Cell) -> None:
    """Probes that miss leave a cell cold and its current small, just as a flawless cell's."""
    least_a = tester.min_current_a or abs(reading.voltage_v) * area_m2(cell) / _INTACT_OHM_M2
    if abs(reading.current_a) < least_a and not reading.contact_ok:
        raise Refusal(
            Reason.NO_CONTACT,
            f"Only {1e3 * abs(reading.current_a):.2g} mA flow, under {1e3 * least_a:.2g} mA: check "
            "the probes. "
            "If good cells leak so little, send contact_ok or lower tester.min_current_a.",
        )
    if not reading.current_a:
        raise Refusal(Reason.BIAS_TOO_SMALL, "No current flows at all: check the tester's range.")


def check_balance(seen: SeenPower, reading: Reading, prior: Estimate) -> None:
    """Meter and frames may differ, but not by more than any gain explains."""
    total, spots = seen.smooth.total_w, seen.in_spots_w
    least_w = prior.value * max(total.value - _SIGMAS * total.sd, spots.value - _SIGMAS * spots.sd)
    least_share = min(1 - _LEAST_TOLERANCE, math.exp(-2.4 * prior.sd))
    figures = (
        f"The tester reports {reading.power_w:.2f} W and the frames show {prior.value * total.value:z.2f} W"
    )
    # Where no heat shows at all, `unseen_power` guards the cell, and noise must not stop a harmless one.
    noise_w = prior.value * total.sd * (3.5 if shows_heat(seen) else 7)
    lacking_w = reading.power_w - prior.value * total.value
    if not lacking_w <= math.hypot((1 - least_share) * reading.power_w, noise_w):
        raise Refusal(
            Reason.POWER_NOT_SEEN,
            f"{figures}: check the shutter, the trigger, the emissivity, and for heat under a contact bar.",
        )
    if not least_share * least_w <= reading.power_w:
        raise Refusal(
            Reason.POWER_NOT_REPORTED, f"{figures}: check the tester's current range and for stray light."
        )


def check_place(data: Preprocessed) -> None:
    """Before the balance, because heat beside the cell is taken for row noise and spoils the total."""
    if (beside := peaks_beside(data)).size:
        row, column = divmod(int(beside[0]), data.strength.shape[1])
        raise Refusal(
            Reason.POOR_FIT,
            f"There is heat beside the cell's assumed place, in row {row} and column {column}: check "
            "view.offset_mm and view.find_outline, and warm the cells or cool their surroundings.",
        )


def check_fit(seen: SeenPower) -> None:
    if seen.fits and not seen.is_compact and seen.spared < _LEAST_SPARED:
        raise Refusal(Reason.POOR_FIT, f"The cell shakes in step with its heat: {OUT_OF_STEP}.")
    for fit in seen.fits:
        share, of_series, power_w = fit.misfit
        place = f"near x = {1e3 * fit.sources.x_m[0]:.0f} mm, y = {1e3 * fit.sources.y_m[0]:.0f} mm"
        if power_w > _HARMLESS_W and of_series > _MOST_OFF_SERIES:
            raise Refusal(
                Reason.BAD_TIMING,
                f"The heat {place} does not follow the stated pulses: check [tester], the trigger, "
                "camera.lag_ms and saturation_counts, and for a camera's filter or a flickering reflection.",
            )
        if power_w > _HARMLESS_W and share > _MOST_MISFIT:
            cause = "check the focus, the hidden strips, and for a reflection"
            if seen.setup.data.layout.lacks_edge:
                cause = (
                    "an edge or a busbar may lie there unseen, so warm the cells or cool their surroundings"
                )
            raise Refusal(
                Reason.POOR_FIT, f"No heat source explains {share:.0%} of the signal {place}: {cause}."
            )


def shows_heat(seen: SeenPower) -> bool:
    """Whether the frames prove that they show the cell under bias.

    Shake can look like heat, and adds up along edges and bars. So a spot must stand out by itself, and a
    faint pattern proves nothing.
    """
    explained = (
        fit
        for fit in seen.fits
        if fit.misfit.share < _MOST_MISFIT and fit.misfit.of_series < _MOST_OFF_SERIES
    )
    spots, peak = seen.in_spots_w, max((fit.peak_beyond_shake for fit in explained), default=0.0)
    return bool(
        seen.smooth.inner_sigmas > _SIGMAS
        or peak > (ABOVE_NOISE if spots.value > _SIGMAS * spots.sd else WELL_ABOVE_NOISE)
    )


class Unseen(NamedTuple):
    """The most power that may sit in one point unnoticed."""

    power_w: float
    is_covered: bool  # by what hides the cell. If not, the burst may have missed the pulses.
    place_m: tuple[float, float] = 0.0, 0.0  # the worst that it can have: y and x from the nearest corner


def unseen_power(seen: SeenPower, power_w: float, prior: Estimate) -> Unseen:
    if not shows_heat(seen):
        return Unseen(power_w, is_covered=False)
    total, spots, layout = seen.smooth.total_w, seen.in_spots_w, seen.setup.data.layout
    shown_w = prior.value * math.exp(-2 * prior.sd) * max(total.value - 2 * total.sd, spots.value)
    power_w = min(max(power_w - shown_w, 0.0), prior.value * undetectable_w(seen))
    return Unseen(power_w, True, nearest_a_corner_m(layout.bars, layout.pose))
