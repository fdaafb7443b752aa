"""How sure a temperature is: half of its 95 % interval, from the fit and the stated priors."""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from ..geometry.layout import Layout
from ..thermal.heat import PowerField
from ..thermal.silicon import Sheet
from ..thermal.solver import Peak, Temperatures
from .calibration import Calibrated
from .edge_exclusion import from_near_edges
from .obstacles import held_back
from .power import SeenPower
from .spot_fit import SpotFit
from .spot_model import COVER, OWN, peak_per_watt
from .unseen_edges import reaches

_MODEL_SD = 0.007  # of the rise: what the approximations leave, on simulated cells of a perfect station
_NARROW_M = 2.5e-3  # heat spreads so far in a burst, so the frames show the wider part of a peak well
_USUAL_MISFIT = 0.02  # the median of simulated shunts in the open, which `_MODEL_SD` covers
_UNSEEN_SD = 0.05  # of the narrow part of a peak under metal or a bar, or on a chamfer: from simulated cells
# Of a source's power, on a cell that may not show its metal. On simulated cells an unseen busbar hid up to a
# third, but under a fifth unless the spot's fit found a cover or left a misfit.
_BLIND_SD, _SUSPECT_SD = 0.06, 0.15
_CLEAR_COVER, _CLEAR_MISFIT = 0.4, 0.12  # an optical depth and a share: hardly any open shunt's fit has more
_SHAKEN_SD = 0.01  # of wide heat, on a table whose shake takes half its signal: from simulated cells
_USUAL_EXCLUSION_M = 0.5e-3  # an assumption, for how far screen-printed paste stays from an edge
_SHOWN = 0.25  # of a covered source's signal: an assumption, for the metal's glow and the heat that flows out


class Cause(StrEnum):
    """Of uncertainty, in a verdict's words."""

    MODEL = "the model's approximations"
    GAIN = "the cell's emissivity and thickness"
    METER = "the tester's reading"
    NOISE = "the frames' noise"
    LENS = "the lens' blur and halo"
    COVER = "metal, a bar or a dull patch on the spot"
    OBSTACLE = "a chip or crack beside the spot"
    SHAPE = "a spot of odd shape or place"
    CONTRAST = "a cell too near the room's temperature to show its edges and metal"
    OUTLINE = "an outline that is faint, or not the size of the recipe's cell"
    SHAKE = "the table's shake"
    MODULE = "the module's assumed current or losses"
    UNSEEN = "power that the frames cannot locate"


Parts = list[tuple[Cause, float]]  # standard deviations


class Uncertainty(NamedTuple):
    """Half of a 95 % interval, and what it is mostly from."""

    k: float
    cause: Cause

    @classmethod
    def of(cls, parts_k: Parts) -> "Uncertainty":
        def variance_k2(cause: Cause) -> float:
            return sum(part_k**2 for its, part_k in parts_k if its is cause)

        return cls(2 * math.hypot(*(part_k for _, part_k in parts_k)), max(Cause, key=variance_k2))


def uncertainty(
    seen: SeenPower,
    calibrated: Calibrated,
    field: PowerField,
    temperatures: Temperatures,
    sheet: Sheet,
    scale: float,
    excess_k: float,
) -> Uncertainty:
    """The hottest place's, or more if a cooler one that is less well known may yet be the hottest.

    `sheet` is the one that was solved, `scale` the operating point's factor on the power, and `excess_k` the
    rise that the measured power causes.
    """

    def common_k(cell_k: float, own_k: float, conducted_k: float, straightness: float = 1.0) -> Parts:
        # The gain is the emissivity's share times the thickness's, and the first acts through Planck's law.
        # A thicker wafer has more power behind the same signal, and also conducts more of it away.
        by_gain_k = straightness * own_k
        by_thickness_k = own_k - by_gain_k - conducted_k
        variance_k2 = (calibrated.gain.sd * by_gain_k) ** 2 + (calibrated.thickness.sd * by_thickness_k) ** 2
        variance_k2 += 2 * calibrated.covariance * by_gain_k * by_thickness_k
        return [
            (Cause.MODEL, _MODEL_SD * cell_k),
            (Cause.GAIN, max(math.sqrt(max(variance_k2, 0.0)), calibrated.surplus * excess_k / 2)),
            (Cause.METER, calibrated.power_w.sd * max(excess_k - own_k, 0.0)),
            (Cause.NOISE, scale * field.noise_k),
        ]

    smooth_k = float(temperatures.smooth.cell_k.max())
    own_k = min(smooth_k - float(temperatures.smooth.cell_k.mean()), max(excess_k, 0.0))  # not the shadow's
    layout, shape = seen.setup.data.layout, temperatures.smooth.cell_k.shape
    place = np.add(np.unravel_index(temperatures.smooth.cell_k.argmax(), shape), 0.5) / shape
    dull_k = _dullness(layout, *place * (layout.pose.height_m, layout.pose.width_m)) / 2 * own_k
    lacking_w = _lacking_w(seen, calibrated)
    shaken = _SHAKEN_SD * (1 / seen.spared - 1) ** 2
    # Without a compact spot, the gain has allowed for the drive.
    shaken_k = math.hypot(shaken, seen.is_compact * seen.scale_sd) * own_k
    parts_k = [*common_k(smooth_k, own_k, own_k / 2), (Cause.COVER, dull_k), (Cause.SHAKE, shaken_k)]
    places = [(smooth_k, Uncertainty.of(parts_k))]
    for peak, fit in zip(temperatures.peaks, seen.fits, strict=True):
        stretch = float(sheet.stretch(np.array(peak.cell_k)))
        k_per_w = scale * calibrated.gain.value * stretch / (field.thickness * sheet.conductance_w_k)
        of_spot_w = _of_spot_w(fit, peak, layout, seen.setup.spot_m)
        # A dull place would have hidden some of the tester's power.
        dullness = min(
            _dullness(layout, peak.y_m, peak.x_m), lacking_w / max(fit.sources.power_w.sum(), 1e-9)
        )
        parts_k = [
            *common_k(peak.cell_k, peak.own_k, peak.conducted_k, fit.prediction.straightness),
            *((cause, k_per_w * part_w) for cause, part_w in of_spot_w),
            (Cause.OUTLINE, _exclusion_sd(seen, fit) * peak.own_k),
            (Cause.SHAKE, 0.0 if fit.is_compact else shaken * peak.own_k),
            (Cause.COVER, dullness / 2 * fit.prediction.straightness * peak.own_k),
        ]
        places.append((peak.cell_k, Uncertainty.of(parts_k)))
    cell_k, highest = max(places, key=lambda place: place[0] + place[1].k)
    return highest._replace(k=cell_k + highest.k - temperatures.cell_k)


def _dullness(layout: Layout, y_m: float, x_m: float) -> float:
    """The share of more heat in this place, if what was taken for a cooler part of the cell is a dull one."""
    return layout.warmth.dullness(*map(float, layout.pose.to_frame(y_m, x_m))) if layout.warmth else 0.0


def _exclusion_sd(seen: SeenPower, fit: SpotFit) -> float:
    """Of a spot's heat. An edge exclusion that was left out hides its share of how far heat spreads."""
    more_m, sd_m = seen.more_exclusion_m
    if not fit.is_compact or fit.misfit.share > _CLEAR_MISFIT:
        # A leaking edge loses more to it, and tells less of it. The outline's size is a second guide.
        more_m = max(more_m, 2 * seen.setup.data.layout.short_m)
        # Where metal would not show, neither would it, and the outline keeps its size.
        more_m = max(more_m, fit.window.blindness * _USUAL_EXCLUSION_M)
    return np.count_nonzero(from_near_edges(fit)) * math.hypot(max(more_m, 0.0) / 2, sd_m) / _NARROW_M


def _lacking_w(seen: SeenPower, calibrated: Calibrated) -> float:
    """The most that the frames may lack of the tester's power, before the gain."""
    total, (gain, gain_sd) = seen.smooth.total_w, calibrated.gain
    expected_w = calibrated.power_w.value / gain
    return max(expected_w - total.value, 0) + 2 * math.hypot(total.sd, gain_sd * expected_w)


def _of_spot_w(fit: SpotFit, peak: Peak, layout: Layout, spot_m: float) -> Parts:
    """Standard deviations of the peak in Kirchhoff's variable, times the sheet's conductance."""
    lens, pose, sigma_m, power_w = (
        fit.window.lens,
        layout.pose,
        fit.sources.sigma_m[0],
        fit.sources.power_w[0],
    )
    depths_m = np.array(pose.side_depths_m(peak.y_m, peak.x_m))

    def peak_w(sigma_m: float, depths_m: np.ndarray, power_w: float = power_w) -> float:
        down, across = np.square(np.outer(2 * depths_m, [0, 1]))
        return power_w * float(peak_per_watt(np.add.outer(down, across), np.array(sigma_m), spot_m).sum())

    # What the lens blurs more than was thought, the source is narrower, down to a point.
    blurred_m2 = ((lens.blur_px + 2 * lens.blur_sd_px) ** 2 - lens.blur_px**2) * pose.pitch_x_m**2
    covered_m2 = fit.covered_m2 / math.pi  # and a point looks as wide as what covers it
    # Nor is a size evidence if the fit is poor: a camera that mends its pixels blunts a point's peak.
    misfit = max(fit.misfit.share - _USUAL_MISFIT, 0.0)
    doubted_m2 = fit.is_compact * (sigma_m * misfit / _CLEAR_MISFIT) ** 2
    least_sigma_m = math.sqrt(max(sigma_m**2 - blurred_m2 - covered_m2 - doubted_m2, 0.0))
    sharper_w = peak_w(least_sigma_m, depths_m) - peak_w(sigma_m, depths_m)
    chamfer = pose.chamfer_near(peak.y_m, peak.x_m, _NARROW_M)
    on_chamfer = 1 - float(chamfer.depth_m(peak.y_m, peak.x_m)) / _NARROW_M if chamfer else 0.0

    def narrower_w(width_m: float) -> float:
        """The part of the peak that is narrower than this. A chamfer mirrors the source too."""
        return (1 + on_chamfer) * (peak_w(sigma_m, depths_m) - peak_w(math.hypot(sigma_m, width_m), depths_m))

    odd = math.hypot(_UNSEEN_SD * on_chamfer, misfit)
    of_lattice_w, under_metal_w = _near_lattice_w(fit, peak, spot_m)
    narrow_w, is_covered = narrower_w(_NARROW_M), covered_m2 > blurred_m2
    wide_w = peak_w(math.hypot(sigma_m, _NARROW_M), depths_m) + of_lattice_w
    of_size = Cause.COVER if is_covered else Cause.SHAPE if doubted_m2 > blurred_m2 else Cause.LENS
    parts_w = [
        (Cause.COVER if is_covered else Cause.NOISE, fit.peak_sd_w),
        (of_size, sharper_w / 2),
        (Cause.COVER, math.hypot(under_metal_w, _UNSEEN_SD * fit.lost * narrow_w)),
        (Cause.LENS, lens.halo_sd * narrower_w(lens.halo_px * pose.pitch_x_m)),
        (Cause.COVER if is_covered else Cause.SHAPE, odd * narrow_w),
        (Cause.CONTRAST, _unseen_metal_sd(fit) * (peak_w(sigma_m, depths_m) + of_lattice_w)),
        # An edge that held back all of it would double the wide part of the peak.
        (Cause.OBSTACLE, held_back(fit, _NARROW_M) * wide_w / 2),
    ]
    if fit.shadowed_w:  # in a cluster or crack, what is unexplained beside metal may be a shunt under it
        point, wide = peak_per_watt(0.0, np.array([0.0, _NARROW_M]), spot_m).tolist()
        parts_w.append((Cause.COVER, fit.shadowed_w / _SHOWN * (point - wide)))
    cause, inwards_m = (
        (Cause.CONTRAST, layout.search_m / 2) if layout.lacks_edge else (Cause.OUTLINE, layout.misplaced_m)
    )
    if inwards_m > pose.pitch_x_m / 2:  # an edge may be so much nearer, but not where heat shows
        shown = reaches(fit.window.data, fit.window.down.middle, fit.window.across.middle)
        shown_m = np.minimum(depths_m, [each.shown_m for each in shown]) - pose.pitch_x_m
        nearest_m = np.maximum(np.maximum(depths_m - inwards_m, shown_m), 0)
        # The lattice's sources are mirrored too, and count as one that is about as wide as they lie.
        sources = (sigma_m, power_w), (fit.window.reach_m / 2, float(fit.prediction.unknowns[OWN:].sum()))
        more_w = sum(
            peak_w(each_m, nearest_m, each_w) - peak_w(each_m, depths_m, each_w) for each_m, each_w in sources
        )
        parts_w.append((cause, more_w / 2))
    return parts_w


def _unseen_metal_sd(fit: SpotFit) -> float:
    """Metal that the picture does not show still dims the spot's own heat, and so leaves signs in its fit."""
    lens = fit.window.lens
    # Blur dims a point too, so its error may mask a cover of about this optical depth.
    masked = 2 * lens.blur_sd_px / math.hypot(lens.blur_px, 0.5)
    cover = math.hypot(fit.prediction.unknowns[COVER], masked)
    signs = (cover / _CLEAR_COVER) ** 2 + (fit.misfit.share / _CLEAR_MISFIT) ** 2
    suspicion = math.tanh(signs) if fit.is_compact else 1.0
    sd = max(_BLIND_SD + suspicion * (_SUSPECT_SD - _BLIND_SD), fit.misfit.share * 2 / 3)  # a wide busbar
    return fit.window.blindness * sd


def _near_lattice_w(fit: SpotFit, peak: Peak, spot_m: float) -> tuple[float, float]:
    """What the lattice's sources near the peak add to it, and how much more if the covered ones are a point.

    Beside other heat, a shunt under metal makes no peak in the frames, and so gets no free source.
    """
    pose, lost = fit.window.data.layout.pose, fit.window.data.lost
    y_m, x_m, sigma_m, power_w = (each[1 : 1 + fit.prediction.unknowns[OWN:].size] for each in fit.sources)
    pixels = np.rint(pose.to_frame(y_m, x_m)).astype(np.intp).clip(0, np.subtract(pose.shape, 1)[:, None])
    near_w = power_w * np.exp(-np.square(np.hypot(y_m - peak.y_m, x_m - peak.x_m) / _NARROW_M))
    wide, point = peak_per_watt(0.0, sigma_m, spot_m), peak_per_watt(0.0, 0.0, spot_m)
    return float(near_w @ wide), float((near_w * lost[*pixels]) @ (point - wide))
