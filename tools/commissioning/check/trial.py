"""The point shunt that just reaches a recipe's limit, found by judging simulated cells."""

from collections.abc import Callable
from dataclasses import dataclass

from ....acquisition.simulator.record import simulate
from ....acquisition.simulator.scene import Bias, Detector, Scene, Shunt, Stage
from ....config.settings import Settings
from ....config.view import Strips
from ....daemon.inspection.inspector import Inspector
from ....daemon.inspection.verdict import Verdict
from ....kernels.geometry.pose import Pose

_FIRST_W, _MOST_W = 0.5, 20.0
_PASSES = 6
_TOLERANCE = 0.05  # of the power
_UNCLIPPED_COUNTS = 2.0**24  # so that the answer does not depend on the camera's range


@dataclass(frozen=True)
class Rehearsal:
    verdict: Verdict  # of the last simulated cell
    limit_w: float | None  # None if it was not judged, or if a flawless cell is too hot
    converged: bool = True  # if not, limit_w is only that last cell's power


def run_trial(settings: Settings, shape: tuple[int, int], detector: Detector, voltage_v: float) -> Rehearsal:
    """The simulated camera is even, so the maps that correct the real one are left out."""
    camera = settings.camera.model_copy(update={"bad_pixels": None, "saturation_counts": _UNCLIPPED_COUNTS})
    view = settings.view.model_copy(update={"flat_field": None, "emissivity_map": None})
    station = settings.model_copy(update={"camera": camera, "view": view})
    inspector = Inspector(station)
    x_mm, y_mm = _open_place_mm(station, shape)
    stage, bias = Stage(frame_px=shape), Bias(voltage_v=voltage_v)

    def judge(power_w: float) -> Verdict:
        scene = Scene((Shunt(x_mm, y_mm, power_w, 0.0),), (), 0.0, stage=stage, detector=detector, bias=bias)
        return inspector.inspect(simulate(station, scene)).verdict

    return _search(judge, station.limits.max_cell_c)


def _search(judge: Callable[[float], Verdict], limit_c: float) -> Rehearsal:
    """The secant method on the excess over a flawless cell."""
    power_w, before_w, before_k = _FIRST_W, 0.0, 0.0
    passes = 0
    while True:
        verdict, passes = judge(power_w), passes + 1
        if verdict.max_cell_c is None or verdict.excess_k is None:
            return Rehearsal(verdict, None)
        if verdict.max_cell_c - verdict.excess_k >= limit_c:
            return Rehearsal(verdict, None)
        slope_k_w = (verdict.excess_k - before_k) / (power_w - before_w)
        step_w = (limit_c - verdict.max_cell_c) / slope_k_w if slope_k_w > 0 else power_w
        if abs(step_w) < _TOLERANCE * power_w:
            return Rehearsal(verdict, power_w + step_w)
        before_w, before_k = power_w, verdict.excess_k
        power_w = min(max(power_w + step_w, power_w / 4), _MOST_W)
        if passes == _PASSES or power_w == before_w:
            return Rehearsal(verdict, before_w, converged=False)


def _open_place_mm(settings: Settings, shape: tuple[int, int]) -> tuple[float, float]:
    """A pixel's centre in the cell's middle third, as far from the contact bars as it gets."""
    view, cell = settings.view, settings.cell

    def clearest(side_mm: float, offset_mm: float, pixels: int, strips: Strips) -> int:
        middle, reach = round(pixels / 2 + offset_mm / view.pixel_mm), int(side_mm / 6 / view.pixel_mm)
        near_first = sorted(range(middle - reach, middle + reach + 1), key=lambda pixel: abs(pixel - middle))
        return max(
            near_first, key=lambda pixel: min((max(a - pixel, pixel - b) for a, b in strips), default=0)
        )

    row = clearest(cell.height_mm, view.offset_mm[1], shape[0], view.hidden_rows)
    column = clearest(cell.width_mm, view.offset_mm[0], shape[1], view.hidden_columns)
    y_m, x_m = Pose.usual(cell, view, shape).to_cell(row, column)
    return 1e3 * float(x_m), 1e3 * float(y_m)
