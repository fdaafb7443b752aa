"""The conditions in which a cell is judged: as on the tester, or under its worst shadow in a module."""

import math
from dataclasses import dataclass

import numpy as np

from ...acquisition.recording import Reading
from ...config.recipe import Recipe
from ...kernels.reasons import Reason, Refusal
from ...kernels.shading.reverse import ReverseCurve
from ...kernels.shading.search import ShadedCell, ShadowSearch, WorstShadow
from ...kernels.shading.shadows import SHADING, Opening, Shadow
from ...kernels.thermal.feedback import Settled, settle
from ...kernels.thermal.heat import Load, PowerField, even_load
from ...kernels.thermal.silicon import area_m2
from ...kernels.thermal.solver import SteadySolver, Temperatures
from .result import ShadingSweep
from .verdict import OperatingPoint

_FAR_SCALE = 4.0  # an ohmic cell at twice the tester's voltage
_NOISE_SIGMAS = 3.0  # the highest of a clean cell's hundred or so independent places
_NOISE_SHARE = 0.5  # an assumption: of the room between a flawless cell and the limits
_MOST_UNCERTAINTY_K = 1400.0  # from the air to silicon's melting point: more says no more
_BRINK = 0.72  # at a loop gain g, ln(power) is g − 1 − ln g short of runaway: here 5 %


@dataclass(frozen=True)
class WorstCase:
    field: PowerField  # with the power that each point has at its steady temperature
    load: Load
    temperatures: Temperatures
    flawless_k: float  # a flawless cell's rise in the same conditions
    point: OperatingPoint | None = None
    sweep: ShadingSweep | None = None
    uncertainty_k: float = 0.0  # what an assumed current, the model and near runaway add
    runaway: bool = False  # there is no steady state, and the temperatures are a lower bound


class Operation:
    """Made once for a recipe."""

    def __init__(self, recipe: Recipe, solver: SteadySolver) -> None:
        self._recipe, self._solver = recipe, solver
        self._search = ShadowSearch(recipe.module, solver) if recipe.module else None
        even_w_m2 = recipe.mounting.even_heating_w / area_m2(recipe.cell)
        self._load = even_load(solver.grids, even_w_m2)
        no_power = PowerField(np.zeros_like(self._load.other))
        self.flawless = self._search.flawless if self._search else solver.solve(no_power, self._load)

    def worst_case(self, field: PowerField, reading: Reading, with_back: bool = True) -> WorstCase:
        if not (search := self._search):
            return self._case(settle(self._solver, field, lambda _: self._load))
        cell = _shaded(search, field, reading)
        self._check_noise(search, cell, reading)
        worst = search.worst(cell, with_back)
        sweep = ShadingSweep(SHADING.copy(), self._recipe.mounting.ambient_c + worst.sweep_k)
        return self._case(
            worst.settled, self._operating_point(worst, cell.reverse), sweep, worst.uncertainty_k
        )

    def under_shadow(self, field: PowerField, reading: Reading, shadow: Shadow) -> WorstCase:
        """For a module whose shadow is known. It needs a [module]."""
        assert self._search
        return self._case(self._search.under(_shaded(self._search, field, reading), shadow))

    def _case(
        self,
        settled: Settled,
        point: OperatingPoint | None = None,
        sweep: ShadingSweep | None = None,
        of_current_k: float = 0.0,
    ) -> WorstCase:
        uncertainty_k = math.hypot(
            of_current_k, self._recipe.mounting.model_error * settled.temperatures.cell_k
        )
        if settled.loop_gain > _BRINK:  # within what the power is known to, there may be no steady state
            uncertainty_k = _MOST_UNCERTAINTY_K
        return WorstCase(
            field=settled.field,
            load=settled.load,
            temperatures=settled.temperatures,
            flawless_k=self.flawless.cell_k,
            point=point,
            sweep=sweep,
            uncertainty_k=min(uncertainty_k, _MOST_UNCERTAINTY_K),
            runaway=settled.runaway,
        )

    def _check_noise(self, search: ShadowSearch, cell: ShadedCell, reading: Reading) -> None:
        """A map that shows only noise must not be scaled up until it fails the cell."""
        sheet = self._solver.mounted.sheet
        warmer_k = sheet.base_k + search.flawless.cell_k - cell.field.tested_k
        growth = math.exp(max(sheet.cell.reverse_current_per_k, 0) * warmer_k)
        scale = growth * float(max(cell.heating.scale.max(), cell.pessimistic.scale.max()))
        tested_k = _NOISE_SIGMAS * cell.field.noise_k
        if scale < _FAR_SCALE or cell.places.spot_k.max() > 2 * tested_k:
            return
        noise_k = scale * tested_k * float(sheet.stretch(np.array(search.flawless.cell_k)))
        if 0 < _NOISE_SHARE * self._room_k(search.flawless) < noise_k:
            raise Refusal(
                Reason.BIAS_TOO_SMALL,
                f"In the module the cell may dissipate {scale:.0f} times what the frames show at "
                f"{abs(reading.voltage_v):g} V, so their noise alone could add {noise_k:.0f} K: "
                f"test at {search.substring.deepest_v:.1f} V.",
            )

    def _room_k(self, flawless: Temperatures) -> float:
        """How much hotter than a flawless cell one may get."""
        limits, air_c = self._recipe.limits, self._recipe.mounting.ambient_c
        uses = (
            (limits.max_cell_c, air_c + flawless.cell_k),
            (limits.max_back_c, air_c + flawless.back_k),
            (limits.max_excess_k, 0.0),
        )
        return min(limit - used for limit, used in uses if limit is not None)

    def _operating_point(self, worst: WorstShadow, reverse: ReverseCurve) -> OperatingPoint:
        (shape, step), points = worst.shadow, worst.heating.points
        voltage_v, position = float(points.voltage_v[step]), worst.settled.temperatures.smooth.position
        is_open = isinstance(shape, Opening)
        return OperatingPoint(
            shading=float(points.shading[step]),
            shaded_side=shape.farthest_side(self._solver.grids.coarse) if is_open else shape,
            voltage_v=round(voltage_v, 3),
            current_a=round(float(points.current_a[step]), 3),
            reverse_w=round(float(points.reverse_w[step]), 3),
            photo_w=round(float(points.photo_w[step]), 3),
            extrapolated=voltage_v < 0 and not reverse.covers(-voltage_v),
            opening_mm=(round(1e3 * shape.x_m, 2), round(1e3 * shape.y_m, 2)) if is_open else None,
            rim=position.rim if position else (),
        )


def _shaded(search: ShadowSearch, field: PowerField, reading: Reading) -> ShadedCell:
    measured = (reading.voltage_v, reading.current_a), *reading.reverse_iv
    return search.shaded(
        field, reading.power_w, ReverseCurve.measured(measured, search.substring.module.reverse_exponent)
    )
