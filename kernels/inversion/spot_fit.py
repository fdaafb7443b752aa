"""Fitting a `SpotModel` to its window, by bounded Gauss–Newton steps.

No source has negative power, so the lattice stays empty around an isolated shunt. Hidden and bad pixels
have no weight.
"""

import math
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from ..compiled import compiled
from ..fitting import bounded_step, robust_weights
from ..lockin.timing import Drive, DriveEstimate
from ..sampling import over_neighbours
from ..thermal.heat import Sources
from .preprocess import WELL_ABOVE_NOISE
from .spot_frames import SpotFrames
from .spot_model import LAG, OWN, POWER, SHIFT, SIZE, SpotModel
from .window import Window

_SERIES_SD = 0.005  # of a pixel's signal: what the model's approximations leave, on simulated cells


class Misfit(NamedTuple):
    """What is left unexplained near the free source, beyond the noise."""

    share: float  # of the signal
    of_series: float  # the share that no sensitivity of the pixels would explain
    power_w: float  # of a source that would make as much signal


@dataclass(frozen=True)
class SpotFit:
    """Powers are as the frames show them, before the gain."""

    window: Window
    prediction: SpotFrames
    sources: Sources  # the free one first
    drive: DriveEstimate  # as this spot's rows see it
    power_sd_w: float  # of the free source
    peak_sd_w: float  # of the steady peak in Kirchhoff's variable, times the sheet's conductance
    misfit: Misfit
    shadowed_w: float = 0.0  # unless it is compact: `Misfit.power_w` on and beside metal and bars

    @property
    def is_contained(self) -> bool:
        """Whether the free source lies well within the window."""
        return _is_contained(self.sources, self.window)

    @cached_property
    def is_compact(self) -> bool:
        """Whether the free source also has most of the power near it."""
        return not self.is_extended and _is_compact(self.sources, self.window)

    @property
    def tells_drive(self) -> bool:
        """Whether it is compact and clear. A faint spot may be all that shake has left of wide heat."""
        return self.is_compact and self.peak > WELL_ABOVE_NOISE

    @property
    def is_extended(self) -> bool:
        return self.prediction.model.is_extended

    @cached_property
    def peak(self) -> float:
        """The window's strongest signal, over the noise. A pixel counts as far as it sees the cell."""
        return float(self._sigmas.max())

    @cached_property
    def peak_beyond_shake(self) -> float:
        data = self.window.data
        return float((self._sigmas - data.of_shake(self.window.pixels) / data.noise).max())

    @cached_property
    def _sigmas(self) -> Floats:
        window, data = self.window, self.window.data
        return data.strength[window.part] * window.seen(window.silicon) / data.noise

    @property
    def lost(self) -> float:
        """The share of its signal that the silicon on the free source loses to metal or a bar."""
        window, place = self.window, self.prediction.unknowns[:2]
        strip = tuple(np.abs(axis.middles - at).argmin() for axis, at in zip(window.axes, place, strict=True))
        pixel = place.round().astype(int).clip(0, np.subtract(window.data.lost.shape, 1))
        return float(max(window.data.lost[*pixel], window.silicon[strip] - self.prediction.emissivity[strip]))

    @property
    def covered_m2(self) -> float:
        """The area of the metal that may lie on the free source."""
        found = self.prediction
        return found.model.covered_m2(found.unknowns[:2], found.emissivity)

    def explains(self, row: int, column: int) -> float:
        """The free source's share of this pixel's signal."""
        data, (down, across) = self.window.data, self.window.part
        own = self.sources.power_w[0] * self.prediction.per_watt[:, row - down.start, column - across.start]
        return float(np.linalg.norm(own) / (data.strength[row, column] + data.noise))


def fit_spot(model: SpotModel, earlier: SpotFit | None = None, roughly: bool = False) -> SpotFit:
    """The fit starts from `earlier`, which is one of the same window and lattice.

    It stays rough if the heat needs an extended model.
    """
    window, drive = model.window, model.drive
    priors = model.priors()
    # Lenient weights would reward a fit for shrinking, as long as they follow the measured time series.
    whiten = _Whitening(window, window.data.images[:, *window.part], np.minimum(window.sensitivity_sd, 0.05))
    if earlier:
        start = earlier.prediction.unknowns.copy()
        start[SHIFT:SIZE] = np.clip(start[SHIFT:SIZE], *(np.array(drive.mean) + np.outer([-2, 2], drive.sd)))
        found, normal = SpotFrames(model, start, earlier.prediction.storage), np.empty(0)
    else:  # first the free source alone, so that the lattice cannot take its place
        found, normal = _descended(_first_guess(model, *priors[:2]), whiten, priors, 0.3, with_lattice=False)
    if whiten.scatter(found.channels) > 2 or (earlier and roughly):
        found, normal = _descended(found, whiten, priors, 0.3)
    suits_model = earlier or model.is_extended or _is_compact(model.sources(found.unknowns), window)
    for _ in range(3 if suits_model and not roughly else 0):
        found = SpotFrames(model, found.unknowns, found.true_storage())
        strict = _Whitening(window, found.channels, window.sensitivity_sd)
        whiten = strict.allowing_for(found.channels, scatter := strict.scatter(found.channels))
        found, normal = _descended(found, whiten, priors, 0.02)
        # Weights that allow for a misfit which has since gone leave the priors too much say.
        if strict.scatter(found.channels) > scatter / 1.5:
            break

    unknowns = found.unknowns
    is_free = np.flatnonzero((unknowns > priors[2])[: len(normal)] | (np.arange(len(normal)) < OWN))
    covariance = np.linalg.inv(normal[np.ix_(is_free, is_free)]) * whiten.scatter(found.channels) ** 2
    sd, peak_slopes = np.sqrt(covariance.diagonal()), model.peak_slopes(unknowns)[is_free]
    down, across = (np.square(axis.pixels - at) for axis, at in zip(window.axes, unknowns, strict=False))
    # Spots further off have their own fits.
    nearness = np.exp(-3 * np.add.outer(down, across) / window.reach_px**2)
    fit = SpotFit(
        window=window,
        prediction=found,
        sources=model.sources(unknowns),
        drive=DriveEstimate(Drive(*unknowns[SHIFT:SIZE].tolist()), Drive(*sd[SHIFT:SIZE].tolist())),
        power_sd_w=float(sd[POWER]),
        peak_sd_w=math.sqrt(max(peak_slopes @ covariance @ peak_slopes, 0.0)),
        misfit=whiten.misfit(found.channels, found.per_watt, nearness),
    )
    if fit.is_compact:
        return fit
    shadowed = nearness * over_neighbours(window.data.lost[window.part], np.maximum)
    return replace(fit, shadowed_w=whiten.misfit(found.channels, found.per_watt, shadowed).power_w)


def _is_contained(sources: Sources, window: Window) -> bool:
    return bool(sources.sigma_m[0] < window.reach_m / 4)


def _is_compact(sources: Sources, window: Window) -> bool:
    y_m, x_m, _, power_w = sources
    near_w = power_w[np.hypot(y_m - y_m[0], x_m - x_m[0]) < window.reach_m].sum()
    return _is_contained(sources, window) and bool(1.5 * power_w[0] > near_w)


def _first_guess(model: SpotModel, prior: Floats, prior_sd: Floats) -> SpotFrames:
    data, window, unknowns = model.setup.data, model.window, prior.copy()
    # Near zero a lag is just a shift, and the fit could not leave it.
    unknowns[LAG] = max(prior[LAG], prior_sd[LAG] / 2)
    unit = SpotFrames(model, unknowns).per_watt * window.trusted
    strength_k = data.strength[window.part] + data.noise
    straightened = data.images[:, *window.part] * (model.setup.emission.rise_k(strength_k) / strength_k)
    unknowns[POWER] = max(float(np.vdot(unit, straightened) / (np.vdot(unit, unit) + 1e-30)), 0.0)
    return SpotFrames(model, unknowns)


def _descended(
    found: SpotFrames,
    whiten: "_Whitening",
    priors: tuple[Floats, ...],
    enough: float,
    with_lattice: bool = True,
) -> tuple[SpotFrames, Floats]:
    """Until a step gains less than the share `enough` of the cost. Also returns the normal matrix."""
    rest, normal = whiten.residuals(found.channels), np.empty(0)
    lattice = whiten(*found.lattice_slopes()) if with_lattice else np.zeros((0, rest.size), np.float32)
    lattice_normal, count = lattice @ lattice.T, OWN + len(lattice)
    prior, prior_sd, lowest = (each[:count] for each in priors)
    # Each of the lattice's sources must earn one standard deviation, so that one shunt stays one source.
    toll = np.append(np.zeros(OWN), np.sqrt(lattice_normal.diagonal()))
    # A step goes only as far as the model is about linear.
    longest = np.array([1, 1, 0.5, *[found.model.pulse_s / 4] * 3, 1.5, 1])

    def cost(unknowns: Floats, rest: Floats) -> float:
        return float(rest @ rest + np.square((unknowns - prior) / prior_sd).sum() + 2 * toll @ unknowns)

    for _ in range(5):
        unknowns, slopes = found.unknowns[:count], whiten(found.slopes())
        before, normal = cost(unknowns, rest), np.empty((count, count))
        normal[:OWN, :OWN], normal[OWN:, OWN:] = slopes @ slopes.T, lattice_normal
        normal[OWN:, :OWN] = lattice @ slopes.T
        normal[:OWN, OWN:] = normal[OWN:, :OWN].T
        normal.flat[:: count + 1] += prior_sd**-2 + 1e-5 * normal.diagonal()
        gradient = np.append(slopes @ rest, lattice @ rest) - (unknowns - prior) / prior_sd**2 - toll
        # Levenberg's damping, while the fit is far off.
        damping = np.append(0.02 * max(before - rest.size, 0) / longest**2, np.zeros(count - POWER))
        step = bounded_step(normal + np.diag(damping), gradient, lowest - unknowns)
        step[:POWER] = step[:POWER].clip(-longest, longest)
        for share in (1, 0.3):
            moved = np.maximum(unknowns + share * step, lowest)
            tried = SpotFrames(found.model, np.append(moved, found.unknowns[count:]), found.storage)
            if cost(moved, tried_rest := whiten.residuals(tried.channels)) < before:
                found, rest = tried, tried_rest
                break
        after = cost(found.unknowns[:count], rest)
        if not after < (1 - enough) * before or after < 10 * enough * rest.size:
            break
    return found, normal


class _Whitening:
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
