"""A burst's changes, less what the table's shake makes of the picture's steep parts.

To first order a displacement d changes a pixel by −d times the gradient there. Taking that off costs no heat,
even if the table rings at the pulses' rate.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..compiled import compiled
from ..sampling import gradient_at
from .changes import Changes


@dataclass(frozen=True, kw_only=True)
class Steadied(Changes):
    picture: Floats  # before the pulses
    least: float  # a fainter gradient may be the camera's own pattern, which does not move
    moves_px: Floats  # (band, frame, 2): down and right, in equal bands of rows

    def at(self, pixels: Integers) -> Floats:
        return super().at(pixels) + _moved_at(self.picture, self.least, self.moves_px, pixels)

    def weighted(self, weights: Floats) -> Floats:
        images = super().weighted(weights)
        _add_moved(self.picture, self.least, weights @ self.moves_px, images)
        return images


def _moved_at(picture: Floats, least: float, moves_px: Floats, pixels: Integers) -> Floats:
    """(any, pixel), for moves (band, any, 2). The frame's border has no gradient."""
    (height, width), (rows, columns) = picture.shape, np.divmod(pixels, picture.shape[1])
    gradients = np.array([gradient_at(picture, pixels, *steps) for steps in ((width, 1), (1, width))])
    gradients *= (np.abs(gradients) > least) & (rows % (height - 1) > 0) & (columns % (width - 1) > 0)
    return np.einsum("pia,ap->ip", moves_px[rows * len(moves_px) // height], gradients)


@compiled("f4[row,column] float f4[band,channel,2] f4[channel,row,column]!")
def _add_moved(picture: Floats, least: float, moves_px: Floats, images: Floats) -> None:
    images += _moved_at(picture, least, moves_px, np.arange(picture.size)).reshape(images.shape)
