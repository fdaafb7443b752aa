"""What whole rows have that is no heat: noise and flicker, and the trembling shadows of the contact bars."""

import math

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Integers, Mask
from ..compiled import compiled
from ..geometry.bars import past_bars
from ..geometry.layout import Layout


def find_row_noise(images: Floats, hidden: Mask, layout: Layout, noise: float) -> tuple[Floats, float]:
    """(channel, row): what to subtract. And what is left of it in the cell's mean, as a standard deviation.

    Each row's share is Wiener's: it is subtracted only as far as it exceeds the background's own `noise`.
    """
    offsets, rows = np.zeros(images.shape[:2]), layout.pose.box(layout.lens.reach_px)[0]
    sums, precision = _background(images, hidden, layout, noise, rows)
    if not (total := precision.sum()):
        return offsets, 0.0
    means, flicker = sums / (precision + 1e-30), sums.sum(axis=1, keepdims=True) / total
    scatter = np.square(means - flicker).mean(axis=0) @ precision - np.count_nonzero(precision)
    row_variance = max(float(scatter / total), 0.0)
    worth = precision / (row_variance * precision + 1)  # of each row, for the flicker
    trust = row_variance * worth
    flicker, flicker_error = (means @ worth / worth.sum())[:, None], 1 / worth.sum()
    flicker *= max(1 - flicker_error / float(np.square(flicker).mean() + 1e-30), 0.0)
    offsets[:, rows] = flicker + trust * (means - flicker)
    shows = ~layout.bars[0][rows]
    left = (1 - trust[shows]).mean()
    return offsets, math.sqrt(row_variance * left / shows.sum() + flicker_error * left**2)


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


def _background(
    images: Floats, hidden: Mask, layout: Layout, noise: float, rows: slice
) -> tuple[Floats, Floats]:
    """For each of these rows, the background's weighted sum and its weight."""
    pose, lens, numbers = layout.pose, layout.lens, np.arange(rows.start, rows.stop)
    margin_px = lens.reach_px + (0 if layout.shows_edges else layout.search_m / 2 / pose.pitch_x_m)
    sums, precision, depth = np.zeros((len(images), numbers.size)), np.zeros(numbers.size), 3 * lens.halo_px
    sides = pose.to_frame(np.linspace(0, pose.height_m, 5), np.array([[0], [pose.width_m]]))
    for outwards, *side in zip((-1, 1), *sides, strict=True):
        edge = np.interp(numbers, *side)[:, None]
        (beside, count), (within, _) = (
            _sums_along_rows(
                images, hidden, rows.start, np.ceil(edge + outwards * np.array(ends)[::outwards])
            )
            for ends in ((margin_px, pose.shape[1]), (-depth, 0))
        )
        # The halo of a spot near the edge falls on the background too, and would be taken off the whole row.
        heat = np.linalg.norm(ndimage.gaussian_filter1d(within / depth, lens.halo_px, axis=-1), axis=0)
        stray = 3 * (lens.halo + 2 * lens.halo_sd) * np.maximum(heat - noise, 0)
        weight = 1 / (noise**2 + count * stray**2)
        sums += weight * beside
        precision += weight * count
    return sums, precision


@compiled("f4[channel,row,column] b1[row,column] int i8[some,2] -> f8[channel,some] f8[some]")
def _sums_along_rows(images: Floats, hidden: Mask, top: int, stretches: Integers) -> tuple[Floats, Floats]:
    """In each row from `top` on, over the pixels that show from one column to before another; their count."""
    rows, columns = np.s_[top : top + len(stretches)], np.arange(hidden.shape[1])
    counts = (columns >= stretches[:, :1]) & (columns < stretches[:, 1:]) & ~hidden[rows]
    return np.einsum("cij,ij->ci", images[:, rows], counts.astype(np.float32)), counts.sum(axis=1)
