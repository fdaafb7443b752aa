"""What whole rows have that is no heat: noise and flicker, and the trembling shadows of the contact bars."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Integers, Mask
from ..compiled import compiled
from ..geometry.bars import past_bars
from ..geometry.layout import Layout
from ..sampling import pixel_scatter


class _Background(NamedTuple):
    """Beside each of the cell's rows, or above and below each of its columns."""

    sums: Floats  # (channel, line), weighted
    precision: Floats  # the sum of those weights
    depth: float  # how many pixels a line has there


class _Common(NamedTuple):
    """An estimate of the noise in the cell's mean."""

    offset: Floats  # of each channel
    variance: float  # of its error

    def joined(self, other: "_Common") -> "_Common":
        trust = self.variance / (self.variance + other.variance)
        return _Common(self.offset + trust * (other.offset - self.offset), self.variance * (1 - trust))


def find_row_noise(images: Floats, hidden: Mask, layout: Layout, noise: float) -> tuple[Floats, float]:
    """(channel, row): what to subtract. And what is left of it in the cell's mean, as a standard deviation.

    Each row's share is Wiener's: it is subtracted only as far as it exceeds the background's own `noise`.
    """
    offsets, (rows, columns) = np.zeros(images.shape[:2]), layout.pose.box(layout.lens.reach_px)
    sums, precision, depth = _background(images, hidden, layout, noise, axis=0)
    if not (total := precision.sum()):
        return offsets, 0.0
    means, flicker = sums / (precision + 1e-30), sums.sum(axis=1, keepdims=True) / total
    scatter = np.square(means - flicker).mean(axis=0) @ precision - np.count_nonzero(precision)
    row_variance = max(float(scatter / total), 0.0)
    worth = precision / (row_variance * precision + 1)  # of each row, for the flicker
    trust, flicker = row_variance * worth, (means @ worth / worth.sum())[:, None]
    found, shows = flicker + trust * (means - flicker), ~layout.bars[0][rows]
    left, of_rows = (1 - trust[shows]).mean(), row_variance / shows.sum()

    # The columns beside the cell have noise of their own, and so have the rows above and below it.
    column_variance = _column_variance(images[-1, rows, columns], noise)
    of_columns = column_variance * (1 / depth + 1 / (columns.stop - columns.start))
    common = beside = _Common(
        found[:, shows].mean(axis=1), of_rows * left + left**2 / worth.sum() + of_columns
    )
    sums, precision, depth = _background(images, hidden, layout, noise, axis=1)
    if total := precision.sum():
        common = beside.joined(_Common(sums.sum(axis=1) / total, 1 / total + row_variance / depth + of_rows))
    size = max(float(np.square(common.offset).mean()) - common.variance, of_rows)
    offsets[:, rows] = found + (common.offset * size / (size + common.variance) - beside.offset)[:, None]
    return offsets, math.sqrt(common.variance)


def find_trembling(images: Floats, row_noise: Floats, hidden: Mask, layout: Layout, noise: float) -> Floats:
    """(channel, row): what the rows in a bar's shadow have more than their share of the nearest clear row.

    Shake that is too small to show in one pixel still adds up along a bar, and would count as watts.
    """
    offsets, (rows, columns) = np.zeros(images.shape[:2]), layout.pose.box(-layout.lens.reach_px)
    bars, numbers = layout.bars[0], np.arange(rows.start, rows.stop)
    reach = math.floor(layout.lens.reach_px)
    is_near = np.asarray(ndimage.maximum_filter1d(bars, 2 * reach + 1), bool)[rows]
    shadowed, clear = numbers[is_near & ~bars[rows]], numbers[~is_near]
    if not (shadowed.size and clear.size):
        return offsets
    nearest = clear[np.abs(shadowed[:, None] - clear).argmin(axis=1)]
    past = past_bars(bars, layout.lens, layout.slack_px[0]).clip(0.1)
    share, columns = (past[shadowed] / past[nearest])[:, None], np.s_[columns.start : columns.stop : 2]
    more = images[:, shadowed, columns] - share * images[:, nearest, columns]
    more -= (row_noise[:, shadowed] - share[:, 0] * row_noise[:, nearest]).astype(np.float32)[..., None]
    # A spot's heat does differ from row to row.
    counts = np.einsum("crx,crx->rx", more, more) < 2 * (4.5 * noise) ** 2
    counts &= ~(hidden[shadowed, columns] | hidden[nearest, columns])
    shown = np.maximum(counts.sum(axis=1), 1)
    means = np.einsum("crx,rx->cr", more, counts.astype(np.float32)) / shown
    trust = 1 - 2 * noise**2 / ((np.square(means) * shown).mean(axis=1, keepdims=True) + 1e-30)
    offsets[:, shadowed] = np.maximum(trust, 0) * means
    return offsets


def _column_variance(image: Floats, noise: float) -> float:
    """Of what whole columns have in common, from a channel that holds little heat."""
    by_chance = noise**2 / len(image) * (1 + 2 / math.sqrt(image.shape[1]))
    return max(pixel_scatter(image.mean(axis=0, keepdims=True)) ** 2 - by_chance, 0.0)


def _background(images: Floats, hidden: Mask, layout: Layout, noise: float, axis: int) -> _Background:
    """Along the rows, or with an `axis` of 1 along the columns."""
    pose, lens, lines = layout.pose, layout.lens, layout.pose.box(layout.lens.reach_px)[axis]
    margin_px = lens.reach_px + (0 if layout.shows_edges else layout.search_m / 2 / pose.pitch_x_m)
    numbers, depth = np.arange(lines.start, lines.stop), 3 * lens.halo_px
    sums, precision, counts = np.zeros((len(images), numbers.size)), *np.zeros((2, numbers.size))
    for outwards, edge in zip((-1, 1), pose.sides_on(numbers, axis)[..., None], strict=True):
        (beside, count), (within, _) = (
            _sums_along(
                images, hidden, axis, lines.start, np.ceil(edge + outwards * np.array(ends)[::outwards])
            )
            for ends in ((margin_px, pose.shape[1 - axis]), (-depth, 0))
        )
        # The halo of a spot near the edge falls on the background too, and would be taken off the whole row.
        heat = np.linalg.norm(ndimage.gaussian_filter1d(within / depth, lens.halo_px, axis=-1), axis=0)
        stray = 3 * (lens.halo + 2 * lens.halo_sd) * np.maximum(heat - noise, 0)
        weight = 1 / (noise**2 + count * stray**2)
        sums, precision, counts = sums + weight * beside, precision + weight * count, counts + count
    return _Background(sums, precision, float(counts @ precision / (precision.sum() + 1e-300)))


@compiled("f4[channel,row,column] b1[row,column] int int i8[some,2] -> f8[channel,some] f8[some]")
def _sums_along(
    images: Floats, hidden: Mask, axis: int, first: int, stretches: Integers
) -> tuple[Floats, Floats]:
    """In each line from `first` on, over the pixels that show between two places; and their count."""
    images, hidden = (images.swapaxes(1, 2), hidden.T) if axis else (images, hidden)
    lines, places = np.s_[first : first + len(stretches)], np.arange(hidden.shape[1])
    counts = (places >= stretches[:, :1]) & (places < stretches[:, 1:]) & ~hidden[lines]
    return np.einsum("cij,ij->ci", images[:, lines], counts.astype(np.float32)), counts.sum(axis=1)
