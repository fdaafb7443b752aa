"""Every shadow at once, in a cell whose losses are taken to be linear.

There the measured power and the lit part's heat add up. Between adiabatic edges a straight shadow's share
depends on one coordinate only, so it is a small table that serves every cell of a recipe. What it sends
through the edges is another.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..thermal.banks import at_rise
from ..thermal.heat import PowerField
from ..thermal.modes import cosines
from ..thermal.neighbours import Surroundings
from ..thermal.solver import SteadySolver
from .shadows import SHADING, SIDES, Opening, ShadedHeating, Shadow, Shape, lit_factors, lit_modes

_STRIDE = 3  # coarse points; between the spots, temperatures vary slowly
_MOST_OPENINGS = 2  # over the highest spots
_KNOTS = 1 - np.linspace(1, 0, 13) ** 2  # of the shading: an opening's side shrinks in even steps
_FROM_KNOTS = np.array([np.interp(SHADING, _KNOTS, knot) for knot in np.eye(_KNOTS.size)], np.float32)


@dataclass(frozen=True)
class Places:
    """Where a cell may be hottest. Rises are in Kirchhoff's variable, at the tester's voltage."""

    shapes: tuple[Shape, ...]
    mean_k: float  # of the whole cell, between adiabatic edges
    spot_k: Floats  # (place): above that mean
    lit_k_m2_w: Floats  # (place, shape, step): for each W/m² on the lit part
    neighbours_k: Floats  # (place): what the cells around it add

    def rises_k(self, heating: ShadedHeating) -> Floats:
        """(place, shape, step)"""
        even_k_m2_w = self.lit_k_m2_w[:, 0, 0]  # without shade, all is lit
        by_place = np.array([self.spot_k + self.mean_k, even_k_m2_w, self.neighbours_k], np.float32)
        unlit_k = by_place.T @ np.array([heating.scale, heating.even_w_m2, np.ones(SHADING.size)], np.float32)
        rises_k = self.lit_k_m2_w * heating.lit_w_m2.astype(np.float32)
        rises_k += unlit_k[:, None]
        return rises_k

    def under(self, rises_k: Floats, shadow: Shadow) -> Floats:
        return rises_k[:, self.shapes.index(shadow.shape), shadow.step]

    def hottest(self, rises_k: Floats) -> Shadow:
        *_, shape, step = np.unravel_index(rises_k.argmax(), rises_k.shape)
        return Shadow(self.shapes[shape], int(step))


class Superposition:
    """Of the silicon, or of the back face, with the losses of a cell that is `rise_k` warm."""

    def __init__(self, solver: SteadySolver, rise_k: float, back: bool = False) -> None:
        banks, self._coarse = solver.banks, solver.grids.coarse
        self._solver, self._rise_k, self._is_back = solver, rise_k, back
        self._psf = self._cell_psf = at_rise(banks.coarse, rise_k)
        if back:
            _, transfer, _ = at_rise(banks.coarse_covers, rise_k)[1]
            self._psf = self._psf * transfer
        self.even_k_m2_w = float(self._psf[0, 0])
        coarse = self._coarse
        self._by_row, self._by_column = (
            np.stack(
                [(cosines(at_m, k) * psf) @ lit_factors(coarse, side, SHADING)[axis].T for side in sides],
                axis=1,
            )
            for axis, at_m, k, psf, sides in (
                (0, coarse.y_m, coarse.ky, self._psf[:, 0], SIDES[2:]),
                (1, coarse.x_m, coarse.kx, self._psf[0], SIDES[:2]),
            )
        )
        self._lit_edges_k = np.concatenate(
            [self._edges_k(lit_modes(coarse, side, _KNOTS)) for side in SIDES]
        ).T
        if around := solver.surroundings:
            self._linearise_edges(around)
        self._grid_cooling = self._cooling(*map(np.ravel, np.meshgrid(coarse.y_m, coarse.x_m, indexing="ij")))

    def _linearise_edges(self, around: Surroundings) -> None:
        """For each position: the flows of a cell evenly `rise_k` warm, and their answer to other heat."""
        mounted, rise_k, even_k = self._solver.mounted, np.array(self._rise_k), self._lit_edges_k[:, 0]
        stretch = float(mounted.sheet.stretch(rise_k))
        impedance = stretch * around.edges.impedance(self._cell_psf)
        warm_k = self._rise_k / self._cell_psf[0, 0] * even_k
        lit_k = float(mounted.even_loss_w_m2(rise_k)) * even_k
        easings = [
            np.linalg.inv(np.eye(even_k.size) + each.admittance @ impedance) for each in around.positions
        ]
        pairs = list(zip(easings, around.positions, strict=True))
        self._yielding = np.array([stretch * easing @ each.admittance for easing, each in pairs], np.float32)
        self._lit_flows_w_m = np.array(
            [easing @ each.flows_w_m(warm_k) for easing, each in pairs], np.float32
        )
        self._unheated_flows_w_m = self._lit_flows_w_m - self._yielding @ lit_k

    def places(
        self, field: PowerField, with_openings: bool = False, shapes: tuple[Shape, ...] = SIDES
    ) -> Places:
        """Each spot's peak, and the warmest points of rows and columns all over the cell.

        `shapes` starts with the sides. `with_openings` adds those over the highest spots.
        """
        coarse, around = self._coarse, self._solver.surroundings
        modes = self._psf * field.smooth
        smooth_k = coarse.dct.inverse(modes)
        some_rows, some_columns = (np.r_[: size - 1 : _STRIDE, size - 1] for size in coarse.shape)
        rows = np.r_[some_rows, smooth_k[:, some_columns].argmax(axis=0)]
        columns = np.r_[smooth_k[some_rows].argmax(axis=1), some_columns]
        if around:  # they cool the edges, so that a lit part is warmest in its middle
            rows = np.r_[rows, some_rows, 0 * some_columns + coarse.shape[0] // 2]
            columns = np.r_[columns, 0 * some_rows + coarse.shape[1] // 2, some_columns]
        y_m, x_m, rises_k = coarse.y_m[rows], coarse.x_m[columns], smooth_k[rows, columns]
        cooling, neighbours_k = (each[rows * coarse.shape[1] + columns] for each in self._grid_cooling)
        first_spot = rises_k.size

        if field.spots:
            spot_y_m, spot_x_m, peaks_k = self._peaks(field)
            rises_k = np.r_[rises_k, peaks_k + coarse.evaluate(modes, spot_y_m, spot_x_m).diagonal()]
            y_m, x_m = np.r_[y_m, spot_y_m], np.r_[x_m, spot_x_m]
            rows = np.r_[rows, np.abs(coarse.y_m - spot_y_m[:, None]).argmin(axis=1)]
            columns = np.r_[columns, np.abs(coarse.x_m - spot_x_m[:, None]).argmin(axis=1)]
            spot_cooling, beside_k = self._cooling(spot_y_m, spot_x_m)
            cooling, neighbours_k = np.vstack([cooling, spot_cooling]), np.r_[neighbours_k, beside_k]

        lit_k_m2_w = np.concatenate([self._by_column[columns], self._by_row[rows]], axis=1)
        if around:
            rises_k = rises_k - cooling @ self._edges_k(field.smooth * (1 + around.sharpening))
            lost_k_m2_w = (cooling @ self._lit_edges_k).reshape(-1, _KNOTS.size) @ _FROM_KNOTS
            lit_k_m2_w -= lost_k_m2_w.reshape(lit_k_m2_w.shape)

        if with_openings:
            highest = first_spot + np.argsort(-rises_k[first_spot:])[:_MOST_OPENINGS]
            shapes = (*shapes, *(Opening(float(y_m[place]), float(x_m[place])) for place in highest))
        opened = [self._lit_k_m2_w(shape, y_m, x_m, cooling)[:, None] for shape in shapes[len(SIDES) :]]
        mean_k = float(modes[0, 0])
        return Places(
            shapes=shapes,
            mean_k=mean_k,
            spot_k=rises_k - mean_k,
            lit_k_m2_w=np.concatenate([lit_k_m2_w, *opened], axis=1),
            neighbours_k=neighbours_k,
        )

    def _peaks(self, field: PowerField) -> Floats:
        """(y, x or the sharp part; spot)"""
        peaks = []
        for spot in field.spots:
            sharp_k = self._solver.sharp_kirchhoff_k(spot.spread_w_m2, self._rise_k, field.thickness)
            sharp_k = sharp_k[int(self._is_back)] * spot.on_cell
            row, column = divmod(int(sharp_k.argmax()), spot.x_m.size)
            peaks.append((spot.y_m[row], spot.x_m[column], sharp_k[row, column]))
        return np.transpose(peaks)

    def _edges_k(self, power: Floats) -> Floats:
        """`Edges.rises_k` for the modes (..., row, column) of a power density, were the edges adiabatic."""
        around = self._solver.surroundings
        return around.edges.rises_k(self._cell_psf * power) if around else power[..., 0, :0]

    def _cooling(self, y_m: Floats, x_m: Floats) -> tuple[Floats, Floats]:
        """(place, edge mode): what each place loses for a kelvin of `_edges_k`. And what the neighbours add.

        Each place has the cell at that position in the module where the evenly lit cell is warmest there.
        """
        if not (around := self._solver.surroundings):
            return np.zeros((y_m.size, 0), np.float32), np.zeros(y_m.size)
        by_flow = around.edges.cooling_k(self._psf, y_m, x_m)
        warmest = (by_flow @ self._lit_flows_w_m.T).argmin(axis=1)
        cooling = np.empty_like(by_flow)
        for number in np.unique(warmest):
            cooling[warmest == number] = by_flow[warmest == number] @ self._yielding[number]
        return cooling, -(by_flow * self._unheated_flows_w_m[warmest]).sum(axis=1)

    def _lit_k_m2_w(self, shape: Shape, y_m: Floats, x_m: Floats, cooling: Floats) -> Floats:
        """(place, step)"""
        lit = lit_modes(self._coarse, shape, _KNOTS)
        down, across = cosines(y_m, self._coarse.ky), cosines(x_m, self._coarse.kx)
        rises_k = (down @ (self._psf * lit) * across).sum(axis=-1)
        return (rises_k.T - cooling @ self._edges_k(lit).T) @ _FROM_KNOTS
