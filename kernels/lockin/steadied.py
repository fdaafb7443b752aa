"""A burst's changes, less what the table's shake makes of the picture.

A displacement d changes a pixel by −d times the gradient there, plus d² / 2 times the curvature. Taking that
off costs no heat, even if the table rings at the pulses' rate.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..compiled import compiled
from ..sampling import steps_at
from .changes import Changes

# What to add for d and for d², from the four steps around a pixel. The first is the least-squares gradient of
# an edge with 0.7 px of blur. For 0.4 to 1.1 px its weights differ by under 0.04.
_STEPS_TO_TERMS = np.array([[-0.15, 0.65, 0.65, -0.15], [0, 0.5, -0.5, 0]])


@dataclass(frozen=True, kw_only=True)
class Steadied(Changes):
    picture: Floats  # before the pulses
    steepest: float  # a larger step between two pixels is that of a cluster of bad ones, which does not move
    moves_px: Floats  # (band, frame, 2): down and right, in equal bands of rows

    def at(self, pixels: Integers) -> Floats:
        return super().at(pixels) + _moved_at(self.picture, self.steepest, self._per_step, pixels)

    def weighted(self, weights: Floats) -> Floats:
        images = super().weighted(weights)
        _add_moved(self.picture, self.steepest, weights @ self._per_step, images)
        return images

    @property
    def _per_step(self) -> Floats:
        """(band, frame, 8): what to add for each of the four steps down, and of the four across."""
        return (self.moves_px[..., None] ** (1, 2) @ _STEPS_TO_TERMS).reshape(*self.moves_px.shape[:2], -1)


def _moved_at(picture: Floats, steepest: float, per_step: Floats, pixels: Integers) -> Floats:
    """(any, pixel), for `per_step` (band, any, 8). The two outermost lines are left as they are."""
    (height, width), (rows, columns) = picture.shape, np.divmod(pixels, picture.shape[1])
    steps = np.vstack([steps_at(picture, pixels, *each, reach=2) for each in ((width, 1), (1, width))])
    is_inner = (np.minimum(rows, height - 1 - rows) > 1) & (np.minimum(columns, width - 1 - columns) > 1)
    steps *= (np.abs(steps) < steepest) & is_inner
    bands = np.arange(len(per_step))[:, None, None] == rows * len(per_step) // height
    return np.hstack(list(per_step)) @ (steps * bands).reshape(per_step[:, 0].size, -1)


@compiled("f4[row,column] float f4[band,channel,8] f4[channel,row,column]!")
def _add_moved(picture: Floats, steepest: float, per_step: Floats, images: Floats) -> None:
    images += _moved_at(picture, steepest, per_step, np.arange(picture.size)).reshape(images.shape)
