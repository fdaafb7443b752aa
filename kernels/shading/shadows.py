"""Shadows over a share of the cell, from one side or around an opening, and the heat that goes with them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats
from ..thermal.heat import Load
from ..thermal.modes import Modes
from .network import OperatingPoints

Side = Literal["right", "left", "bottom", "top"]
SIDES: tuple[Side, ...] = ("right", "left", "bottom", "top")  # row 0 is on top
SHADING = np.arange(201) / 200  # the shaded share of the cell


class Opening(NamedTuple):
    """The middle of a square hole in a shade. The cell's edges may cut it."""

    y_m: float
    x_m: float

    def farthest_side(self, coarse: Modes) -> Side:
        return SIDES[
            int(np.argmax([coarse.width_m - self.x_m, self.x_m, coarse.height_m - self.y_m, self.y_m]))
        ]


Shape = Side | Opening  # a straight shadow comes from a side


class Shadow(NamedTuple):
    """A shape, and how much of the cell it shades."""

    shape: Shape
    step: int  # in `SHADING`


@dataclass(frozen=True)
class ShadedHeating:
    """The heat in the cell at each step of `SHADING`."""

    points: OperatingPoints
    scale: Floats  # on the measured power
    lit_w_m2: Floats
    even_w_m2: Floats

    def load(self, coarse: Modes, shadow: Shadow) -> Load:
        shape, step = shadow
        other = float(self.lit_w_m2[step]) * lit_modes(coarse, shape, SHADING[[step]])[0]
        other[0, 0] += self.even_w_m2[step]
        return Load(float(self.scale[step]), other)


def lit_modes(coarse: Modes, shape: Shape, shading: Floats) -> Floats:
    """(shading, row, column): the modes of 1 in the light and 0 in the shade."""
    down, across = lit_factors(coarse, shape, shading)
    return down[:, :, None] * across[:, None, :]


def lit_factors(coarse: Modes, shape: Shape, shading: Floats) -> tuple[Floats, Floats]:
    """The lit part is a rectangle, so its modes are products of (shading, row) and (shading, column)."""
    none, whole, lit = 0 * shading, 0 * shading + 1, 1 - shading
    if isinstance(shape, Opening):
        size_m = np.array([coarse.height_m, coarse.width_m])[:, None, None]
        reach_m = np.outer([-1, 1], np.linspace(0, size_m.max(), 200))
        spans = np.clip((np.array(shape)[:, None, None] + reach_m) / size_m, 0, 1)  # (axis, end, reach)
        shares = np.diff(spans, axis=1).prod(axis=0)[0]
        rows, columns = ([np.interp(lit, shares, end) for end in span] for span in spans)
    else:
        span = (none, lit) if shape in ("right", "bottom") else (shading, whole)
        rows, columns = ((none, whole), span) if shape in SIDES[:2] else (span, (none, whole))
    return _interval_modes(coarse.shape[0], *rows), _interval_modes(coarse.shape[1], *columns)


def _interval_modes(count: int, start: Floats, end: Floats) -> Floats:
    """Of 1 between these shares of a side."""
    ends = np.array([start, end])[..., None]
    return np.diff(ends * np.sinc(np.arange(count) * ends), axis=0)[0].astype(np.float32)
