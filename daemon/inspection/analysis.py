"""From the preprocessed channels to a prediction: fit the power, calibrate it, and solve the steady state."""

import math
from dataclasses import dataclass, replace

from ...acquisition.recording import Reading
from ...kernels.inversion.calibration import Calibrated, Estimate, calibrate
from ...kernels.inversion.emission import Emission
from ...kernels.inversion.power import SeenPower, fit_power, fit_with_exclusion, power_field
from ...kernels.inversion.preprocess import Preprocessed
from ...kernels.inversion.setup import Setup
from ...kernels.inversion.spot_model import peak_per_watt
from ...kernels.inversion.uncertainty import Cause, uncertainty
from ...kernels.inversion.uneven import uneven_w
from ...kernels.lockin.timing import DriveEstimate
from ...kernels.reasons import Reason, Refusal
from ...kernels.thermal.heat import PowerField, worst_field
from .evidence import Unseen, check_balance, check_contact, check_fit, check_place, shows_heat, unseen_power
from .judging import Prediction, objections
from .operating import WorstCase
from .recipe_model import RecipeModel
from .stopwatch import Stopwatch

_HIDDEN_SD = 0.2  # of the power that is made up for under bars and metal: from simulated cells
_SAME_GAIN = 0.04  # a gain this far from the expected one bends a 30 K swing by under 1 %


@dataclass(frozen=True)
class Analysed:
    seen: SeenPower
    prior: Estimate  # of the gain
    calibrated: Calibrated
    field: PowerField
    case: WorstCase
    prediction: Prediction


def analyse(
    model: RecipeModel,
    data: Preprocessed,
    drive: DriveEstimate,
    reading: Reading,
    prior: Estimate,
    stopwatch: Stopwatch,
) -> Analysed:
    """Raises `Refusal` if the cell cannot be judged."""
    grids, cell = model.solver.grids, model.recipe.cell
    check_place(data)
    seen = fit_with_exclusion(_setup(model, data, prior.value), grids, drive)
    data = seen.setup.data
    # Only a compact spot tells rise and lag well enough. Other fits would follow the noise.
    if seen.is_compact and (wider := drive.contradicted_by(seen.smooth.drive.mean)):
        seen = fit_power(seen.setup, grids, drive := wider)
    calibrated = _calibrated(model, seen, reading, prior)
    if data.layout.outline and abs(calibrated.gain.value / prior.value - 1) > _SAME_GAIN:
        seen = fit_power(_setup(model, data, calibrated.gain.value), grids, drive, earlier=seen)
        calibrated = _calibrated(model, seen, reading, prior)
    field = power_field(seen, calibrated, grids, data.sheet.cell.thickness_um / cell.thickness_um)
    stopwatch.lap("power")

    # Where the frames' story counts, the current was larger than the meter says.
    reading = reading.scaled(calibrated.power_w.value / reading.power_w)
    case = model.operation.worst_case(field, reading)
    prediction = _predicted(model, seen, calibrated, field, case, reading)
    unseen = unseen_power(seen, reading.power_w, prior if data.layout.outline else calibrated.gain)
    prediction = _with_unseen(model, prediction, _unseen_k(model, field, case, reading, unseen), unseen)
    stopwatch.lap("steady")
    return Analysed(seen, prior, calibrated, field, case, prediction)


def _setup(model: RecipeModel, data: Preprocessed, gain: float) -> Setup:
    emission = Emission(model.station.radiance if data.layout.outline else None, data.sheet, gain)
    return Setup(
        data,
        emission,
        model.settings.tester.heat_loss_w_m2k,
        model.settings.camera.readout_ms / 1e3,
        model.solver.grids.spot_m,
    )


def _calibrated(model: RecipeModel, seen: SeenPower, reading: Reading, prior: Estimate) -> Calibrated:
    data, tester, cell, total = seen.setup.data, model.settings.tester, model.recipe.cell, seen.smooth.total_w
    # On the thin side, where it counts most.
    tolerance = 0.0 if reading.thickness_um else cell.thickness_tolerance_um / cell.thickness_um
    thickness = Estimate(1.0, -math.log1p(-tolerance) / 2)
    meter = Estimate(reading.power_w, tester.power_uncertainty)
    if (outline := data.layout.outline) is None:  # a lock-in image has no unit of its own
        check_contact(reading, tester, cell)
        if not total.value > 4 * total.sd:
            raise Refusal(
                Reason.POWER_NOT_SEEN,
                "The lock-in images show too little heat to be scaled to the tester's power: "
                "check which is 0° and which −90°, the phase's sign, and the power.",
            )
        check_fit(seen)
        gain = Estimate(meter.value / total.value, math.hypot(meter.sd, total.sd / total.value))
        return Calibrated(gain, meter, thickness, 0.0)
    if data.saturated:  # what was clipped is missing, and must not be made up elsewhere
        return Calibrated(prior, Estimate(max(meter.value, 1e-9), meter.sd), thickness, 0.0)
    if outline.lacks_edge and outline.background is None and not shows_heat(seen):
        raise Refusal(
            Reason.NO_CELL,
            "Neither an outline nor any heat shows: check that a cell is there and the shutter open. "
            "If cells arrive as warm as the background, warm or cool the background.",
        )
    check_balance(seen, reading, Estimate(prior.value, math.hypot(prior.sd, thickness.sd)))
    check_contact(reading, tester, cell)
    check_fit(seen)
    is_learnt = prior.sd < model.settings.analysis.gain_uncertainty
    # The drive scales all broad heat, like the gain. A compact spot's own fit has allowed for it.
    of_total, of_all = (seen.scale_sd, 0.0) if seen.is_compact else (0.0, seen.scale_sd)
    share_sd = math.hypot(_HIDDEN_SD * data.hidden_fraction, of_total)
    total = Estimate(total.value, math.hypot(total.sd, share_sd * total.value))
    uneven = uneven_w(seen.smooth.unfiltered, seen.smooth.noise, model.solver.grids)
    # Heat beside a bar lies half under it, and that half was made up.
    uneven_sd = math.hypot(_HIDDEN_SD * data.beside_hidden / 2, of_total)
    uneven = Estimate(uneven.value, math.hypot(uneven.sd, uneven_sd * uneven.value))
    # At least half, because a gain has other causes too.
    felt = max(data.layout.emissivity_exponent(model.station.radiance, prior.value), 0.5)
    prior = Estimate(prior.value, math.hypot(felt * prior.sd, of_all))
    return calibrate(total, uneven, meter, prior, thickness.sd, is_learnt)


def _predicted(
    model: RecipeModel,
    seen: SeenPower,
    calibrated: Calibrated,
    field: PowerField,
    case: WorstCase,
    reading: Reading,
) -> Prediction:
    temperatures, air_c = case.temperatures, model.recipe.mounting.ambient_c
    excess_k = temperatures.cell_k - case.flawless_k
    own = uncertainty(
        seen, calibrated, field, temperatures, model.solver.mounted.sheet, case.load.scale, excess_k
    )
    cell_k = math.hypot(own.k, case.uncertainty_k)
    return Prediction(
        cell_c=air_c + temperatures.cell_k,
        back_c=air_c + temperatures.back_k,
        excess_k=excess_k,
        uncertainty_k=cell_k,
        back_uncertainty_k=cell_k * min(max(temperatures.back_k, 1) / max(temperatures.cell_k, 1), 1),
        current_a=abs(reading.current_a),
        saturated=seen.setup.data.saturated,
        runaway=case.runaway,
        cause=Cause.MODULE if case.uncertainty_k > own.k else own.cause,
    )


def _unseen_k(
    model: RecipeModel, field: PowerField, case: WorstCase, reading: Reading, unseen: Unseen
) -> float:
    """How much hotter the cell would get with its unseen power in the worst place."""
    grids, temperatures, power_w = model.solver.grids, case.temperatures, unseen.power_w
    corner_k_w = 4 * float(peak_per_watt(0.0, 0.0, grids.spot_m)) / model.solver.mounted.sheet.conductance_w_k
    # Thrice the linear rise is more than a thin and hot wafer makes of it.
    if (
        not power_w
        or temperatures.smooth.cell_k.max() + 3 * corner_k_w * case.load.scale * power_w < temperatures.cell_k
    ):
        return 0.0
    corner = worst_field(grids, power_w, *unseen.place_m)
    smooth = field.smooth + corner.smooth
    smooth[0, 0] = field.smooth[0, 0]
    worst = model.operation.worst_case(
        replace(field, smooth=smooth, spots=corner.spots), reading, with_back=False
    )
    return math.inf if worst.runaway else max(worst.temperatures.cell_k - temperatures.cell_k, 0.0)


def _with_unseen(model: RecipeModel, found: Prediction, more_k: float, unseen: Unseen) -> Prediction:
    """A cell that only its unseen power could fail cannot be judged, whatever the guard band."""
    limits, more_k = model.recipe.limits, min(more_k, 1e3)
    widened = replace(
        found,
        uncertainty_k=max(found.uncertainty_k, more_k),
        back_uncertainty_k=max(found.back_uncertainty_k, more_k),
        cause=Cause.UNSEEN if more_k > found.uncertainty_k else found.cause,
    )
    at_worst = replace(
        found, cell_c=found.cell_c + more_k, back_c=found.back_c + more_k, excess_k=found.excess_k + more_k
    )
    unguarded = limits.model_copy(update={"guard_band": 0.0})
    is_unsafe = objections(at_worst, unguarded) or objections(widened, limits)
    if is_unsafe and not objections(found, limits):
        where = (
            "under the contact bars: narrow them"
            if unseen.is_covered
            else "at all: check the trigger's delay and the shutter, and keep some background in view"
        )
        raise Refusal(
            Reason.POWER_NOT_SEEN,
            f"{unseen.power_w:.2f} W of the tester's power could overheat one spot, and the frames would "
            f"not show it {where}.",
        )
    return widened
