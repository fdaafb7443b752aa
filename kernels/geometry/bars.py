"""The contact bars' blurred shadows, on the rows or columns beside those that the settings list."""

import math

import numpy as np

from ..arrays import Floats, Mask
from .lens import Lens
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
    steps, shifts_px = np.arange(-reach, reach), signs * np.minimum.outer(slack_px, widths_px / 3)
    changes = signs[:, None] * (lens.edge(steps + 0.5 + shifts_px[..., None]) - (steps >= 0))
    shares = np.zeros((*sharp.shape[:-1], bars.size + 2 * reach), np.float32)
    for side, start in enumerate(starts.tolist()):
        shares[..., start : start + 2 * reach] += changes[..., side, :]
    return sharp + shares[..., reach:-reach]


def measure_slack_px(picture: Floats, box: tuple[slice, slice], bars: Mask, lens: Lens) -> float:
    """How generously the listed rows cover their bars, from the picture's profile down the cell's `box`.

    Each slack is tried with the levels of cell and bars that suit it best. Without contrast it is 0.
    """
    rows = box[0]
    if not bars[rows].any():
        return 0.0
    profile = picture[box][:, ::4].mean(axis=1)
    shadows = past_bars(bars, lens, _SLACKS_PX)[:, rows]
    shadows, profile = shadows - shadows.mean(axis=1, keepdims=True), profile - profile.mean()
    explained = np.square(shadows @ profile) / (np.square(shadows).sum(axis=1) * (profile @ profile) + 1e-30)
    return float(_SLACKS_PX[explained.argmax()]) if explained.max() > 0.25 else 0.0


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
