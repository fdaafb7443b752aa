"""Where rows and columns enter the cell, from whatever lies behind it: the floor, a belt or a chuck."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..sampling import middle_value
from .edges import BOTTOM, LEFT, RIGHT, TOP, EdgeLines
from .pose import Pose

_LINES = 32  # for each side: enough to outvote bars and chips
_FEWEST_LINES = 4  # two more than a straight line needs
_AROUND = np.arange(-3, 3)  # a step's pixels, under the softest lens


class Scan(NamedTuple):
    """The lines that ought to show an edge. Levels are less the cell's."""

    lines: EdgeLines  # one that shows none crosses at NaN
    beside: Floats  # the level just outside each crossing
    floor: Floats  # and at the line's outer end


class _Step(NamedTuple):
    place: Floats  # in pixels from the line's outer end
    outside: Floats  # the level before it
    is_barred: Mask  # such a line finds the bar, not the edge


def scan_sides(excess: Floats, hidden: Mask, usual: Pose, search_px: float, contrast: float) -> list[Scan]:
    """The outermost outline, and if that may be a chuck's rim, the one within it.

    `excess` is the picture less the cell's level, and `contrast` the least that shows against that.
    """
    sides = (
        _scan(excess, hidden, _lines_over(usual, side, search_px), search_px, contrast)
        for side in (TOP, BOTTOM, LEFT, RIGHT)
    )
    side, along, floor, places, besides = (np.hstack(each) for each in zip(*sides, strict=True))
    scans = [
        Scan(EdgeLines(side, along, across), beside, floor)
        for across, beside in zip(places, besides, strict=True)
    ]
    return (
        scans[: 1 + (np.count_nonzero(np.abs(places[1] - places[0]) > 0) >= _FEWEST_LINES)]
        if side.size
        else []
    )


def _lines_over(usual: Pose, side: int, search_px: float) -> EdgeLines:
    """Clear of the corners, wherever the cell lies."""
    halves = usual.height_m / usual.pitch_y_m / 2, usual.width_m / usual.pitch_x_m / 2
    centre, (across, along) = (usual.row, usual.column), (1, 0) if side >= LEFT else (0, 1)
    reach = max(halves[along] - max(usual.chamfers_m) / usual.pitch_x_m - search_px / 2, halves[along] / 2)
    places = np.linspace(centre[along] - reach, centre[along] + reach, _LINES).round().astype(np.intp)
    places = np.unique(places.clip(0, usual.shape[along] - 1))
    edge = centre[across] + halves[across] * (1 if side % 2 else -1)
    return EdgeLines(np.full(places.size, side), places, np.full(places.size, edge))


def _scan(
    excess: Floats, hidden: Mask, lines: EdgeLines, search_px: float, contrast: float
) -> tuple[np.ndarray, ...]:
    """Side, along and floor; and (outer and inner, line) the places and the levels beside them."""
    reach = round(search_px) + 3
    pixels, across, _ = lines.pixels(np.arange(-reach, reach + 4), excess.shape)
    # With the lines beside each, less the extremes, so that neither noise nor a bad pixel makes an edge.
    aside = np.arange(-2, 3)[:, None, None] * np.where(lines.side >= LEFT, excess.shape[1], 1)[:, None]
    five, is_hidden = excess.take(pixels + aside, mode="clip"), hidden.take(pixels)
    profiles = (five.sum(axis=0, dtype=float) - five.max(axis=0) - five.min(axis=0)) / 3
    is_open = np.asarray(~is_hidden.all(axis=1))
    floor = _evened(profiles[:, 0], is_open, contrast)
    first = _half_way(profiles, floor, ~is_hidden)
    chuck, second = _past_rim(profiles, is_hidden, first)
    outer, inner = (_step(profiles, is_hidden, *each, contrast) for each in ((first, floor), (second, chuck)))
    is_steep = np.ptp(_near(profiles, second, np.array([-2, 1])), axis=1) > contrast  # unlike a halo's tail
    has_rim = (second > 0) & is_steep & ~inner.is_barred
    places, besides = np.stack([outer[:2], np.where(has_rim, inner[:2], outer[:2])], axis=1)

    stands_out = is_open & (np.abs(floor) > contrast)
    shows = stands_out & ~outer.is_barred
    shows &= shows.sum() >= max(_FEWEST_LINES, is_open.sum() / 4, stands_out.sum() / 2)
    found = lines.side, lines.along, floor, across[:, 0] + lines.inwards * places, besides
    return tuple(each[..., shows] for each in found)


def _evened(levels: Floats, counts: Mask, contrast: float) -> Floats:
    """Each line gets the side's median, which is less noisy, unless it clearly differs, as on a belt."""
    usual = middle_value(levels[counts]) if counts.any() else 0.0
    return np.where(np.abs(levels - usual) > contrast, levels, usual)


def _half_way(profiles: Floats, background: Floats, counts: Mask) -> Integers:
    """The first of two pixels that are past half way from the background to the cell, or 0."""
    on_cell = counts & (profiles * np.sign(background)[:, None] < np.abs(background)[:, None] / 2)
    return (on_cell[:, :-1] & on_cell[:, 1:]).argmax(axis=1)


def _past_rim(profiles: Floats, is_hidden: Mask, first: Integers) -> tuple[Floats, Integers]:
    """The level on which each line comes to rest after its first step, and `_half_way` from that.

    The second is 0 if the line first turns away from the cell's level, as at a busbar.
    """
    slopes = np.abs(np.diff(_near(profiles, first, np.arange(-1, 6))))
    is_flat = slopes[:, :-1] < 0.7 * slopes[:, :2].max(axis=1, keepdims=True)
    rest = first + (is_flat & (slopes[:, :-1] <= slopes[:, 1:])).argmax(axis=1)
    chuck, places = _near(profiles, rest, np.arange(-1, 1)).mean(axis=1), np.arange(profiles.shape[1])
    second = _half_way(profiles, chuck, (places >= rest[:, None]) & ~is_hidden)
    farthest = (np.abs(profiles) * ((places >= rest[:, None]) & (places < second[:, None]))).max(axis=1)
    return chuck, second * ((first > 0) & (second > rest) & (farthest < 1.3 * np.abs(chuck)))


def _step(profiles: Floats, is_hidden: Mask, first: Integers, background: Floats, contrast: float) -> _Step:
    """Blur keeps a step's area, so the sum across it tells its place."""
    is_barred = np.asarray(_near(is_hidden, first).any(axis=1)) & (first > 0)
    near, background = _near(profiles, first), np.where(background, background, 1)[:, None]
    outside = _evened(near[:, 0], (first > 0) & ~is_barred, contrast)
    share, low = 1 - near / background, np.minimum(1 - outside[:, None] / background, 0.4)
    high = np.maximum(share[:, -2:].max(axis=1, keepdims=True), 0.5)
    crossing = ((share - low) / (high - low)).clip(-0.2, 1.2)
    return _Step(np.where(first > 0, first + 2.5 - crossing.sum(axis=1), np.nan), outside, is_barred)


def _near(values: np.ndarray, first: Integers, steps: Integers = _AROUND) -> np.ndarray:
    return np.take_along_axis(values, (first[:, None] + steps).clip(0, values.shape[1] - 1), axis=1)
