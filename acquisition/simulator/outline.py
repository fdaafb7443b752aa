"""The shape of the silicon."""

import math
from dataclasses import dataclass

import numpy as np

from ...config.recipe import Cell
from ...kernels.arrays import Floats
from .scene import Chip


@dataclass(frozen=True)
class TrueOutline:
    """A rectangle, less its chamfers and chips. Depths are distances into the silicon, negative outside."""

    cell: Cell
    chips: tuple[Chip, ...] = ()

    def depth_mm(self, x_mm: Floats, y_mm: Floats) -> Floats:
        return np.minimum(np.minimum(*self._from_sides_mm(x_mm, y_mm)), self.cut_depth_mm(x_mm, y_mm))

    def cut_depth_mm(self, x_mm: Floats, y_mm: Floats) -> Floats:
        """The depth behind the chamfers and chips alone."""
        across, down = self._from_sides_mm(x_mm, y_mm, but=self.cell.cut_edge)
        depth = (across + down - (self.cell.chamfer_mm or -math.inf)) / math.sqrt(2)
        for chip in self.chips:
            depth = np.minimum(depth, np.hypot(x_mm - chip.x_mm, y_mm - chip.y_mm) - chip.radius_mm)
        return depth

    def _from_sides_mm(self, x_mm: Floats, y_mm: Floats, but: str | None = None) -> tuple[Floats, Floats]:
        """To the nearer of the left and right sides, and of the top and bottom."""
        width_mm, height_mm = self.cell.width_mm, self.cell.height_mm
        sides = {"left": x_mm, "right": width_mm - x_mm, "top": y_mm, "bottom": height_mm - y_mm}
        left, right, top, bottom = (mm + math.inf if side == but else mm for side, mm in sides.items())
        return np.minimum(left, right), np.minimum(top, bottom)


def covered(depth: Floats, size: Floats | float) -> Floats:
    """The share of a small patch that lies behind a straight edge, from the depth of its centre."""
    return np.clip(depth / size + 0.5, 0, 1)


def softly_covered(depth: Floats, size: Floats | float) -> Floats:
    """Likewise, under a tent twice as wide. On a grid of such patches an edge is equally sharp everywhere."""
    depth = np.clip(depth / size, -1, 1)
    return 0.5 + depth * (1 - np.abs(depth) / 2)
