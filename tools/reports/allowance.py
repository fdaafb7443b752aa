"""What a recipe's limits mean: the current at which a defect of each kind fails a cell."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...acquisition.recording import Reading
from ...config.recipe import Recipe
from ...daemon.inspection.judging import Prediction, objections
from ...daemon.inspection.operating import Operation
from ...kernels.reasons import Reason
from ...kernels.thermal.heat import PowerField, Sources, spot_around
from ...kernels.thermal.solver import SteadySolver

POINT_MM, BROAD_MM = 0.2, 10.0  # standard deviations of the power
# Each kind's size, and the places, as shares of height and width, of which the worst counts.
DEFECTS = {
    "point": (POINT_MM, [(0.5, 0.5)]),
    "edge": (POINT_MM, [(0.0, 0.5), (0.5, 0.0), (1.0, 0.5), (0.5, 1.0)]),
    "broad": (BROAD_MM, [(0.5, 0.5)]),
}
_LEAST_A, _STRIDE, _HALVINGS = 1e-5, 3.0, 8


@dataclass(frozen=True)
class Threshold:
    current_a: float  # on the tester
    cell_c: float
    reason: Reason


class Allowance:
    """For an ideal camera. A real one's noise and blur widen the guard band, so that cells fail sooner."""

    def __init__(self, recipe: Recipe, solver: SteadySolver, voltage_v: float, most_a: float) -> None:
        self._recipe, self._grids, self._voltage_v, self._most_a = recipe, solver.grids, voltage_v, most_a
        self._operation, self._predicted = Operation(recipe, solver), cache(self._predict)
        flawless, air_c = self._operation.flawless, recipe.mounting.ambient_c
        self.flawless_cell_c, self.flawless_back_c = air_c + flawless.cell_k, air_c + flawless.back_k

    def threshold(self, defect: str, guarded: bool) -> Threshold | None:
        """The least current that fails: 0 if a flawless cell does, and None if no believable one does."""
        sigma_mm, places = DEFECTS[defect]
        usual_a = 0.1 / self._voltage_v
        place = max(places, key=lambda each: self._predicted(sigma_mm, each, usual_a).cell_c)
        limits = self._recipe.limits
        limits = limits if guarded else limits.model_copy(update={"guard_band": 0.0, "guard_band_k": 0.0})

        def failure(current_a: float) -> Threshold | None:
            found = self._predicted(sigma_mm, place, current_a)
            reasons = objections(found, limits)
            return Threshold(current_a, found.cell_c, next(iter(reasons))) if reasons else None

        # From below, because a dead short takes the voltage away and is cool again.
        low_a = high_a = _LEAST_A
        while not (failed := failure(high_a)):
            if high_a >= self._most_a:
                return None
            low_a, high_a = high_a, min(_STRIDE * high_a, self._most_a)
        if high_a == _LEAST_A:
            return Threshold(0.0, failed.cell_c, failed.reason)
        for _ in range(_HALVINGS):
            middle_a = math.sqrt(low_a * failed.current_a)
            found = failure(middle_a)
            low_a, failed = (low_a, found) if found else (middle_a, failed)
        return failed

    def _predict(self, sigma_mm: float, place: tuple[float, float], current_a: float) -> Prediction:
        grids, cell, air_c = self._grids, self._recipe.cell, self._recipe.mounting.ambient_c
        y_m, x_m = place[0] * grids.coarse.height_m, place[1] * grids.coarse.width_m
        reading = Reading(self._voltage_v, current_a)
        sources = Sources(*np.array([[y_m], [x_m], [sigma_mm / 1e3], [reading.power_w]]))
        field = PowerField(sources.smooth_modes(grids), (spot_around(grids, sources, y_m, x_m),))
        case = self._operation.worst_case(field, reading)
        found = case.temperatures
        thinner_k = -math.log1p(-cell.thickness_tolerance_um / cell.thickness_um) * found.peaks[0].conducted_k
        uncertainty_k = math.hypot(case.uncertainty_k, thinner_k)
        return Prediction(
            cell_c=air_c + found.cell_k,
            back_c=air_c + found.back_k,
            excess_k=found.cell_k - case.flawless_k,
            uncertainty_k=uncertainty_k,
            back_uncertainty_k=uncertainty_k * min(max(found.back_k, 1) / max(found.cell_k, 1), 1),
            current_a=current_a,
            saturated=False,
            runaway=case.runaway,
        )
