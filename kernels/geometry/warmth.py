"""Telling a dull patch from a cool one. Both are dim in the picture before the pulses.

Silicon evens its temperature out over a centimetre within a second. So warmth varies only across the whole
cell, as a quadratic, and what the picture lacks of that is emissivity, or dirt on the window. A patch
as wide as the cell may be either.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..fitting import robust_weights
from .mirror import Mirror
from .outline import Outline
from .pose import Places, Pose

LEAST_DIMMING = 0.04  # less is the cell's own texture, or an edge that is not quite where it was fitted
FAINTEST_SD = 0.2  # of a pixel, over the cell's contrast: with more, not even a wide busbar would show
_SAMPLES = 600  # a hundred for each term


class Warmth(NamedTuple):
    """The contrast that bare silicon has against a mirror, over the cell's usual one."""

    pose: Pose
    terms: Floats
    brightest: float  # that of the cell's brightest fifth

    def at(self, rows: Places, columns: Places) -> Floats:
        return np.maximum(1 + _quadratic(self.pose, rows, columns) @ self.terms, 0.1)

    def dullness(self, row: float, column: float) -> float:
        """How much more heat this place has, as a share, if it is in truth as warm as the brightest."""
        return float(1 / beyond_texture(self.at(row, column) / self.brightest) - 1)


def measure_warmth(picture: Floats, outline: Outline, covered: Mask, mirror: Mirror, rim_px: float) -> Warmth:
    """From pixels that are neither `covered` nor within `rim_px` of an edge."""
    pose, contrast, terms = outline.pose, mirror.contrast, np.zeros(6)
    down, across = pose.box()
    count, width = picture[down, across].size, across.stop - across.start
    # The golden ratio's multiples fall evenly, and never in step with busbars.
    rows = np.linspace(down.start, down.stop - 1, min(_SAMPLES, count)).round().astype(np.intp)
    columns = across.start + (np.arange(rows.size) * (math.sqrt(5) - 1) / 2 % 1 * width).astype(np.intp)
    pixels = rows * picture.shape[1] + columns
    is_used = (pose.pixel_depth_px(pixels) > rim_px) > covered.take(pixels)
    sd = max(mirror.scatter, LEAST_DIMMING / 4)
    if sd > FAINTEST_SD or is_used.sum() < terms.size:
        return Warmth(pose, terms, 1.0)
    slopes = _quadratic(pose, rows[is_used], columns[is_used])
    excess = (picture.take(pixels[is_used]) - outline.cell) / contrast
    for scale in (5, 5, 3, 2, 1, 1):
        rest = excess - slopes @ terms
        # Dim pixels may be metal or dull, and must not draw the fit to themselves.
        weighted = slopes.T * robust_weights(np.where(rest < 0, rest, rest / scale), sd)
        terms = np.linalg.solve(weighted @ slopes + np.eye(6) / LEAST_DIMMING**2, weighted @ excess)
    return Warmth(pose, terms, 1 + float(np.sort(excess)[4 * excess.size // 5]) - sd)


def beyond_texture(share: Places) -> Floats:
    """A share of bare silicon's contrast: 1 if texture explains it, and nearly itself if it is far lower."""
    lack = np.maximum(1 - share, LEAST_DIMMING)
    return np.maximum(1 - lack + LEAST_DIMMING**3 / lack**2, 0.1)


def _quadratic(pose: Pose, rows: Places, columns: Places) -> Floats:
    """(..., term), each within ±1 on the cell."""
    y = 2 * pose.pitch_y_m / pose.height_m * (np.asarray(rows) - pose.row)
    x = 2 * pose.pitch_x_m / pose.width_m * (np.asarray(columns) - pose.column)
    return np.stack([np.ones_like(y), y, x, y * y, y * x, x * x], axis=-1)
