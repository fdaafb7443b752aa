"""Points on a cell's four sides, in an image of unknown scale and perspective.

The analysis' own search (geometry/outline.py) starts from both, so it cannot measure them.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, Mask
from .errors import FitError
from .robust import local_median, scatter

SIDES = ("left", "right", "top", "bottom")
_REACH_PX = 3  # an edge's blur ends within this
_MIN_CONTRAST = 20.0  # times the image's grain
_MIN_POINTS = 8
_MAX_BOW = 0.01  # of a side's length


@dataclass(frozen=True)
class EdgePoints:
    """Pixels count from the frame's centre."""

    side: Integers  # an index into SIDES
    column: Floats
    row: Floats


def find_edges(image: Floats) -> EdgePoints:
    """The cell may be warmer or colder than what is behind it, and must lie wholly in the frame."""
    if min(image.shape) < 4 * _MIN_POINTS:
        raise FitError(f"an outline needs frames of at least {4 * _MIN_POINTS} pixels a side")
    smooth = local_median(image, reach=1)
    border = np.concatenate([smooth[0], smooth[-1], smooth[:, 0], smooth[:, -1]])
    middle = smooth[tuple(slice(size * 2 // 5, size * 3 // 5) for size in image.shape)]
    behind, contrast = np.median(border), np.median(middle) - np.median(border)
    if abs(contrast) <= _MIN_CONTRAST * scatter(image - smooth):
        raise FitError(
            "no cell stands out from the frame's border: warm it by 10 K or more, and leave a margin in view"
        )
    cell = (np.array([image, smooth]) - behind) / contrast

    parts = []
    for side, name in enumerate(SIDES):
        # Each side is turned to the left, where the cell begins along each line.
        turned = (cell.transpose(0, 2, 1) if side > 1 else cell)[..., :: -1 if side % 2 else 1]
        line, depth = _straight(name, *_entries(turned[0], turned[1] > 0.5))
        line, depth = (
            place - (size - 1) / 2 for place, size in zip((line, depth), turned[0].shape, strict=True)
        )
        depth = -depth if side % 2 else depth
        parts.append((np.full(len(line), side), *((line, depth) if side > 1 else (depth, line))))
    return EdgePoints(*map(np.concatenate, zip(*parts, strict=True)))


def _entries(cell: Floats, inside: Mask) -> tuple[Floats, Floats]:
    """The lines that cross the cell clear of its corners, and where each enters it, to part of a pixel."""
    widths = inside.sum(axis=1)
    crossing = np.flatnonzero(widths > 0.5 * np.median(widths[widths > 0]))
    corner = len(crossing) // 8
    lines, first = crossing[corner : len(crossing) - corner], inside.argmax(axis=1)
    lines = lines[(first[lines] >= _REACH_PX) & (first[lines] + _REACH_PX <= cell.shape[1])]
    window = cell[lines[:, None], first[lines, None] + np.arange(-_REACH_PX, _REACH_PX)]
    rise = window[:, -1] - window[:, 0]
    lines, window, rise = lines[rise > 0.5], window[rise > 0.5], rise[rise > 0.5]
    # Blur keeps an edge's area, so the sum across it says how much of the window is cell.
    covered_px = (window - window[:, :1]).sum(axis=1) / rise
    return lines.astype(np.float64), first[lines] + _REACH_PX - 0.5 - covered_px


def _straight(name: str, line: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """Without the points that a bar, a chip or clutter has moved."""
    if len(line) >= _MIN_POINTS:
        half = len(line) // 2
        start, end = np.triu_indices(len(line), half // 2)
        slope = np.median((depth[end] - depth[start]) / (line[end] - line[start]))
        stray = depth - slope * line - np.median(depth - slope * line)
        kept = np.abs(stray) <= min(4 * scatter(stray) + 0.1, 0.5 + _MAX_BOW * len(line))
        if kept.sum() >= max(_MIN_POINTS, half):
            return line[kept], depth[kept]
    raise FitError(
        f"the cell's {name} side is not a straight edge with {_REACH_PX} pixels of even background beside it"
    )
