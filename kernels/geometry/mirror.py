"""What bare metal shows: the room. Metal and dull patches are measured against it."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Mask
from .outline import Outline
from .pose import Pose

WIDEST_BUSBAR_M = 2.6e-3  # an assumption: over twice those of a three-busbar cell
_SAMPLES = 15  # along a busbar: enough to outvote specks and bad pixels

# Assumptions, in kelvin. Half of all backgrounds are as warm as the room.
_STATED_SD = 2.5  # what a hall's seasons and a camera's offset do to the stated room
_OTHER_SD = 8.0  # how far from the room the other backgrounds are
_UNEVEN = 0.5  # no room is more even than this


class Mirror(NamedTuple):
    """A surface of no emissivity, beside one cell."""

    level: float  # its radiance
    contrast: float  # what the silicon's has more
    scatter: float  # of a pixel, over that contrast: how faint a dimming would still show
    worst_scatter: float  # the same, should the room be about as warm as the cell

    @classmethod
    def beside(cls, picture: Floats, outline: Outline, covered: Mask, stated: float) -> Self:
        """A background that is near the stated room may well be the true one, as this camera reads it."""
        background = outline.cell if outline.floor is None and outline.lacks_edge else outline.floor
        off = 0.0 if background is None else background - stated
        odds = _OTHER_SD / _STATED_SD * math.exp(-0.5 * off**2 * (_STATED_SD**-2 - _OTHER_SD**-2))
        contrast = outline.cell - stated - off * odds / (1 + odds)
        scatter = outline.scatter / abs(contrast) if abs(contrast) > 2 * _UNEVEN else math.inf

        busbar, opposite = _plainest_busbars(picture, outline.pose, covered)[:: 1 if contrast > 0 else -1]
        if opposite > 2 * busbar + 3 * outline.scatter:  # what it mirrors lies on the cell's other side
            scatter = math.inf

        # A wrong contrast only scales what is dim, until it may be none. A busbar that shows rules that out.
        from_background = abs(outline.cell - stated - off) + max(abs(off) - 2 * _STATED_SD, 0)
        least = min(abs(contrast), abs(outline.cell - stated), from_background) + 1e-9
        at_worst = min(math.hypot(outline.scatter, _UNEVEN**2 / least) / least, outline.scatter / busbar)
        return cls(outline.cell - contrast, contrast, scatter, max(at_worst, scatter))


def _plainest_busbars(picture: Floats, pose: Pose, covered: Mask) -> list[float]:
    """How much less one reads than the silicon on both its sides, and how much more."""
    reach, most = math.ceil(WIDEST_BUSBAR_M / pose.pitch_x_m), np.full(2, 1e-9)
    for order in (1, -1):
        across_m, along_m = (pose.height_m, pose.width_m)[::order]
        lines_m = np.arange(reach, across_m / pose.pitch_x_m - reach)[:, None] * pose.pitch_x_m
        places = pose.to_frame(*(lines_m, np.linspace(0.1, 0.9, _SAMPLES) * along_m)[::order])
        pixels = np.ravel_multi_index(tuple(np.rint(places).astype(np.intp)), picture.shape, mode="clip")
        values = np.where(covered.take(pixels), np.nan, picture.take(pixels))
        values = np.stack([values, -values], axis=1)
        lack = np.minimum(values[: -2 * reach], values[2 * reach :]) - values[reach:-reach]
        most = np.vstack([most, np.median(np.nan_to_num(lack), axis=2)]).max(axis=0)
    return most.tolist()
