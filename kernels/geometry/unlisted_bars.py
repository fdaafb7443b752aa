"""Contact bars that are not where the settings list them, as after a knock to the camera or a new product.

One that reads like the room passes for a busbar, which does no harm. A warmer one hides heat and dims
nothing. But it also crosses the background, and the cell's edge fades behind it.
"""

import math

import numpy as np

from ..arrays import Floats, Mask
from .lens import Lens
from .mirror import WIDEST_BUSBAR_M
from .outline import Outline

_FAINTEST = 0.1  # of the edge's contrast: on simulated cells, a fainter bar passes for a busbar
_GRAZED_PX = 0.3  # of a line: under less, simulated shunts stay within their interval


def with_unlisted_bars(picture: Floats, outline: Outline, lens: Lens, listed: Mask, axis: int) -> Mask:
    """The rows under bars, or with an `axis` of 1 the columns. A bar must cross both edges."""
    pose, order, lines, bars = outline.pose, 1 - 2 * axis, np.arange(listed.size), listed.copy()
    reach = math.ceil(math.hypot(WIDEST_BUSBAR_M / 2 / pose.pitch_x_m, lens.reach_px))
    edges = pose.sides_on(lines, axis)
    outwards = np.multiply.outer([[-1, 1], [1, -1]], lens.reach_px + np.arange(3))
    places = np.rint(edges[:, None, None] + outwards[..., None]).clip(0, picture.shape[1 - axis] - 1)
    levels = np.sort(picture[(lines, places.astype(np.intp))[::order]], axis=2)[:, :, 1]
    first, second = (_crossings(beside, within, reach, outline.scatter) for beside, within in levels)
    for one, other in np.argwhere(np.abs(first[:, :1] - second[:, 0]) < reach):
        ends = np.array([first[one], second[other]])
        # The lens bends a straight bar.
        on_edges = pose.to_cell(*(ends, np.take_along_axis(edges, ends.astype(np.intp), 1))[::order])
        ends = np.rint([*ends, pose.to_frame(*np.mean(on_edges, axis=1))[axis]])
        bars |= (lines >= ends.min()) & (lines <= ends.max())
    return bars


def _crossings(beside: Floats, within: Floats, reach: int, scatter: float) -> Floats:
    """(bar, 2): where each begins and ends along one edge, less what it may graze."""
    sign = math.copysign(1, np.median(within - beside))
    beside, step = sign * beside, sign * (within - beside)
    lines = np.arange(2 * reach, step.size - 2 * reach)
    clear = np.minimum(step[lines - reach], step[lines + reach])
    ridge, wider = (
        beside[lines] - np.maximum(beside[lines - each], beside[lines + each]) for each in (reach, 2 * reach)
    )
    least = _FAINTEST * np.abs(clear) + 3 * scatter
    is_bar = np.minimum.reduce([ridge, clear - step[lines], clear / 2]) > least
    is_bar &= step[lines] <= np.minimum(step[lines - 1], step[lines + 1])
    is_bar &= 3 * ridge > 2 * wider  # a belt goes on beyond `reach`
    near = lines[is_bar, None] + np.arange(-reach, reach + 1)
    cover = (1 - step[near] / clear[is_bar, None]).clip(0, 1)
    widths = cover.sum(axis=1)
    halves = np.maximum(widths / 2 - _GRAZED_PX, 0)
    return ((cover * near).sum(axis=1) / widths)[:, None] + np.outer(halves, [-1, 1])
