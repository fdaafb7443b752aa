"""How much each of a window's pixels counts in a fit, and what the fit leaves of them."""

import math
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from ..compiled import compiled
from ..fitting import robust_weights
from ..sampling import over_neighbours
from .window import Window

_SERIES_SD = 0.005  # of a pixel's signal: what the model's approximations leave, on simulated cells


class Misfit(NamedTuple):
    """What is left unexplained near the free source, beyond the noise."""

    share: float  # of the signal
    of_series: float  # the share that no sensitivity of the pixels would explain
    power_w: float  # of a source that would make as much signal


class Whitening:
    """Scales residuals to unit variance. Beside its noise, a pixel has an uncertain sensitivity, which
    changes the height of its time series but not its shape.
    """

    def __init__(self, window: Window, expected: Floats, sensitivity_sd: Floats) -> None:
        """`expected` is (channel, row, column)."""
        self._noise, self._measured = window.data.noise, window.data.images[:, *window.part]
        height = np.linalg.norm(expected, axis=0)
        self._strength = np.maximum(height, window.data.strength[window.part])
        sd = np.hypot(self._noise, _SERIES_SD * over_neighbours(self._strength, np.maximum))
        self._direction = (expected / (height + 1e-12)).astype(np.float32)  # tinier squares underflow
        self._leniency = (1 - sd / np.hypot(sd, sensitivity_sd * self._strength)).astype(np.float32)
        self._scale, self._trust = (1 / sd).astype(np.float32), window.trusted.astype(np.float32)

    def __call__(self, images: Floats, factor: Floats | float = 1.0) -> Floats:
        """(any, channel, row, column) to (any, value), times a factor for each pixel."""
        direction = self._direction.reshape(len(self._direction), -1)
        scale = self._scale * self._trust * factor
        images = images.reshape(-1, *direction.shape)
        return _whitened(images, direction, self._leniency.ravel(), scale.ravel()).reshape(len(images), -1)

    def residuals(self, channels: Floats) -> Floats:
        return self((self._measured - channels)[None])[0]

    def scatter(self, channels: Floats) -> float:
        """Of the residuals where the signal is, over the one expected, and at least 1."""
        rest = self.residuals(channels).reshape(channels.shape)
        counts = np.minimum(self._strength / self._noise, 30) ** 2 * self._trust
        return max(
            float(np.vdot(counts, np.sqrt(np.square(rest).mean(axis=0))) / (counts.sum() + 1e-30)), 1.0
        )

    def allowing_for(self, channels: Floats, scatter: float) -> Self:
        """For this misfit, and for pixels that are far off. One that is merely brighter keeps its weight."""
        rest, lenient = self.residuals(channels).reshape(channels.shape), copy(self)
        rest -= np.maximum((rest * self._direction).sum(axis=0), 0) * self._direction
        weights = robust_weights(np.sqrt(np.square(rest).mean(axis=0)), scatter)
        lenient._trust = self._trust * scatter * np.sqrt(weights)
        lenient._scale = self._scale / scatter**1.25  # neighbours share a misfit, so it averages out slowly
        return lenient

    def misfit(self, channels: Floats, per_watt: Floats, weights: Floats) -> Misfit:
        weights = weights * self._trust
        rest = (self._measured - channels) * weights
        off_series = rest - (rest * self._direction).sum(axis=0) * self._direction
        noise = 3 * len(rest) * np.vdot(weights, weights) * self._noise**2
        left, of_series = (math.sqrt(max(np.vdot(each, each) - noise, 0)) for each in (rest, off_series))
        signal = float(np.linalg.norm(self._strength * weights)) + 1e-30
        return Misfit(left / signal, of_series / signal, left / (float(np.linalg.norm(per_watt)) + 1e-30))


@compiled("f4[any,channel,n] f4[channel,n] f4[n] f4[n] -> f4[any,channel,n]")
def _whitened(images: Floats, direction: Floats, leniency: Floats, scale: Floats) -> Floats:
    along = np.einsum("acn,cn->an", images, direction) * leniency
    return (scale * (images - along[:, None] * direction)).astype(np.float32)
