"""An analysis in the verdict's terms."""

import math
from typing import Any

import numpy as np

from ...kernels.geometry.shake import rms_px
from ...kernels.inversion.extent import extent_of
from ...kernels.inversion.power import SeenPower
from ...kernels.inversion.preprocess import Preprocessed
from .analysis import Analysed
from .evidence import shows_heat
from .judging import Prediction
from .recipe_model import RecipeModel
from .verdict import Calibration, HotSpot, Optics, Placement, PulseTiming

_MISPLACED_SD = 0.08  # of the total of a cell whose edges do not show: simulated ones were up to 40 % off


def findings(
    model: RecipeModel, analysis: Analysed, prediction: Prediction, hot_spots: list[HotSpot]
) -> dict[str, Any]:
    """The verdict's fields."""
    data, total_w = analysis.seen.setup.data, analysis.seen.smooth.total_w
    own = analysis.calibrated.own_gain
    of_place = _MISPLACED_SD if data.layout.lacks_edge else 0.0
    return {
        "max_cell_c": round(prediction.cell_c, 2),
        "max_back_c": round(prediction.back_c, 2),
        "uncertainty_k": round(prediction.uncertainty_k, 2),
        "lower_bound": prediction.saturated or prediction.runaway,
        "excess_k": round(prediction.excess_k, 2),
        "hot_spots": tuple(sorted(hot_spots, key=lambda spot: -spot.cell_c)),
        "operating_point": analysis.case.point,
        "calibration": Calibration(
            gain=_digits(analysis.calibrated.gain.value),
            prior_gain=analysis.prior.value,
            prior_uncertainty=analysis.prior.sd,
            seen_w=_digits(total_w.value),
            noise_w=_digits(total_w.sd),
            own_gain=own and _digits(own.value),
            own_uncertainty=own and _digits(math.hypot(own.sd, analysis.seen.scale_sd, of_place)),
        ),
        "placement": _placement(data, model.settings.view.pixel_mm),
        "optics": _optics(data),
        "timing": _timing(analysis.seen),
    }


def hot_spots(model: RecipeModel, analysis: Analysed) -> list[HotSpot]:
    seen, gain, spots = analysis.seen, analysis.calibrated.gain.value, []
    data, pose = seen.setup.data, seen.setup.data.layout.pose
    for peak, fit in sorted(
        zip(analysis.case.temperatures.peaks, seen.fits, strict=True), key=lambda each: -each[0].cell_k
    ):
        if data.may_be_shake(fit.window.pixels).all():
            continue
        extent = extent_of(fit.sources, seen.smooth.modes, model.solver.grids, pose)
        pixel = np.clip(np.rint(pose.to_frame(peak.y_m, peak.x_m)), 0, np.subtract(pose.shape, 1)).astype(int)
        spot = HotSpot(
            x_mm=round(peak.x_m * 1e3, 2),
            y_mm=round(peak.y_m * 1e3, 2),
            cell_c=round(model.recipe.mounting.ambient_c + peak.cell_k, 2),
            power_w=_digits(gain * extent.power_w),
            area_mm2=round(extent.area_m2 * 1e6, 2),
            touches_edge=extent.touches_edge,
            hidden=bool(data.lost[*pixel] > 0.65),
        )
        if not any(_is_same(spot, other) for other in spots):
            spots.append(spot)
    return spots


def _is_same(one: HotSpot, other: HotSpot) -> bool:
    """Noise can give a wide spot two summits."""
    radius_mm = math.sqrt(max(one.area_mm2, other.area_mm2) / math.pi)
    return math.hypot(one.x_mm - other.x_mm, one.y_mm - other.y_mm) < radius_mm + 1


def _placement(data: Preprocessed, pixel_mm: float) -> Placement:
    pose = data.layout.pose
    return Placement(
        offset_x_mm=round((pose.column - (pose.shape[1] - 1) / 2) * pixel_mm, 2),
        offset_y_mm=round((pose.row - (pose.shape[0] - 1) / 2) * pixel_mm, 2),
        rotation_deg=round(math.degrees(pose.angle), 2),
        found=data.layout.shows_edges,
        hidden_fraction=round(data.hidden_fraction, 4),
    )


def _optics(data: Preprocessed) -> Optics:
    shows_edges, moves_px = data.layout.shows_edges, data.demodulated.moves_px
    shake_px = 0.0 if moves_px is None else rms_px(moves_px)
    lens = {name: round(value, 4) for name, value in data.layout.lens._asdict().items()}
    return Optics(**lens, shake_px=round(shake_px, 4) if shows_edges else None, measured=shows_edges)


def _timing(seen: SeenPower) -> PulseTiming | None:
    """If heat shows, and the shift is known to a twentieth of a pulse."""
    drive, sd = seen.smooth.drive
    if sd.shift_s > seen.setup.data.demodulated.timing.pulse_s / 20 or not shows_heat(seen):
        return None
    late_ms, rise_ms, lag_ms = (round(1e3 * each, 3) for each in (drive.late_s, drive.rise_s, drive.lag_s))
    return PulseTiming(late_ms=late_ms, rise_ms=rise_ms, lag_ms=lag_ms)


def _digits(value: float) -> float:
    return float(f"{value:.4g}")
