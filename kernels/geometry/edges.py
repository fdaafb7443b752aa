"""Rows and columns of pixels that cross the cell's four sides."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from .pose import Pose

TOP, BOTTOM, LEFT, RIGHT = range(4)
# How far a pose may be from the usual one, as standard deviations in the order of `Pose.moved`:
# anywhere, any turn, a pixel size known to 2 %, and the distortion of a wide-angle lens.
POSE_SD = np.array([100, 100, 0.1, 0.02, 0.02, 0.03])


class EdgeLines(NamedTuple):
    """One entry for each row or column that crosses a side."""

    side: Integers
    along: Integers  # the line's own row or column
    across: Floats  # about where on it the edge lies

    @property
    def inwards(self) -> Integers:
        return 1 - 2 * (self.side % 2)

    @property
    def places(self) -> Floats:
        """The rows and the columns of the crossings."""
        return np.where(self.side >= LEFT, [self.along, self.across], [self.across, self.along])

    @property
    def thirds(self) -> list[Integers]:
        """The lines of each third of a side. Along a whole one, a turned cell's gap to a rim changes."""
        sides = (np.flatnonzero(self.side == side) for side in np.unique(self.side))
        return [part for side in sides for part in np.array_split(side, min(side.size, 3))]

    def some(self, kept: Mask) -> "EdgeLines":
        return EdgeLines(self.side[kept], self.along[kept], self.across[kept])

    def crossings(self, pose: Pose) -> Floats:
        """Where on each line this pose has the edge."""
        is_upright, across = self.side >= LEFT, self.across + np.array([[0], [1]])
        y_m, x_m = pose.to_cell(
            np.where(is_upright, self.along, across), np.where(is_upright, across, self.along)
        )
        here_m, next_m = np.where(is_upright, x_m, y_m)
        edge_m = np.array([0, pose.height_m, 0, pose.width_m])[self.side]
        return self.across + (edge_m - here_m) / (next_m - here_m)

    def depths_px(self, pose: Pose) -> Floats:
        """How far within this pose's edges the lines cross."""
        return self.inwards * (self.across - self.crossings(pose))

    def slopes(self, pose: Pose) -> Floats:
        """(line, 6): how far the edges move inwards with each of `Pose.moved`'s changes."""
        steps = 1e-4 * POSE_SD
        moved = np.array([self.crossings(pose.moved(step)) for step in np.diag(steps)])
        return (self.inwards * (moved - self.crossings(pose))).T / steps

    def pixels(self, steps: Integers, shape: tuple[int, ...]) -> tuple[Integers, Integers, Mask]:
        """(line, step), inwards from the edge: flat indices, places on the line, and which exist."""
        across = np.rint(self.across).astype(np.intp)[:, None] + self.inwards[:, None] * steps
        is_upright, along = (self.side >= LEFT)[:, None], self.along[:, None]
        within = across.clip(0, np.where(is_upright, shape[1], shape[0]) - 1)
        return (
            np.where(is_upright, along * shape[1] + within, within * shape[1] + along),
            across,
            within == across,
        )
