"""Where a cell lies in the frame. Pixel centres have whole coordinates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...config.recipe import Cell
from ...config.view import View
from ..arrays import Floats
from ..thermal.chamfer import Chamfer

Places = Any  # numbers, or arrays that broadcast
_CORNERS = (("top", "left"), ("top", "right"), ("bottom", "left"), ("bottom", "right"))


@dataclass(frozen=True)
class Pose:
    """A pixel at r from the frame's centre shows what a perfect lens would show at r · (1 − distortion ·
    r²/R²), with R to the frame's corner. That is the first term of Brown's model. `row` and `column` are a
    perfect lens's.
    """

    shape: tuple[int, int]  # of the frame
    height_m: float
    width_m: float
    row: float  # of the cell's centre
    column: float
    angle: float  # radians, clockwise with row 0 on top
    pitch_y_m: float  # one pixel at the frame's centre, as the outline measures it
    pitch_x_m: float
    chamfers_m: tuple[float, ...]  # top left, top right, bottom left, bottom right
    distortion: float = 0.0

    @classmethod
    def usual(cls, cell: Cell, view: View, shape: tuple[int, ...]) -> Self:
        return cls(
            shape=(shape[0], shape[1]),
            height_m=cell.height_mm / 1e3,
            width_m=cell.width_mm / 1e3,
            row=(shape[0] - 1) / 2 + view.offset_mm[1] / view.pixel_mm,
            column=(shape[1] - 1) / 2 + view.offset_mm[0] / view.pixel_mm,
            angle=math.radians(view.rotation_deg),
            pitch_y_m=view.pixel_mm / 1e3,
            pitch_x_m=view.pixel_mm / 1e3,
            chamfers_m=tuple(cell.chamfer_mm / 1e3 * (cell.cut_edge not in sides) for sides in _CORNERS),
        )

    def moved(self, change: Floats) -> Self:
        """By the row, the column, the angle, the two pitches' logarithms and the distortion."""
        down, right, turn, taller, wider, bent = change.tolist()
        return replace(
            self,
            row=self.row + down,
            column=self.column + right,
            angle=self.angle + turn,
            pitch_y_m=self.pitch_y_m * math.exp(taller),
            pitch_x_m=self.pitch_x_m * math.exp(wider),
            distortion=self.distortion + bent,
        )

    def larger_m(self, usual: "Pose") -> tuple[float, float]:
        """How much taller and wider the cell looks than it should."""
        return (
            self.height_m * (usual.pitch_y_m / self.pitch_y_m - 1),
            self.width_m * (usual.pitch_x_m / self.pitch_x_m - 1),
        )

    def to_cell(self, rows: Places, columns: Places) -> tuple[Floats, Floats]:
        """(y, x) from the corner nearest pixel (0, 0)."""
        middle_row, middle_column = self._middle
        down, right = rows - middle_row, columns - middle_column
        scale = 1 - self._bend(down, right)
        down, right = down * scale + (middle_row - self.row), right * scale + (middle_column - self.column)
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        y_m = (down * cos - right * sin) * self.pitch_y_m + self.height_m / 2
        return y_m, (right * cos + down * sin) * self.pitch_x_m + self.width_m / 2

    def to_frame(self, y_m: Places, x_m: Places) -> tuple[Floats, Floats]:
        along_y = (y_m - self.height_m / 2) / self.pitch_y_m
        along_x = (x_m - self.width_m / 2) / self.pitch_x_m
        (middle_row, middle_column), cos, sin = self._middle, math.cos(self.angle), math.sin(self.angle)
        down = (self.row - middle_row) + along_y * cos + along_x * sin
        right = (self.column - middle_column) + along_x * cos - along_y * sin
        bend, scale = self._bend(down, right), 1.0
        for _ in range(2):  # Newton's method on scale · (1 − bend · scale²) = 1
            scale = scale - (scale - bend * scale**3 - 1) / (1 - 3 * bend * scale**2)
        return middle_row + down * scale, middle_column + right * scale

    def sides_on(self, lines: Places, axis: int) -> Floats:
        """(2, line): the columns of the left and right edges in these rows. An `axis` of 1 swaps the two."""
        order = 1 - 2 * axis
        length_m, apart_m = (self.height_m, self.width_m)[::order]
        sides = self.to_frame(*(np.linspace(0, length_m, 5), np.array([[0], [apart_m]]))[::order])[::order]
        return np.array([np.interp(lines, *side) for side in zip(*sides, strict=True)])

    def pixel_m2(self, rows: Places, columns: Places) -> Floats:
        """The area that these pixels show."""
        bend = self._bend(rows - self._middle[0], columns - self._middle[1])
        return self.pitch_y_m * self.pitch_x_m * (1 - bend) * (1 - 3 * bend)

    def side_depths_m(self, y_m: Places, x_m: Places) -> tuple[Floats, Floats]:
        """From the nearer of the top and bottom edges, and of the left and right ones. Negative outside."""
        return np.minimum(y_m, self.height_m - y_m), np.minimum(x_m, self.width_m - x_m)

    def rectangle_depth_m(self, y_m: Places, x_m: Places) -> Floats:
        """As if there were no chamfers."""
        return np.minimum(*self.side_depths_m(y_m, x_m))

    def chamfer_near(self, y_m: float, x_m: float, within_m: float) -> Chamfer | None:
        chamfer = Chamfer(*map(float, self._nearest_chamfer(y_m, x_m)))
        return chamfer if chamfer.leg_m and chamfer.depth_m(y_m, x_m) < within_m else None

    def chamfer_depth_m(self, y_m: Places, x_m: Places) -> Floats:
        chamfer = self._nearest_chamfer(y_m, x_m)
        return np.where(chamfer.leg_m > 0, chamfer.depth_m(y_m, x_m), 1.0)

    def depth_m(self, y_m: Places, x_m: Places) -> Floats:
        depth_m = self.rectangle_depth_m(y_m, x_m)
        return np.minimum(depth_m, self.chamfer_depth_m(y_m, x_m)) if any(self.chamfers_m) else depth_m

    def pixel_depth_px(self, pixels: np.ndarray) -> Floats:
        """For flat indices into the frame."""
        rows = pixels // self.shape[1]
        columns = pixels - rows * self.shape[1]
        return (
            self.depth_m(*self.to_cell(rows.astype(np.float32), columns.astype(np.float32))) / self.pitch_x_m
        )

    @cached_property
    def bounds(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The lowest and highest row that the outline reaches, and likewise column."""
        (first, second, third, fourth), height_m, width_m = self.chamfers_m, self.height_m, self.width_m
        ends = [(0, first), (0, width_m - second), (second, width_m), (height_m - fourth, width_m)]
        ends += [(height_m, width_m - fourth), (height_m, third), (height_m - third, 0), (first, 0)]
        rows, columns = self.to_frame(*np.linspace(ends[::2], ends[1::2], 5).reshape(-1, 2).T)
        return (float(rows.min()), float(rows.max())), (float(columns.min()), float(columns.max()))

    def box(self, margin_px: float = 0.0) -> tuple[slice, slice]:
        """The part of the frame that holds the cell."""
        rows, columns = (
            slice(
                max(math.ceil(low - margin_px - 0.5), 0),
                min(max(math.floor(high + margin_px + 1.5), 0), size),
            )
            for (low, high), size in zip(self.bounds, self.shape, strict=True)
        )
        return rows, columns

    def _nearest_chamfer(self, y_m: Places, x_m: Places) -> Chamfer:
        """Its fields are shaped like the places."""
        is_bottom, is_right = y_m > self.height_m / 2, x_m > self.width_m / 2
        leg_m: Places = np.array(self.chamfers_m, np.float32)[2 * is_bottom + is_right]
        return Chamfer(np.float32(self.height_m) * is_bottom, np.float32(self.width_m) * is_right, leg_m)

    @property
    def _middle(self) -> tuple[float, float]:
        return (self.shape[0] - 1) / 2, (self.shape[1] - 1) / 2

    def _bend(self, down: Places, right: Places) -> Floats:
        factor = 4 * self.distortion / (self.shape[0] ** 2 + self.shape[1] ** 2)
        return factor * down * down + factor * right * right


def covered(depth: Floats, width: Floats | float = 1.0) -> Floats:
    """The share of a pixel of this width that shows silicon, if its centre lies at this depth."""
    return np.clip(depth / width + 0.5, 0, 1)
