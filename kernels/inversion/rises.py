"""The silicon's own rise where it is warm. Planck's law bends it, and metal and bars dim it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..geometry.pose import covered
from ..lockin.timing import DriveEstimate
from ..sampling import SIDES
from .bridge import Bridges
from .preprocess import ABOVE_NOISE, Preprocessed
from .setup import Setup
from .spot_fit import SpotFit

_CLEAR = 0.15  # of a pixel's signal: where more is lost, the bars' widths leave open how much
_WIDEST_PX = 12  # that is bridged: it bounds the time, and leaves wider strips to the coarse grid


class Rises(NamedTuple):
    """Some pixels' channels, as the rise of their silicon and with nothing lost."""

    pixels: Integers  # flat indices, each once
    rise_k: Floats  # (channel, pixel)


def warm_pixels(data: Preprocessed) -> Integers:
    """Those that stand out of the noise, and the dimmed ones beside them.

    Heat changes too fast there for the coarse grid to make up for what is lost.
    """
    is_taken, is_dim = (data.strength > ABOVE_NOISE * data.noise).ravel(), data.lost > _CLEAR
    steps = np.multiply.outer(np.arange(1, _reach_px(data) + 1), SIDES @ (is_dim.shape[1], 1))
    near = np.add.outer(steps, np.flatnonzero(is_taken)).clip(0, is_dim.size - 1)
    is_taken[near[is_dim.take(near)]] = True
    return np.flatnonzero(is_taken)


def bridged_rises(setup: Setup, pixels: Integers, drive: DriveEstimate) -> Rises:
    """From the frames alone."""
    data, lost = setup.data, setup.data.lost.take(pixels)
    shown, dim = 1 - lost, np.flatnonzero(lost > _CLEAR)
    if not dim.size:
        return Rises(pixels, _straightened(setup, pixels) / shown)
    bridges = Bridges.over(pixels[dim], data.lost > _CLEAR, _reach_px(data), data.layout)
    needed, places = np.unique(np.append(pixels, bridges.piers), return_inverse=True)
    rise_k, on_piers_k = np.split(_straightened(setup, needed)[:, places], [pixels.size], axis=1)
    on_piers_k = on_piers_k.reshape(-1, *bridges.piers.shape)
    on_piers_k /= np.maximum(1 - data.lost.take(bridges.piers), _CLEAR)
    # The pixel itself counts as a distant pier, and so takes over in a wide dull patch.
    nearness = bridges.nearness
    bridged_k = nearness * bridges.rise_k(setup, drive, on_piers_k) + rise_k[:, dim] / _WIDEST_PX
    rise_k[:, dim] += (1 - shown[dim]) * bridged_k / (nearness + shown[dim] / _WIDEST_PX + 1e-9)
    shown[dim] = 1
    return Rises(pixels, rise_k / shown)


def with_fits(setup: Setup, warm: Rises, fits: Sequence[SpotFit]) -> list[Rises]:
    """In a window the model takes the frames' place, and they add only what it leaves unexplained.

    Where windows overlap, a pixel goes with the nearest spot: a fit knows little of what its rim hides.
    """
    data, found, is_taken = setup.data, [], np.zeros(setup.data.hidden.shape, bool)
    pose, weights = data.layout.pose, data.demodulated.weights
    for number, fit in enumerate(fits):
        window, apparent_k = fit.window, fit.prediction.apparent_k
        rows, columns = window.down.pixels[:, None], window.across.pixels
        # The smooth map is the rectangle's. The model goes on beyond its sides as a mirror image, so no
        # light is lost there. It is taken at rest, like the sides that cut it.
        rises_k = window.seen(setup.emission.true_rise_k(fit.prediction.on_rectangle_k()))
        rises_k *= covered(pose.rectangle_depth_m(*pose.to_cell(rows, columns)), pose.pitch_x_m)
        rises_k -= (apparent_k - setup.emission.excess_k(apparent_k, data.lost[window.part])) * window.shows
        is_own = _nearest(fits, rows, columns) == number
        is_taken[window.part] = True
        pixels = window.pixels[is_own]
        found.append(Rises(pixels, weights @ rises_k[:, is_own] + _straightened(setup, pixels)))
    is_left = ~is_taken.take(warm.pixels)
    return [*found, Rises(warm.pixels[is_left], warm.rise_k[:, is_left])]


def _reach_px(data: Preprocessed) -> int:
    return min(2 * data.deepest_px + math.ceil(data.layout.lens.reach_px), _WIDEST_PX)


def _nearest(fits: Sequence[SpotFit], rows: Integers, columns: Integers) -> Integers:
    """For each pixel, the fit with the nearest free source among those whose windows hold it."""
    squares = []
    for fit in fits:
        down, across = (
            np.where((at >= part.start) & (at < part.stop), np.square(at - middle), np.inf)
            for at, part, middle in zip(
                (rows, columns), fit.window.part, fit.prediction.unknowns[:2], strict=True
            )
        )
        squares.append(down + across)
    return np.argmin(squares, axis=0)


def _straightened(setup: Setup, pixels: Integers) -> Floats:
    """(channel, pixel): in proportion to the rise, but still without what is lost."""
    data, demodulated = setup.data, setup.data.demodulated
    channels_k = data.images.reshape(len(data.images), -1).take(pixels, axis=1)
    if demodulated.frames is None:
        return channels_k
    excess_k = setup.emission.excess_k(
        demodulated.unit_k * demodulated.frames.at(pixels), data.lost.take(pixels)
    )
    return channels_k - demodulated.weights @ excess_k * ~data.hidden.take(pixels)
