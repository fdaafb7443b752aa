"""Where rows and columns enter the cell, from whatever lies behind it: the floor, a belt or a chuck."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..sampling import middle_value
from .edges import BOTTOM, LEFT, RIGHT, TOP, EdgeLines
from .pose import Pose

_LINES = 32  # for each side: enough to outvote bars and chips
_FEWEST_LINES = 4  # two more than a straight line needs
STEP_PX = 3  # on each side of a step, under the softest lens
_AROUND = np.arange(-STEP_PX, STEP_PX)


class Scan(NamedTuple):
    """The lines that ought to show an edge. Levels are less the cell's."""

    lines: EdgeLines  # one that shows none crosses at NaN
    beside: Floats  # the level just outside each crossing
    floor: Floats  # and at the line's outer end
    gaps_px: Floats  # from the line's first step, if the crossing is its second. Otherwise 0.

    @property
    def is_on_chuck(self) -> bool:
        return bool(self.gaps_px.any())

    def chuck_within(self, pose: Pose) -> float:
        """The level of a chuck that shows within this outline, or 0.

        Unless it shows outside too, that may be a dull patch. And any edge has a few narrow gaps.
        """
        has_rim, depths_px = self.gaps_px > STEP_PX / 2, self.lines.depths_px(pose)
        is_deep = has_rim & (depths_px > 2 * STEP_PX)  # so that the level is clear of both steps
        shows = is_deep.any() and np.count_nonzero(has_rim & (depths_px < self.gaps_px / 2)) >= _FEWEST_LINES
        return middle_value(self.beside[is_deep]) if shows else 0.0


class _Step(NamedTuple):
    place: Floats  # in pixels from the line's outer end
    outside: Floats  # the level before it
    is_barred: Mask  # such a line finds the bar, not the edge


def scan_sides(excess: Floats, hidden: Mask, usual: Pose, search_px: float, contrast: float) -> list[Scan]:
    """The outermost outline, if any shows. And if that may be a chuck's rim, the one within it.

    `excess` is the picture less the cell's level, and `contrast` the least that shows against that.
    """
    each_side = (_lines_over(usual, side, search_px) for side in (TOP, BOTTOM, LEFT, RIGHT))
    lines, reach = EdgeLines(*map(np.concatenate, zip(*each_side, strict=True))), round(search_px) + 3
    pixels, across, _ = lines.pixels(np.arange(-reach, reach + 4), excess.shape)
    # With the lines beside each, less the extremes, so that neither noise nor a bad pixel makes an edge.
    aside = np.arange(-2, 3)[:, None, None] * np.where(lines.side >= LEFT, excess.shape[1], 1)[:, None]
    five, is_hidden = excess.take(pixels + aside, mode="clip"), hidden.take(pixels)
    profiles = (five.sum(axis=0, dtype=float) - five.max(axis=0) - five.min(axis=0)) / 3
    is_open, evened = np.asarray(~is_hidden.all(axis=1)), partial(_evened, lines.side, contrast)

    floor = evened(profiles[:, 0], is_open)
    first = _half_way(profiles, floor, ~is_hidden)
    chuck, second = _past_rim(profiles, is_hidden, first)
    outer, inner = (_step(profiles, is_hidden, *each, evened) for each in ((first, floor), (second, chuck)))
    is_steep = np.ptp(_near(profiles, second, np.array([-2, 1])), axis=1) > contrast  # unlike a halo's tail
    has_rim = (second > 0) & is_steep & ~inner.is_barred

    stands_out = is_open & (np.abs(floor) > contrast)
    shows = stands_out & ~outer.is_barred
    shown, opened, standing = (np.bincount(lines.side, each) for each in (shows, is_open, stands_out))
    shows &= (shown >= np.maximum(np.maximum(opened / 4, standing / 2), _FEWEST_LINES))[lines.side]

    def scan(is_past_rim: Mask) -> Scan:
        place, beside = np.where(is_past_rim, inner[:2], outer[:2])
        crossings = lines._replace(across=across[:, 0] + lines.inwards * place)
        gaps_px = np.where(is_past_rim, place - outer.place, 0)
        return Scan(crossings.some(shows), beside[shows], floor[shows], gaps_px[shows])

    scans = (np.zeros_like(shows), shows), (has_rim, shows & has_rim)
    return [scan(is_past_rim) for is_past_rim, crosses in scans if crosses.sum() >= _FEWEST_LINES]


def _lines_over(usual: Pose, side: int, search_px: float) -> EdgeLines:
    """Clear of the corners, wherever the cell lies."""
    halves = usual.height_m / usual.pitch_y_m / 2, usual.width_m / usual.pitch_x_m / 2
    centre, (across, along) = (usual.row, usual.column), (1, 0) if side >= LEFT else (0, 1)
    reach = max(halves[along] - max(usual.chamfers_m) / usual.pitch_x_m - search_px / 2, halves[along] / 2)
    places = np.linspace(centre[along] - reach, centre[along] + reach, _LINES).round().astype(np.intp)
    places = np.unique(places.clip(0, usual.shape[along] - 1))
    edge = centre[across] + halves[across] * (1 if side % 2 else -1)
    return EdgeLines(np.full(places.size, side), places, np.full(places.size, edge))


def _evened(sides: Integers, contrast: float, levels: Floats, counts: Mask) -> Floats:
    """Each line gets its side's median, which is less noisy, unless it clearly differs, as on a belt."""
    on_sides = (levels[counts & (sides == side)] for side in (TOP, BOTTOM, LEFT, RIGHT))
    usual = np.array([middle_value(each) if each.size else 0.0 for each in on_sides])[sides]
    return np.where(np.abs(levels - usual) > contrast, levels, usual)


def _half_way(profiles: Floats, background: Floats, counts: Mask) -> Integers:
    """The first of two pixels that are past half way from the background to the cell, or 0."""
    on_cell = counts & (profiles * np.sign(background)[:, None] < np.abs(background)[:, None] / 2)
    return (on_cell[:, :-1] & on_cell[:, 1:]).argmax(axis=1)


def _past_rim(profiles: Floats, is_hidden: Mask, first: Integers) -> tuple[Floats, Integers]:
    """The level on which each line comes to rest after its first step, and `_half_way` from that.

    The second is 0 if the line first turns away from the cell's level, as at a busbar.
    """
    slopes = np.abs(np.diff(_near(profiles, first, np.arange(-3, 7))))
    # Half way may lie on the chuck itself, past the rim's steep part.
    steepest = np.maximum(np.maximum.accumulate(slopes, axis=1), np.abs(profiles[:, :1]) / 6)
    is_shoulder = (slopes < 0.7 * steepest) & (slopes <= np.roll(slopes, -1, axis=1))
    is_flat = is_shoulder | (slopes < 0.15 * steepest)
    rest = first + is_flat[:, 2:].argmax(axis=1)
    chuck, places = _near(profiles, rest, np.arange(-1, 1)).mean(axis=1), np.arange(profiles.shape[1])
    second = _half_way(profiles, chuck, (places >= rest[:, None]) & ~is_hidden)
    farthest = (np.abs(profiles) * ((places >= rest[:, None]) & (places < second[:, None]))).max(axis=1)
    return chuck, second * ((first > 0) & (second > rest) & (farthest < 1.3 * np.abs(chuck)))


def _step(
    profiles: Floats,
    is_hidden: Mask,
    first: Integers,
    background: Floats,
    evened: Callable[[Floats, Mask], Floats],
) -> _Step:
    """Blur keeps a step's area, so the sum across it tells its place."""
    is_barred = np.asarray(_near(is_hidden, first).any(axis=1)) & (first > 0)
    near, background = _near(profiles, first), np.where(background, background, 1)[:, None]
    outside = evened(near[:, 0], (first > 0) & ~is_barred)
    share, low = 1 - near / background, np.minimum(1 - outside[:, None] / background, 0.4)
    high = np.maximum(share[:, -2:].max(axis=1, keepdims=True), 0.5)
    crossing = ((share - low) / (high - low)).clip(-0.2, 1.2)
    return _Step(np.where(first > 0, first + 2.5 - crossing.sum(axis=1), np.nan), outside, is_barred)


def _near(values: np.ndarray, first: Integers, steps: Integers = _AROUND) -> np.ndarray:
    return np.take_along_axis(values, (first[:, None] + steps).clip(0, values.shape[1] - 1), axis=1)
