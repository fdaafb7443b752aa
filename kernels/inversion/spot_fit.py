"""Fitting a `SpotModel` to its window, by bounded Gauss–Newton steps.

No source has negative power, so the lattice stays empty around an isolated shunt. Hidden and bad pixels
have no weight.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..fitting import bounded_step
from ..lockin.timing import Drive, DriveEstimate
from ..sampling import over_neighbours
from ..thermal.heat import Sources
from .preprocess import WELL_ABOVE_NOISE
from .spot_frames import SpotFrames
from .spot_model import LAG, OWN, POWER, SHIFT, SIZE, SpotModel
from .whitening import Misfit, Whitening
from .window import Window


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
    whiten = Whitening(window, window.data.images[:, *window.part], np.minimum(window.sensitivity_sd, 0.05))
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
        strict = Whitening(window, found.channels, window.sensitivity_sd)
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
    whiten: Whitening,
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
