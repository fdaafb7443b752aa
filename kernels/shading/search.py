"""The shadow under which a cell gets hottest.

Superposition ranks all shadows, and the full solver is run on the best. It is run again only where another
spot, or the back face, may get hotter under another shadow, or the warm cell's current calls for another.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...config.module import Module
from ...config.section import ZERO_C
from ..arrays import Floats
from ..thermal.feedback import Settled, settle
from ..thermal.heat import Load, PowerField, worst_field
from ..thermal.mounted import MountedCell
from ..thermal.silicon import area_m2
from ..thermal.smooth import SmoothState
from ..thermal.solver import SteadySolver
from .network import Substring
from .reverse import FLAWLESS, ReverseCurve
from .shadows import SHADING, SIDES, ShadedHeating, Shadow, Shape
from .superposition import Places, Superposition

_SPOT_ERROR = 0.2  # how far superposition may misjudge one spot's rise against another's
_NEGLIGIBLE = 0.004  # of the rise: not worth another solve
_CORNER_MARGIN = 1.5  # for a true corner shunt whose calibration is off
_EVEN_RISES_K = np.arange(-100.0, 3000.0)  # to beyond melting
_MOST_SOLVED = 5  # bounds the time


@dataclass(frozen=True)
class ShadedCell:
    """One cell in the module, before anything is solved."""

    field: PowerField
    places: Places
    reverse: ReverseCurve
    tested_w: float
    map_w: float  # the map is scaled as if it held this
    heating: ShadedHeating
    pessimistic: ShadedHeating  # with more reverse current wherever that was assumed

    @cached_property
    def rises_k(self) -> Floats:
        """(place, shape, step)"""
        return self.places.rises_k(self.heating)


@dataclass(frozen=True)
class WorstShadow:
    """The shadow under which the silicon gets hottest, and the steady state there."""

    shadow: Shadow
    settled: Settled  # its `back_k` is the highest under any shadow, not only this one
    heating: ShadedHeating  # with the reverse current of the settled cell
    sweep_k: Floats  # the estimated hottest rise at each step of `SHADING`
    uncertainty_k: float  # how far the pessimistic current would move the worst one


def working_substring(module: Module, mounted: MountedCell) -> Substring:
    """With its cells as warm as they are at work."""
    return Substring(module.at_temperature(mounted.sheet.base_k - ZERO_C + mounted.working_k))


class ShadowSearch:
    """Made once for a recipe."""

    def __init__(self, module: Module, solver: SteadySolver) -> None:
        self.substring, self._solver = working_substring(module, solver.mounted), solver
        self._even_loss_w_m2 = solver.mounted.even_loss_w_m2(_EVEN_RISES_K)
        flawless = self._heating(FLAWLESS, 0.0, 1.0)
        lit_k = solver.mounted.even_rise_k(float((flawless.lit_w_m2 + flawless.even_w_m2)[SHADING.size // 2]))
        self._silicon = Superposition(solver, lit_k)
        self._back = Superposition(solver, lit_k, back=True) if solver.mounted.faces[1].layers else None
        self._corner_k_w = float(self._silicon.places(worst_field(solver.grids, 1.0)).spot_k.max())
        no_power = PowerField(np.zeros(solver.grids.coarse.shape, np.float32))
        # Most cells are nearly flawless, so the passes start from that one's state under a like shadow.
        self._starts: dict[Shape, SmoothState] = {}
        cell = self.shaded(no_power, 0.0, FLAWLESS)
        worst = self.worst(cell)
        self.flawless = worst.settled.temperatures
        for side in SIDES:
            solved = self.under(cell, Shadow(side, worst.shadow.step)).temperatures.smooth
            self._starts[side] = replace(solved, position=None)

    def shaded(self, field: PowerField, tested_w: float, reverse: ReverseCurve) -> ShadedCell:
        """A cell that dissipated `tested_w` on the tester, as `field` shows."""
        places = self._silicon.places(field, self.substring.module.openings)
        # No map can peak above all its power in a corner. One that does is noise, and is scaled up less.
        map_w = max(tested_w, float(places.spot_k.max()) / (_CORNER_MARGIN * self._corner_k_w), 1e-12)
        heatings = (self._heating(curve, tested_w, map_w) for curve in (reverse, reverse.pessimistic()))
        return ShadedCell(field, places, reverse, tested_w, map_w, *heatings)

    def under(self, cell: ShadedCell, shadow: Shadow) -> Settled:
        """The circuit answers to the warm cell's reverse current."""

        def load_at(growth: float) -> Load:
            heating = (
                cell.heating
                if growth == 1
                else self._heating(cell.reverse, cell.tested_w, cell.map_w, growth)
            )
            return heating.load(self._solver.grids.coarse, shadow)

        return settle(self._solver, cell.field, load_at, self._starts.get(shadow.shape))

    def worst(self, cell: ShadedCell, with_back: bool = True) -> WorstShadow:
        """Unless `with_back`, the back face's own worst shadow is not looked for."""
        solved = {shadow: self.under(cell, shadow) for shadow in self._candidates(cell, with_back)}
        while True:
            shadow = max(solved, key=lambda each: (solved[each].runaway, solved[each].temperatures.cell_k))
            warm = self._warmed(cell, solved[shadow])
            rises_k = warm.rises_k
            better, reached_k = warm.places.hottest(rises_k), warm.places.under(rises_k, shadow).max()
            if (
                better in solved
                or rises_k.max() <= (1 + _NEGLIGIBLE) * reached_k
                or len(solved) >= _MOST_SOLVED
            ):
                break
            solved[better] = self.under(cell, better)
        back_k = float(np.max([each.temperatures.back_k for each in solved.values()]))
        settled = replace(solved[shadow], temperatures=replace(solved[shadow].temperatures, back_k=back_k))

        cell_k = settled.temperatures.cell_k
        sweep_k = self._sweep_k(warm.places, warm.heating, rises_k)
        other_k = self._sweep_k(warm.places, warm.pessimistic, warm.places.rises_k(warm.pessimistic))
        to_solved = cell_k / max(float(sweep_k[shadow.step]), 1e-3)
        uncertainty_k = abs(float(other_k.max() - sweep_k.max()) * to_solved) * settled.amplification
        return WorstShadow(
            shadow, settled, warm.heating, np.minimum(sweep_k * to_solved, cell_k), uncertainty_k
        )

    def _candidates(self, cell: ShadedCell, with_back: bool) -> list[Shadow]:
        places, heating, rises_k = cell.places, cell.heating, cell.rises_k
        shadows = [places.hottest(rises_k)]
        shadows += _rival(places, heating, rises_k, shadows)
        if self._back and with_back:
            behind = self._back.places(cell.field, shapes=places.shapes)
            shadows += _rival(behind, heating, behind.rises_k(heating), shadows)
        return shadows

    def _warmed(self, cell: ShadedCell, settled: Settled) -> ShadedCell:
        """As if it had shown the settled cell's power on the tester."""
        if settled.field is cell.field:
            return cell
        heating, pessimistic = (
            self._heating(curve, cell.tested_w, cell.map_w, settled.growth)
            for curve in (cell.reverse, cell.reverse.pessimistic())
        )
        places = self._silicon.places(settled.field, shapes=cell.places.shapes)
        return replace(cell, field=settled.field, places=places, heating=heating, pessimistic=pessimistic)

    def _heating(
        self, reverse: ReverseCurve, tested_w: float, map_w: float, growth: float = 1.0
    ) -> ShadedHeating:
        """What the scaled map lacks of the leak is spread evenly. `growth` is on the current and the map."""
        points = self.substring.sweep(replace(reverse, currents_a=growth * reverse.currents_a), SHADING)
        scale, cell_m2 = points.leak_w / (growth * map_w), area_m2(self._solver.mounted.sheet.cell)
        delivered_w = np.maximum(points.voltage_v, 0) * points.current_a
        photo_w_m2 = points.photo_w / (cell_m2 * np.maximum(1 - SHADING, 1e-9))
        even_w_m2 = (points.reverse_w - scale * growth * tested_w - delivered_w) / cell_m2
        return ShadedHeating(points, scale, self.substring.module.absorbed_sun_w_m2 + photo_w_m2, even_w_m2)

    def _sweep_k(self, places: Places, heating: ShadedHeating, rises_k: Floats) -> Floats:
        """The hottest rise at each step. All but the spot's share goes through the true, curved losses."""
        sheet, by_place_k = self._solver.mounted.sheet, rises_k.max(axis=1)
        leaders = np.unique(by_place_k.argmax(axis=0))
        spot_k = np.outer(places.spot_k[leaders], heating.scale)
        felt_w_m2 = (by_place_k[leaders] - spot_k) / self._silicon.even_k_m2_w
        even_k = np.interp(felt_w_m2, self._even_loss_w_m2, _EVEN_RISES_K)
        return sheet.rise_k((sheet.kirchhoff_k(even_k) + spot_k).max(axis=0))


def _rival(places: Places, heating: ShadedHeating, rises_k: Floats, tried: list[Shadow]) -> list[Shadow]:
    """The best shadow of a place that those tried leave too cool, if that place may yet be the hottest."""
    reached_k = np.max([places.under(rises_k, shadow) for shadow in tried], axis=0)
    best_k, top_k = rises_k.max(axis=(1, 2)), reached_k.max()
    spot_k = heating.scale[tried[0].step] * np.abs(places.spot_k)
    hope_k = np.where(best_k - reached_k > _NEGLIGIBLE * top_k, best_k + _SPOT_ERROR * spot_k, -np.inf)
    return [places.hottest(rises_k[hope_k.argmax()])] if hope_k.max() > (1 + _NEGLIGIBLE) * top_k else []
