"""The heat that goes into a cell: a smooth map, and the sources around each spot."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...config.section import ROOM_K
from ..arrays import Floats, Mask
from .chamfer import Chamfer
from .gaussians import mirrored_densities
from .grids import Grids
from .modes import Modes

# Where a spot's peak is looked for, in units of the split's width. They crowd where a peak is sharp.
_PLACES = np.sinh(np.linspace(-3.2, 3.2, 17)) / np.sinh(3.2)
_CORNER_STEPS = 8  # some 47 mm: little heat comes farther through a laminate


class Sources(NamedTuple):
    """Round Gaussians. What lies beyond an edge of the cell's rectangle is folded back."""

    y_m: Floats
    x_m: Floats
    sigma_m: Floats
    power_w: Floats

    def joined(self, other: "Sources") -> "Sources":
        return Sources(*map(np.append, self, other))

    def modes(self, coarse: Modes, blur_m: float = 0.0) -> Floats:
        """Of their power in W/m², under a Gaussian of this width."""
        variance_m2 = np.square(self.sigma_m)[:, None] + blur_m**2
        down, across = (
            np.cos(np.outer(at_m, k)) * np.exp(-0.5 * variance_m2 * k**2)
            for at_m, k in ((self.y_m, coarse.ky), (self.x_m, coarse.kx))
        )
        return ((down.T * self.power_w) @ across / (coarse.height_m * coarse.width_m)).astype(np.float32)

    def smooth_modes(self, grids: Grids) -> Floats:
        """Their share of `PowerField.smooth`."""
        return self.modes(grids.coarse, grids.split_m)

    def spread_w_m2(self, grids: Grids, y_m: Floats, x_m: Floats, chamfer: Chamfer | None = None) -> Floats:
        """(term, row, column): the power under each of `grids.gaussians`, over each place's square.

        With a `chamfer`, as many terms follow for what it adds.
        """
        own_w_m2 = self._over_squares(grids, y_m, x_m)
        if not chamfer:
            return own_w_m2
        return np.concatenate([own_w_m2, self.of_chamfer_w_m2(grids, y_m, x_m, chamfer)])

    def of_chamfer_w_m2(self, grids: Grids, y_m: Floats, x_m: Floats, chamfer: Chamfer) -> Floats:
        """(term, row, column): what the chamfer adds."""
        variances_m2 = grids.gaussians.variances_m2[:, None] + np.square(self.sigma_m)
        twin, sink = (
            Sources(down_m, across_m, self.sigma_m, weights * self.power_w)._over_squares(grids, y_m, x_m)
            for down_m, across_m, weights in chamfer.images(self.y_m, self.x_m, variances_m2)
        )
        return twin + sink

    def _over_squares(self, grids: Grids, y_m: Floats, x_m: Floats) -> Floats:
        """The powers may differ by term."""
        half_m, spreads_m2 = grids.spot_m / 2, grids.gaussians.variances_m2

        def along(at_m: Floats, centre_m: Floats, size_m: float) -> Floats:
            sources = np.array([centre_m, size_m * (centre_m >= size_m / 2), np.square(self.sigma_m)]).T
            return mirrored_densities(at_m - half_m, at_m + half_m, spreads_m2, sources)

        down = along(y_m, self.y_m, grids.coarse.height_m) * self.power_w[..., None]
        return down.transpose(0, 2, 1) @ along(x_m, self.x_m, grids.coarse.width_m)


@dataclass(frozen=True)
class Spot:
    """A place that may be the hottest, with all the power within about two `split_m` of it."""

    sources: Sources
    chamfer: Chamfer | None  # if one is near
    y_m: Floats  # the squares' centres, as rows
    x_m: Floats  # and columns
    on_cell: Mask  # false for squares that reach over the chamfer
    spread_w_m2: Floats  # `Sources.spread_w_m2` there


def spot_around(
    grids: Grids,
    sources: Sources,
    y_m: float,
    x_m: float,
    chamfer: Chamfer | None = None,
    smooth: Floats | None = None,
) -> Spot:
    """Each square is moved into the cell's rectangle, and the middle one off the `chamfer`.

    A chamfer also holds back the heat from beyond the `sources`, which `PowerField.smooth` has.
    """
    coarse, half_m = grids.coarse, grids.spot_m / 2
    touching_m = grids.spot_m / math.sqrt(2)  # the depth of a square with a corner on the chamfer
    if chamfer:
        inwards_m = max(touching_m - float(chamfer.depth_m(y_m, x_m)), 0.0) / math.sqrt(2)
        y_m += math.copysign(inwards_m, coarse.height_m / 2 - y_m)
        x_m += math.copysign(inwards_m, coarse.width_m / 2 - x_m)
    rows_m, columns_m = (
        np.unique(np.clip(at_m + grids.split_m * _PLACES, half_m, size_m - half_m))
        for at_m, size_m in ((y_m, coarse.height_m), (x_m, coarse.width_m))
    )
    on_cell = np.ones((rows_m.size, columns_m.size), bool)
    if chamfer:
        on_cell = chamfer.depth_m(rows_m[:, None], columns_m) >= 0.99 * touching_m
    spread_w_m2 = sources.spread_w_m2(grids, rows_m, columns_m, chamfer)
    if chamfer and smooth is not None:
        farther = _near_corner(grids, smooth - sources.smooth_modes(grids), chamfer)
        spread_w_m2[len(spread_w_m2) // 2 :] += farther.of_chamfer_w_m2(grids, rows_m, columns_m, chamfer)
    return Spot(sources, chamfer, rows_m, columns_m, on_cell, spread_w_m2)


def _near_corner(grids: Grids, smooth: Floats, chamfer: Chamfer) -> Sources:
    """Smooth power as sources, on the silicon of the chamfer's quarter of the cell."""
    coarse, step_m = grids.coarse, 2 * grids.split_m  # as sparse as the split's Gaussian allows
    y_m, x_m = (
        np.abs(corner_m - np.arange(step_m / 2, size_m / 2, step_m)[:_CORNER_STEPS])
        for corner_m, size_m in ((chamfer.y_m, coarse.height_m), (chamfer.x_m, coarse.width_m))
    )
    power_w = step_m**2 * coarse.evaluate(smooth, y_m, x_m)
    y_m, x_m = np.meshgrid(y_m, x_m, indexing="ij")
    on_cell = chamfer.depth_m(y_m, x_m) > 0
    return Sources(*(each[on_cell] for each in (y_m, x_m, np.full(y_m.shape, grids.split_m), power_w)))


@dataclass(frozen=True)
class PowerField:
    """What the reverse current dissipates at the tester's voltage, and in what wafer."""

    smooth: Floats  # modes of the coarse grid, W/m², of all the power under the split's Gaussian
    spots: tuple[Spot, ...] = ()
    thickness: float = 1.0  # the wafer's, over the recipe's
    noise_k: float = 0.0  # the standard deviation that the map's noise gives a steady temperature
    tested_k: float = ROOM_K  # the cell's temperature on the tester


@dataclass(frozen=True)
class Load:
    """An operating point: the measured power times `scale`, and other heat that has no sharp peaks."""

    scale: float
    other: Floats  # modes of the coarse grid, W/m²


def even_load(grids: Grids, power_w_m2: float, scale: float = 1.0) -> Load:
    """Even heat beside the cell's own power, which is multiplied by `scale`."""
    other = np.zeros(grids.coarse.shape, np.float32)
    other[0, 0] = power_w_m2
    return Load(scale, other)


def worst_field(grids: Grids, power_w: float, y_m: float = 0.0, x_m: float = 0.0) -> PowerField:
    """All the power in one point. In a corner, no other distribution gets much hotter."""
    # Between an edge and the middle of its square, that square reads highest.
    y_m, x_m = max(y_m, grids.spot_m / 4), max(x_m, grids.spot_m / 4)
    sources = Sources(*np.array([[y_m], [x_m], [0.0], [power_w]]))
    return PowerField(sources.smooth_modes(grids), (spot_around(grids, sources, y_m, x_m),))
