"""A chamfer, in a solution for the whole rectangle.

Heat spreads as a Gaussian, which the rectangle's sides mirror. Unfolded about a corner, the chamfer is a
square hole. Two images within it keep the silicon's heat at every width of the Gaussian:

- A twin puts back what the source has spread into the hole. That is exact for a narrow Gaussian, along the
  chamfer, where the twin is the mirror image, and on its end.
- A wide Gaussian must flow around the hole, which pushes it outwards. For that the twin gets more, and a sink
  in the hole's middle takes as much away.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, and the daemon's intake needs none

from ..arrays import Floats

_PUSH = 0.27, 1.5, 80.0  # its height, onset and growth: fitted to finite volumes, which it follows to a tenth


class Chamfer(NamedTuple):
    """The corner of the rectangle that it cuts off, and its leg."""

    y_m: float
    x_m: float
    leg_m: float

    def depth_m(self, y_m: Floats | float, x_m: Floats | float) -> Floats:
        """Negative beyond it."""
        return (np.abs(y_m - self.y_m) + np.abs(x_m - self.x_m) - self.leg_m) / math.sqrt(2)

    def images(self, y_m: Floats, x_m: Floats, variances_m2: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """Of sources at these places: y, x, and the weight at each of the variances (..., source)."""
        down, across = np.abs(y_m - self.y_m) / self.leg_m, np.abs(x_m - self.x_m) / self.leg_m
        # In half sides of the hole, from its middle: across the chamfer and along it.
        out, along, variance = down + across, down - across, variances_m2 / self.leg_m**2
        room = np.maximum(2 - np.abs(along), 0)
        twin_out, twin_along = np.maximum(2 - out, 0.5), along.clip(-room, room)
        twin_down, twin_across = np.abs([twin_out + twin_along, twin_out - twin_along]) / 2

        def in_hole(*place: Floats | float) -> Floats:
            sigma = np.sqrt(2 * variance)
            first, second = (
                scipy.special.ndtr((1 - np.abs(at)) / sigma) - scipy.special.ndtr((-1 - np.abs(at)) / sigma)
                for at in place
            )
            return first * second

        height, onset, growth = _PUSH
        pushed = height * np.exp(-onset * (down**2 + across**2) / variance) * np.log1p(growth * variance)
        pushed /= twin_down**2 + twin_across**2
        twin = (in_hole(out, along) + pushed) / (1 - in_hole(twin_out, twin_along) + 1e-9)
        sink = -pushed / (1 - in_hole(0.0, 0.0) + 1e-9)
        return [
            (np.abs(self.y_m - self.leg_m * down), np.abs(self.x_m - self.leg_m * across), weight)
            for down, across, weight in ((twin_down, twin_across, twin), (0 * down, 0 * across, sink))
        ]
