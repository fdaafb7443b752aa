"""How far each frame is displaced, from the pixels on steep parts of the picture: edges, busbars and bars.

This is Lucas and Kanade's method: a displacement d changes a pixel by −d times the picture's gradient there.
Heat on an edge looks like that edge moving outwards, but it also warms the flat silicon behind the edge.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..sampling import difference_at, middle_value, steps_at
from .lens import Lens
from .outline import Outline

_LINES = 36  # across each axis: they cross some hundred edges
_MOST_PIXELS = 800  # for each axis: bounds the time on a cell with many busbars
_BANDS = 3  # of rows: a camera that reads them in turn catches the table at different moments
_BEHIND_PX = np.arange(2, 7)  # up to twice the reach of the softest lens
_FLAT = 0.06  # of a steep pixel's gradient: what a halo leaves of it


class SteepPixels(NamedTuple):
    """Those that show a displacement along one axis."""

    pixels: Integers  # flat indices
    gradient: Floats
    silicon: Floats  # the share of each
    behind: Integers  # for each, the nearest pixel of flat silicon
    bands: Mask  # (band, pixel)


class Landmarks(NamedTuple):
    """The pixels that tell a frame's displacement."""

    axes: tuple[SteepPixels, ...]  # down and across
    inside: Integers  # all over the cell, to show how it warms
    steepest: float  # the gradient of the steeper of these: warm bars have more than a cool cell

    def contrast(self, lens: Lens) -> float:
        """Of an edge that is as steep."""
        return self.steepest * math.sqrt(2 * math.pi * _differenced_px2(lens))


def find_landmarks(picture: Floats, hidden: Mask, outline: Outline, mirror: float) -> Landmarks:
    """`mirror` is bare metal's radiance."""
    (height, width), axes, least = picture.shape, [], 4 * outline.scatter
    empty = outline.background or mirror

    rows, columns = np.arange(1, height - 1)[:, None], np.arange(1, width - 1)
    for step, aside, pixels in (
        (width, 1, rows * width + columns[:: -(-width // _LINES)]),
        (1, width, rows[:: -(-height // _LINES)] * width + columns),
    ):
        pixels = pixels[np.abs(difference_at(picture, pixels, step)) > least / 2]
        gradient = steps_at(picture, pixels, step, aside, reach=1).mean(axis=0, dtype=float)
        is_steep = (np.abs(gradient) > least) & ~hidden.take(pixels)
        steepest = np.sort(np.argsort(-np.abs(gradient) * is_steep)[: min(is_steep.sum(), _MOST_PIXELS)])
        pixels, gradient = pixels[steepest], gradient[steepest]
        inwards = np.where(gradient * (outline.cell - empty) > 0, step, -step)
        behind = (pixels + np.outer(_BEHIND_PX, inwards)).clip(0, picture.size - 1)
        slope = np.abs(steps_at(picture, behind, step, aside, reach=1).mean(axis=0))
        slope = np.maximum(slope, _FLAT * np.abs(gradient) + least / 4)
        behind = behind[(slope + 1e9 * hidden.take(behind)).argmin(axis=0), np.arange(pixels.size)]
        silicon = ((picture.take(pixels) - empty) / (outline.cell - empty + 1e-9)).clip(0, 1)
        bands = np.arange(_BANDS)[:, None] == pixels // width * _BANDS // height
        axes.append(SteepPixels(pixels, gradient, silicon, behind, bands))
    down, across = (
        np.linspace(part.start, part.stop, 18, False, dtype=np.intp) for part in outline.pose.box()
    )
    most = float(max(np.quantile(np.abs(np.append(axis.gradient, 0)), 0.9) for axis in axes))
    return Landmarks(tuple(axes), np.add.outer(down[1:] * width, across[1:]).ravel(), most)


def displacements_px(landmarks: Landmarks, changes_at: Callable[[Integers], Floats], lens: Lens) -> Floats:
    """(band, frame, 2): down and right from the first picture, in the top, middle and bottom band of rows.

    `changes_at` gives the frames less that picture, as (frame, pixel).
    """
    inside = np.sort(changes_at(landmarks.inside), axis=1)
    even = inside[:, inside.shape[1] // 4 : -inside.shape[1] // 4].mean(axis=1, keepdims=True)
    moves = [
        _agreed(changes_at(steep.pixels) - even * steep.silicon, changes_at(steep.behind) - even, steep)
        for steep in landmarks.axes
    ]
    # A difference over two pixels shows only this share of an edge's gradient.
    return -math.sqrt((lens.blur_px**2 + 1 / 4) / _differenced_px2(lens)) * np.transpose(moves, (1, 2, 0))


def unrest(landmarks: Landmarks, changes_at: Callable[[Integers], Floats]) -> Floats:
    """(frame, pixel): what the steep pixels do, other than warm with the silicon behind them."""
    return np.hstack(
        [changes_at(steep.pixels) - changes_at(steep.behind) * steep.silicon for steep in landmarks.axes]
    )


def rms_px(moves_px: Floats) -> float:
    """Of the distance from each band's mean place."""
    return float(np.sqrt(moves_px.var(axis=1).sum(axis=1).mean()))


def edge_series(moves_px: Floats, lens: Lens) -> Floats:
    """(frame, any): what the moves do to the steepest pixel of a unit edge, by Taylor's series."""
    moves = np.hstack(list(moves_px)) / math.sqrt(lens.blur_px**2 + 1 / 12)
    terms = 0.4 * moves, 0.12 * moves**2, 0.07 * moves**3  # the largest that the normal integral has
    return np.hstack(terms) / math.sqrt(len(moves_px))


def _differenced_px2(lens: Lens) -> float:
    """The variance of an edge's gradient, which a difference over two pixels flattens."""
    return lens.blur_px**2 + 5 / 12


def _agreed(series: Floats, behind: Floats, steep: SteepPixels) -> Floats:
    """(band, frame): the time series over their gradients. Both arguments are (frame, pixel).

    Pixels that do something else than the rest, because they blink or lie on a shunt, count little. A band's
    rising or falling pixels do not count at all if the silicon behind them goes along.
    """
    gradient, bands = steep.gradient, steep.bands
    signs = np.array([gradient > 0, gradient < 0])
    if signs.sum(axis=1).min() < 3:
        return np.zeros((len(bands), len(series)))
    guess = min((_median_series(series[:, sign], gradient[sign]) for sign in signs), key=np.var)
    scatter = (series - np.outer(guess, gradient)).var(axis=0) + 1e-12
    usual = np.sort(scatter)[3 * scatter.size // 4]
    weights = (bands[:, None] & signs) * (gradient * np.minimum(usual / scatter, 1) ** 2)

    sums, echoes = weights @ series.T, weights @ behind.T  # (band, sign, frame)
    noise = middle_value(behind.std(axis=0))
    is_cool = _is_cool(sums, echoes, noise * np.linalg.norm(weights, axis=-1))
    # Row noise can look like heat, and cancels if both signs stay in. So they do, unless the pixels stir.
    is_cool |= sums.std(axis=-1).sum() < noise / 2 * np.abs(weights).sum()
    precision = weights @ gradient
    if not (cool := is_cool * precision).sum() > 0.1 * precision.sum():
        sides, echoes = (each.sum(axis=0) / precision.sum(axis=0)[:, None] for each in (sums, echoes))
        return np.tile(_between_warm_sides(sides, echoes), (len(bands), 1))
    sums, cool = (is_cool[..., None] * sums).sum(axis=1), cool.sum(axis=1)
    return (sums + 0.01 * sums.sum(axis=0)) / (cool + 0.01 * cool.sum())[:, None]  # an empty band follows


def _is_cool(series: Floats, behind: Floats, noise: Floats) -> Mask:
    """Whether the silicon behind some pixels shows at most a halo of their time series. Frames come last."""
    series, behind = (each - each.mean(axis=-1, keepdims=True) for each in (series, behind))
    size = series.std(axis=-1) + 1e-30
    alike = (series * behind).mean(axis=-1) / size
    other = (behind - (alike / size)[..., None] * series).std(axis=-1)
    return (alike < np.hypot(1.5 * noise, 2 * _FLAT * size)) & (other < np.hypot(3 * noise, _FLAT * size))


def _between_warm_sides(sides: Floats, behind: Floats) -> Floats:
    """(frame,): the move of a cell that leaks all round, from (rising and falling, frame).

    The sides seem to move apart, so they are blended such that the heat behind them cancels. What is left is
    no move if it is small, and follows that heat.
    """
    (of_heat, of_falling), _ = np.cov(behind[1] - behind[0], behind[1])
    swell = sides[1] - sides[0]
    move = sides[1] - swell * np.clip(of_falling / (of_heat + 1e-30), 0, 1)
    (of_move, of_both), (_, of_swell) = np.cov(move, swell / 2)
    return move * (of_both**2 < 0.5 * of_move * of_swell or of_swell < of_move)


def _median_series(series: Floats, gradient: Floats) -> Floats:
    """(frame,): over the gradient, of the steeper half of these pixels."""
    is_steepest = np.abs(gradient) >= middle_value(np.abs(gradient))
    each = series[:, is_steepest] / gradient[is_steepest]
    return np.partition(each, each.shape[1] // 2, axis=1)[:, each.shape[1] // 2]
