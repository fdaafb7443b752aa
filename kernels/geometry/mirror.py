"""What bare metal shows: the room. Metal and dull patches are measured against it."""

import math
from typing import NamedTuple, Self

from .outline import Outline

# Assumptions, in kelvin. Half of all backgrounds are as warm as the room.
_STATED_SD = 2.5  # what a hall's seasons and a camera's offset do to the stated room
_OTHER_SD = 8.0  # how far from the room the other backgrounds are
_UNEVEN = 0.5  # no room is more even than this


class Mirror(NamedTuple):
    """A surface of no emissivity, beside one cell."""

    level: float  # its radiance
    contrast: float  # what the silicon's has more
    scatter: float  # of a pixel, over that contrast: how faint a dimming would still show

    @classmethod
    def beside(cls, outline: Outline, stated: float) -> Self:
        """A background that is near the stated room may well be the true one, as this camera reads it."""
        background = outline.cell if outline.background is None and outline.lacks_edge else outline.background
        off = 0.0 if background is None else background - stated
        odds = _OTHER_SD / _STATED_SD * math.exp(-0.5 * off**2 * (_STATED_SD**-2 - _OTHER_SD**-2))
        level = stated + off * odds / (1 + odds)
        contrast = outline.cell - level
        # A wrong contrast only scales what is dim, until it may be none: the cell may be as warm as the room.
        from_background = abs(outline.cell - stated - off) + max(abs(off) - 2 * _STATED_SD, 0)
        least = min(abs(contrast), abs(outline.cell - stated), from_background)
        scatter = math.hypot(outline.scatter / (abs(contrast) + 1e-9), (_UNEVEN / (least + 1e-9)) ** 2)
        return cls(level, contrast, scatter)
