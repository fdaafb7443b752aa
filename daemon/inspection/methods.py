"""The two methods' answers. Both share the full analysis' checks, spots and operating point."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.inversion.pictures import Pictures
from ...kernels.thermal.single_psf import solve_single_psf
from .analysis import Analysed
from .findings import hot_spots
from .judging import Prediction
from .recipe_model import RecipeModel
from .result import Maps
from .verdict import HotSpot


class Full:
    def __init__(self, model: RecipeModel, analysis: Analysed) -> None:
        self._model, self._analysis, self._air_c = model, analysis, model.recipe.mounting.ambient_c

    def prediction(self) -> Prediction:
        return self._analysis.prediction

    def hot_spots(self) -> list[HotSpot]:
        return hot_spots(self._model, self._analysis)

    def maps(self) -> Maps:
        cell, (power_w_m2, cell_k, back_k) = self._model.recipe.cell, self._power_and_rises
        in_phase, quadrature = self._analysis.calibrated.gain.value * self._pictures.lock_in
        return Maps(
            width_mm=cell.width_mm,
            height_mm=cell.height_mm,
            amplitude_k=np.hypot(in_phase, quadrature),
            phase_deg=-np.degrees(np.arctan2(quadrature, in_phase)),
            power_w_m2=power_w_m2,
            cell_c=self._air_c + cell_k,
            back_c=self._air_c + back_k,
            hidden=self._pictures.hidden,
            on_cell=self._pictures.on_cell,
        )

    @cached_property
    def _pictures(self) -> Pictures:
        return Pictures(self._analysis.seen, self._analysis.calibrated.gain.value, self._model.solver)

    @cached_property
    def _power_and_rises(self) -> tuple[Floats, Floats, Floats]:
        case = self._analysis.case
        return self._pictures.power_w_m2(), *self._pictures.steady_rises_k(
            case.field, case.temperatures, case.load.scale
        )


class SinglePsf(Full):
    """It keeps the full method's uncertainty, which does not count how low this one reads."""

    def prediction(self) -> Prediction:
        cell_k, back_k = (float(rise_k.max()) for rise_k in self._power_and_rises[1:])
        excess_k = cell_k - self._analysis.case.flawless_k
        return replace(
            super().prediction(), cell_c=self._air_c + cell_k, back_c=self._air_c + back_k, excess_k=excess_k
        )

    def hot_spots(self) -> list[HotSpot]:
        return [spot.model_copy(update={"cell_c": self._celsius_at(spot)}) for spot in super().hot_spots()]

    def _celsius_at(self, spot: HotSpot) -> float:
        grids = self._model.solver.grids
        rows = np.abs(grids.whole.y_m - spot.y_mm / 1e3) < grids.split_m
        columns = np.abs(grids.whole.x_m - spot.x_mm / 1e3) < grids.split_m
        return round(self._air_c + float(self._power_and_rises[1][rows][:, columns].max()), 2)

    @cached_property
    def _power_and_rises(self) -> tuple[Floats, Floats, Floats]:
        solver, load = self._model.solver, self._analysis.case.load
        whole = solver.grids.whole
        power_w_m2 = self._pictures.scaled_amplitude_w_m2(self._analysis.calibrated.power_w.value)
        heat_w_m2 = load.scale * power_w_m2 + solver.grids.coarse.evaluate(load.other, whole.y_m, whole.x_m)
        answer = solve_single_psf(heat_w_m2, whole, solver.mounted, solver.banks)
        return power_w_m2, answer.cell_k, answer.back_k


METHODS = {"full": Full, "single-psf": SinglePsf}
