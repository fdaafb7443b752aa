"""The steady state of a cell whose reverse current depends on its temperature, point by point.

Each point's power is the tester's times exp(α (T − T_tested)). From the tester's power the passes climb to
the coolest steady state, which is the one that a real cell reaches. If they climb until the silicon melts,
there is none.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Mask
from ..reasons import Reason, Refusal
from .grids import Grids
from .heat import Load, PowerField, Sources, Spot
from .modes import cosines
from .smooth import SmoothState
from .solver import Peak, SteadySolver, Temperatures

_MELTING_K = 1687.0  # silicon's
_SMALLEST_M = 1e-4  # a source spreads through the wafer's depth, so it is never a point in the plane
_TOLERANCE = 1e-3  # of the power's logarithm
_MOST_PASSES = 40  # only a cell on the brink of runaway needs more
_LEAP = -0.95, 3.0  # how many of its last steps a pass may go back, or ahead
_LONGEST_STEP = 1.5  # of a logarithm, in one pass
_MOST_GAIN = 0.98  # keeps 1 / (1 − gain) finite
_NO_SOURCES = Sources(*np.empty((4, 0)))

LoadAt = Callable[[float], Load]  # for the factor by which the whole reverse current has grown


@dataclass(frozen=True)
class Settled:
    """On runaway, all is as if the current had stayed the tester's: a lower bound."""

    field: PowerField  # at the tester's voltage, and the steady temperatures
    load: Load
    temperatures: Temperatures
    growth: float = 1.0  # of the reverse current at a given voltage
    loop_gain: float = 0.0  # the kelvins that one kelvin more adds through the current; runaway sets in at 1
    runaway: bool = False

    @property
    def amplification(self) -> float:
        """Of a small change in the tester's power, by the feedback."""
        return 1 / (1 - min(self.loop_gain, _MOST_GAIN))


def settle(
    solver: SteadySolver, field: PowerField, load_at: LoadAt, start: SmoothState | None = None
) -> Settled:
    """Each `Peak.own_k` and `conducted_k` is amplified by 1 / (1 − its loop gain)."""
    load = load_at(1.0)
    cold = Settled(field, load, solver.solve(field, load, start))
    if not solver.mounted.sheet.cell.reverse_current_per_k or not field.smooth.any():
        return cold
    loop, smooth = _Loop(solver, field, load_at), cold.temperatures.smooth
    found = loop.settle(smooth)
    if found and found.temperatures.smooth.position is not smooth.position:
        found = loop.settle(found.temperatures.smooth)
    return found or replace(cold, loop_gain=1.0, runaway=True)


class _Loop:
    """Its unknowns are the logarithms of the power's factors: each source's, then each coarse point's."""

    def __init__(self, solver: SteadySolver, field: PowerField, load_at: LoadAt) -> None:
        self._solver, self._field, self._load_at, self._sheet = solver, field, load_at, solver.mounted.sheet
        self._per_k, coarse = self._sheet.cell.reverse_current_per_k, solver.grids.coarse
        self._sources = reduce(Sources.joined, (spot.sources for spot in field.spots), _NO_SOURCES)
        ends = np.cumsum([0, *(spot.sources.power_w.size for spot in field.spots)])
        self._count, self._of_spots = int(ends[-1]), [slice(*pair) for pair in pairwise(ends)]
        self._counted = _counted_once(field.spots)
        counted = self._sources._replace(power_w=self._counted * self._sources.power_w)
        self._rest_w_m2 = coarse.dct.inverse(field.smooth - counted.smooth_modes(solver.grids))
        # The map's noise sums to nothing, so it must not add to the rest's share of the current.
        rest = np.maximum(self._rest_w_m2.ravel(), 1e-20, dtype=float)
        rest_w = max(float(self._rest_w_m2.mean()) * coarse.height_m * coarse.width_m, 1e-20)
        self._shares = np.r_[counted.power_w, rest_w * rest / rest.sum()]
        self._shares /= max(self._shares.sum(), 1e-20)
        variance_m2 = np.maximum(self._sources.sigma_m, _SMALLEST_M) ** 2
        self._waves = [
            cosines(at_m, k) * np.exp(-0.5 * np.outer(variance_m2, k**2))
            for at_m, k in ((self._sources.y_m, coarse.ky), (self._sources.x_m, coarse.kx))
        ]
        self._mutual = [_mutual_spread(solver.grids, spot) for spot in field.spots]
        self._logs = np.zeros(self._shares.size)

    def settle(self, smooth: SmoothState) -> Settled | None:
        """From the solved state for the present factors. None if there is no steady one."""
        load, before = self._load_at(self._growth), None
        for _ in range(_MOST_PASSES):
            rises_k, _ = self._rises_k(smooth, load)
            if self._per_k > 0 and not self._sheet.base_k + rises_k.max() < _MELTING_K:
                return None
            logs = self._per_k * (np.minimum(self._sheet.base_k + rises_k, _MELTING_K) - self._field.tested_k)
            residual = logs - self._logs
            # Where there is next to no power, the factor follows the temperature and changes nothing.
            weights = np.abs(self._shares) * np.exp(np.maximum(logs, self._logs))
            if math.sqrt(weights @ residual**2 / weights.sum()) < _TOLERANCE:
                return self._settled(smooth, load)
            step = residual + (_leap(residual, logs, *before, weights) if before else 0)
            before, self._logs = (residual, logs), self._logs + step.clip(-_LONGEST_STEP, _LONGEST_STEP)
            load = self._load_at(self._growth)
            smooth = self._solver.smooth_state(self._heated(), load, smooth)
        if self._per_k < 0:
            raise Refusal(
                Reason.NO_CONVERGENCE, "No steady current was found: check cell.reverse_current_per_k."
            )
        return None

    @property
    def _growth(self) -> float:
        factors = np.exp(self._logs)
        return float(np.clip(self._shares @ factors, factors.min(), factors.max()))

    @property
    def _powers_w(self) -> Floats:
        return self._sources.power_w * np.exp(self._logs[: self._count])

    def _at_sources(self, modes: Floats) -> Floats:
        return (self._waves[0] @ modes * self._waves[1]).sum(axis=1)

    def _rises_k(self, smooth: SmoothState, load: Load) -> tuple[Floats, Floats]:
        """For each unknown, and the sharp part of each source's in Kirchhoff's variable."""
        if not self._count:
            return smooth.cell_k.ravel(), np.empty(0)
        powers_w = load.scale * self._powers_w
        spread_w_m2 = np.zeros((max(map(len, self._mutual)), self._count))  # a chamfer has more terms
        for mutual, own in zip(self._mutual, self._of_spots, strict=True):
            spread_w_m2[: len(mutual), own] = mutual @ powers_w[own]
        under_k = self._at_sources(smooth.modes[0])[None]
        sources_k, _, sharp_k = self._solver.rises_k(under_k, spread_w_m2, self._field.thickness)
        return np.r_[sources_k, smooth.cell_k.ravel()], sharp_k

    def _heated(self) -> PowerField:
        """Without spots."""
        grids = self._solver.grids
        factors = np.exp(self._logs[self._count :]).reshape(grids.coarse.shape)
        smooth = grids.coarse.dct.forward(factors * self._rest_w_m2)
        smooth += self._sources._replace(power_w=self._counted * self._powers_w).smooth_modes(grids)
        return replace(
            self._field, smooth=smooth, spots=(), noise_k=self._field.noise_k * float(factors.max())
        )

    def _settled(self, smooth: SmoothState, load: Load) -> Settled:
        grids, spots = self._solver.grids, []
        for spot, own in zip(self._field.spots, self._of_spots, strict=True):
            sources = spot.sources._replace(power_w=self._powers_w[own])
            spread_w_m2 = sources.spread_w_m2(grids, spot.y_m, spot.x_m, spot.chamfer)
            spots.append(replace(spot, sources=sources, spread_w_m2=spread_w_m2))
        field = replace(self._heated(), spots=tuple(spots))
        found = self._solver.solve(field, load, smooth)
        gains = self._loop_gains(field, load, found.smooth)
        peaks = tuple(self._amplified(peak, gains) for peak in found.peaks)
        return Settled(field, load, replace(found, peaks=peaks), self._growth, float(gains.max()))

    def _loop_gains(self, field: PowerField, load: Load, smooth: SmoothState) -> Floats:
        """For each unknown: α · dT / d ln(power), less what the circuit takes back of more current."""
        solver, (rises_k, sharp_k) = self._solver, self._rises_k(smooth, load)
        psf = solver.linear_psf(smooth, field.thickness)
        own = solver.linear_answer(load.scale * field.smooth, psf, smooth.position)
        own_k = np.r_[self._at_sources(own) + sharp_k, solver.grids.coarse.dct.inverse(own).ravel()]
        more = self._load_at(1.01 * self._growth).scale / load.scale if load.scale else 1.0
        allowed = max(1.01 * more - 1, 0) / 0.01
        return np.clip(self._per_k * allowed * self._sheet.stretch(rises_k) * own_k, 0, _MOST_GAIN)

    def _amplified(self, peak: Peak, gains: Floats) -> Peak:
        grids = self._solver.grids
        near = np.hypot(self._sources.y_m - peak.y_m, self._sources.x_m - peak.x_m) < grids.split_m
        under = gains[self._count :].reshape(grids.coarse.shape)[grids.coarse.nearest(peak.y_m, peak.x_m)]
        left = 1 - float(gains[: self._count][near].max(initial=under))
        return replace(peak, own_k=peak.own_k / left, conducted_k=peak.conducted_k / left)


def _counted_once(spots: tuple[Spot, ...]) -> Mask:
    """Overlapping spots describe some power twice. It counts for the one whose first source is nearest."""
    firsts_m = np.array([complex(spot.sources.y_m[0], spot.sources.x_m[0]) for spot in spots])
    counted = [
        np.abs(np.subtract.outer(spot.sources.y_m + 1j * spot.sources.x_m, firsts_m)).argmin(axis=1) == number
        for number, spot in enumerate(spots)
    ]
    return np.concatenate([np.empty(0, bool), *counted])


def _mutual_spread(grids: Grids, spot: Spot) -> Floats:
    """(term, source, source): `Sources.spread_w_m2` of one watt in the second, averaged over the first."""
    sources, coarse = spot.sources, grids.coarse
    variance_m2 = np.maximum(sources.sigma_m, _SMALLEST_M) ** 2
    pair_m2 = np.add.outer(grids.gaussians.variances_m2, np.add.outer(variance_m2, variance_m2))

    def along(at_m: Floats, from_m: Floats, size_m: float) -> Floats:
        mirror_m = np.where(from_m < size_m / 2, -from_m, 2 * size_m - from_m)
        squares_m2 = np.array([np.subtract.outer(at_m, each_m) ** 2 for each_m in (from_m, mirror_m)])
        return np.exp(-0.5 * np.minimum(squares_m2[:, None] / pair_m2, 100), dtype=np.float32).sum(axis=0)

    def spread(y_m: Floats, x_m: Floats) -> Floats:
        down, across = along(sources.y_m, y_m, coarse.height_m), along(sources.x_m, x_m, coarse.width_m)
        return down / (2 * np.pi * pair_m2) * across

    own = spread(sources.y_m, sources.x_m)
    if not spot.chamfer:
        return own
    twin, sink = (
        weights * spread(y_m, x_m)
        for y_m, x_m, weights in spot.chamfer.images(sources.y_m, sources.x_m, pair_m2)
    )
    return np.concatenate([own, twin + sink])


def _leap(residual: Floats, logs: Floats, old_residual: Floats, old_logs: Floats, weights: Floats) -> Floats:
    """The secant method's addition to a plain pass. On a convex curve it stays below the coolest root."""
    change = residual - old_residual
    steps = -(weights * residual) @ change / max(weights @ change**2, 1e-300)
    if steps < 0 and (weights * residual) @ old_residual > 0:
        return 0 * logs  # the passes grow, and going back would lead to a state that is not stable
    return np.clip(steps, *_LEAP) * (logs - old_logs)
