"""The contact bars' blurred shadows, on the rows or columns beside those that the settings list."""

import math

import numpy as np

from ..arrays import Floats, Mask
from .lens import Lens
from .outline import LEAST_CONTRAST
from .pose import Pose

_SLACKS_PX = np.linspace(0, 1, 6)  # a listed line may hold anything from all of a bar to next to none


def past_bars(bars: Mask, lens: Lens, slack_px: Floats | float = 0.0) -> Floats:
    """(..., line): the share of an even scene that reaches it. A bar ends `slack_px` within its lines."""
    sharp = np.broadcast_to(1 - bars.astype(np.float32), (*np.shape(slack_px), bars.size))
    starts = np.flatnonzero(bars[1:] != bars[:-1]) + 1
    if not starts.size:
        return sharp
    signs, gaps_px = np.where(bars[starts], -1, 1), np.diff(starts, prepend=-np.inf, append=np.inf)
    widths_px = np.where(signs < 0, gaps_px[1:], gaps_px[:-1])
    # What blur and slack change, on the lines around each bar's sides.
    reach = math.ceil(4 * max(lens.blur_px, lens.halo_px)) + 2
    steps, shifts_px = np.arange(-reach, reach), signs * np.minimum.outer(slack_px, 0.45 * widths_px)
    changes = signs[:, None] * (lens.edge(steps + 0.5 + shifts_px[..., None]) - (steps >= 0))
    shares = np.zeros((*sharp.shape[:-1], bars.size + 2 * reach), np.float32)
    for side, start in enumerate(starts.tolist()):
        shares[..., start : start + 2 * reach] += changes[..., side, :]
    return sharp + shares[..., reach:-reach]


def measure_slack_px(
    picture: Floats, rows: slice, on_cell: Mask, beside: Mask, bars: Mask, lens: Lens
) -> float:
    """How generously the listed rows cover the bars that lie within `rows`.

    Summed across a bar, a column lacks the bar's width times its contrast. The bar's own temperature drops
    out between the columns `on_cell` and those `beside` it. Without those, or contrast, the slack is 0.
    """
    reach, strips = math.ceil(lens.reach_px), np.flatnonzero(np.diff(bars, prepend=False, append=False))
    ends = strips.reshape(-1, 2) + np.array([-reach, reach - 1])  # the clear row on each side
    ends = ends[(ends[:, 0] >= rows.start) & (ends[:, 1] < rows.stop)]
    if not (ends.size and on_cell.any() and beside.any()):
        return 0.0

    def levels_and_lacks(image: Floats) -> tuple[Floats, Floats]:
        """Each is (bar, column)."""
        levels = image[ends].mean(axis=1)
        sums = np.array([image[first + 1 : last].sum(axis=0) for first, last in ends.tolist()])
        return levels, (np.diff(ends) - 1) * levels - sums

    # Medians along each bar, because busbars cross its shadow.
    (cell, on_cell_lack), (background, beside_lack) = (
        np.median(levels_and_lacks(picture[:, columns]), axis=2) for columns in (on_cell, beside)
    )
    if not abs(contrast := float(np.median(cell - background))) > 2 * LEAST_CONTRAST:
        return 0.0
    levels, lacks = levels_and_lacks(past_bars(bars, lens, _SLACKS_PX).T)
    more_px = np.median(lacks / levels - ((on_cell_lack - beside_lack) / contrast)[:, None], axis=0)
    return float(np.interp(0, -more_px, _SLACKS_PX))


def nearest_a_corner_m(bars: tuple[Mask, Mask], pose: Pose) -> tuple[float, float]:
    """How near a corner, in y and x, a bar crosses the cell's outline. Without bars, the corner itself."""
    places_m = []
    for axis, (lines, (low, high)) in enumerate(zip(bars, pose.bounds, strict=True)):
        # The bounds hold a turned cell, so its corners lie up to this far within them.
        turned_px = abs(pose.angle) * max(pose.height_m, pose.width_m) / pose.pitch_x_m
        depths_px = np.minimum(np.flatnonzero(lines) - low, high - np.flatnonzero(lines))
        if (depths_px > 0).any():
            depth_m = max(float(depths_px[depths_px > 0].min()) - turned_px, 0.0) * pose.pitch_x_m
            places_m.append((0.0, depth_m) if axis else (depth_m, 0.0))
    return min(places_m, key=sum, default=(0.0, 0.0))
