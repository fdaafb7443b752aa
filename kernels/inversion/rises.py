"""The silicon's own rise where it is warm. Planck's law bends it, and metal and bars dim it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..geometry.pose import covered
from ..sampling import SIDES, around
from .preprocess import ABOVE_NOISE
from .setup import Setup
from .spot_fit import SpotFit

_CLEAR = 0.15  # of a pixel's signal: where more is lost, the bars' widths leave open how much
_WIDEST_PX = 12  # that is bridged: it bounds the time, and leaves wider strips to the coarse grid


class Rises(NamedTuple):
    """Some pixels' channels, as the rise of their silicon and with nothing lost."""

    pixels: Integers  # flat indices, each once
    rise_k: Floats  # (channel, pixel)


def warm_rises(setup: Setup) -> Rises:
    """Of the pixels that stand out of the noise, and of the dimmed ones beside them.

    Heat changes too fast there for the coarse grid to make up for what is lost.
    """
    data = setup.data
    is_taken, is_dim = (data.strength > ABOVE_NOISE * data.noise).ravel(), data.lost > _CLEAR
    reach = min(2 * data.deepest_px + math.ceil(data.layout.lens.reach_px), _WIDEST_PX)
    steps = np.multiply.outer(np.arange(1, reach + 1), SIDES)  # (distance, side, down and right)
    flat_steps = steps @ (is_dim.shape[1], 1)
    near = np.add.outer(flat_steps, np.flatnonzero(is_taken)).clip(0, is_dim.size - 1)
    is_taken[near[is_dim.take(near)]] = True
    pixels = np.flatnonzero(is_taken)

    # Along rows and columns, the nearest clear pixel on each side counts. Without any, the pixel itself does.
    dim = np.flatnonzero(is_dim.take(pixels))
    is_clear = ~around(is_dim, pixels[dim], steps.reshape(-1, 2)).reshape(*flat_steps.shape, dim.size)
    nearest = is_clear.argmax(axis=0)
    clear = pixels[dim] + flat_steps[nearest, np.arange(len(SIDES))[:, None]]
    weights = (is_clear.any(axis=0) & (clear >= 0) & (clear < is_dim.size)) / (1.0 + nearest)
    clear = clear.clip(0, is_dim.size - 1)
    rise_k, shown = _straightened(setup, pixels), 1 - data.lost.take(pixels)
    beside_k = _straightened(setup, clear.ravel()).reshape(len(rise_k), *clear.shape)
    bridged_k = (beside_k * weights).sum(axis=1) + rise_k[:, dim] / _WIDEST_PX
    bridged_k /= ((1 - data.lost.take(clear)) * weights).sum(axis=0) + shown[dim] / _WIDEST_PX + 1e-9
    rise_k[:, dim] += (1 - shown[dim]) * bridged_k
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
        pixels = (rows * pose.shape[1] + columns)[is_own]
        found.append(Rises(pixels, weights @ rises_k[:, is_own] + _straightened(setup, pixels)))
    is_left = ~is_taken.take(warm.pixels)
    return [*found, Rises(warm.pixels[is_left], warm.rise_k[:, is_left])]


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
