"""Frames to channels: a few weighted sums that hold every time series that heat can make, and nothing else.

The weights are orthonormal, so the channels' noise is equal and independent. They are blind to each pixel's
offset and drift, and to the table's shake, unless that is taken off the frames. Models are weighted alike, so
what is left out biases nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..reasons import Reason, Refusal
from .changes import Changes
from .timing import Drive, PeriodicTiming, PulsedTiming, Timing

_MOST_CHANNELS = 6  # they hold over 99 % of any source's time series, also if it is a tenth of a pulse off
_RATES = np.geomspace(1e-3, 100, 12)  # per pulse length: from stored heat to detail that follows at once
_BENDS_AFTER_S = 0.2  # a cell cools within seconds, so over a longer burst its drift is no straight line
_CLEAR_SIGMAS = 3.0  # of shake in one pixel: less passes for noise
_WELL_SPARED = 0.7  # of any heat: with less, simulated cells read better from steadied frames
_BESIDE_HEAT = 0.1  # of the steep pixels: so many may stir for a defect, as beside a crack
_LEAST_RESPONSE = 0.05  # of what one frame with the bias and one without would show
OUT_OF_STEP = "let the table settle first, or change the pulses' period"


@dataclass(frozen=True)
class Demodulated:
    """A burst as channels, with the weights that made them."""

    images: Floats  # (channel, row, column), in apparent kelvin: radiance, scaled at the cell's temperature
    weights: Floats  # (channel, frame)
    timing: Timing
    # A finished lock-in measurement has no unit, and none of these:
    frames: Changes | None = None  # times `unit_k`, apparent kelvin
    unit_k: float = 1.0
    blind: Floats | None = None  # (frame, any), orthonormal: the offset, the drift and the shake
    trends: int = 0  # how many of them, the first, are the offset and the drift
    moves_px: Floats | None = None  # (band, frame, 2); None if they are too small to matter
    starts_cold: bool = False  # whether the first frame was taken before any heat
    shake_sigmas: float = 0.0  # what the shake would make of a steep pixel's channels, were it not steadied

    def response(self, rates: Floats, drive: Drive) -> Floats:
        """(channel, rate), in seconds: see `thermal.transient`."""
        return self.weights @ self.timing.response(rates, drive)

    def spared(self, drive: Drive) -> float:
        """The least share of any time series of heat that is left beside the shake."""
        if self.blind is None or self.moves_px is None or not isinstance(self.timing, PulsedTiming):
            return 1.0
        series = self.timing.precision * self.timing.response(_RATES / self.timing.pulse_s, drive)
        return _spared(_without(series, self.blind[:, : self.trends]), self.blind[:, self.trends :])


class Shake(NamedTuple):
    """Time series are in units of a pixel's noise."""

    moves_px: Floats  # (band, frame, 2)
    series: Floats  # (frame, any): what the moves would do to a pixel on an edge
    steadied: Callable[[Floats], Changes]  # the frames, less such moves
    unrest: Callable[[Changes], Floats]  # (frame, pixel): what the steep pixels of these frames do


def demodulate(
    frames: Changes, unit_k: float, timing: PulsedTiming, drive: Drive, shake: Shake
) -> Demodulated:
    if timing.time_s[-1] <= drive.late_s or timing.time_s[0] >= timing.pulses_s[-1, 1] + drive.late_s:
        raise Refusal(Reason.BAD_TIMING, "No frame was taken during the pulses: check the trigger's delay.")
    step_s, rates = timing.pulse_s / 10, _RATES / timing.pulse_s
    changes = np.vstack([np.zeros(3), np.eye(3), [-1, 0, 0]]) * step_s
    series = [timing.precision * timing.response(rates, Drive(*(drive + change))) for change in changes]
    series = np.hstack(series) * np.tile(rates + 1 / timing.pulse_s, len(changes))

    trends = _trends(timing, series[:, 0])
    blind = np.linalg.qr(timing.precision * trends)[0]
    if not _weakest(_without(series, blind)) >= _LEAST_RESPONSE:
        raise Refusal(
            Reason.TOO_FEW_FRAMES,
            f"The {timing.time_s.size} frames do not show the cell both with and without bias: "
            "check the trigger's delay and the link to the camera.",
        )
    shakes, strengths, _ = np.linalg.svd(
        _without(timing.precision * shake.series, blind), full_matrices=False
    )
    shakes = shakes[:, strengths > _CLEAR_SIGMAS][:, : (len(frames) - blind.shape[1]) // 2]
    moves = shake.moves_px if shakes.size else None
    # Being blind to shake holds whatever moves, and however. But shake in step would take the heat with it.
    if _spared(_without(series[:, : _RATES.size], blind), shakes) < _WELL_SPARED:
        # The rest of the moves is noise, which steadying would put on every edge.
        noise_px = _without(timing.precision * shake.moves_px, np.hstack([blind, shakes])) / timing.precision
        frames = shake.steadied(shake.moves_px - noise_px)
        is_left = np.abs(shakes.T @ (timing.precision * shake.unrest(frames))) > _CLEAR_SIGMAS
        shakes = shakes[:, is_left.mean(axis=1) > _BESIDE_HEAT]
    blind = np.hstack([blind, shakes])
    series = _without(series, blind)
    if not _weakest(series) >= _LEAST_RESPONSE:
        raise Refusal(Reason.POOR_FIT, f"The cell shakes in step with the pulses: {OUT_OF_STEP}.")
    basis, strengths, _ = np.linalg.svd(series, full_matrices=False)
    weights = (timing.precision * basis[:, strengths > 1e-3 * strengths[0]][:, :_MOST_CHANNELS]).T
    images = frames.weighted(unit_k * weights)
    starts_cold = bool(timing.time_s[0] <= drive.late_s + step_s / 10)
    sigmas = float(np.linalg.norm(weights @ shake.series))
    return Demodulated(
        images, weights, timing, frames, unit_k, blind, trends.shape[1], moves, starts_cold, sigmas
    )


def from_lock_in(in_phase: Floats, quadrature: Floats, frequency_hz: float) -> Demodulated:
    """A finished measurement's 0° and −90° images, as channels."""
    if in_phase.ndim != 2 or in_phase.shape != quadrature.shape or min(in_phase.shape) < 8:
        raise Refusal(Reason.BAD_FRAMES, "The two lock-in images must be of one size, at least 8 × 8.")
    pair = np.array([in_phase, quadrature], float)
    if not (np.isfinite(pair).all() and math.isfinite(frequency_hz)):
        raise Refusal(Reason.NOT_FINITE, "The lock-in images or their frequency hold NaN or infinity.")
    if not 1e-3 <= frequency_hz <= 1e4:
        raise Refusal(Reason.BAD_TIMING, f"A lock-in frequency of {frequency_hz:g} Hz is not believable.")
    if not np.ptp(pair, axis=(1, 2)).any():
        raise Refusal(
            Reason.BLANK_FRAMES, "The lock-in images are the same in every pixel: export them anew."
        )
    return Demodulated(
        (pair / np.abs(pair).max()).astype(np.float32), np.eye(2), PeriodicTiming(frequency_hz)
    )


def lock_in_weights(demodulated: Demodulated) -> Floats:
    """(2, channel): for the 0° and −90° images. Of two frames, their difference and 0.

    Heat that piles up over the periods counts as drift.
    """
    timing, to_frames = demodulated.timing, np.linalg.pinv(demodulated.weights)
    if isinstance(timing, PeriodicTiming):
        return np.eye(2)
    if len(to_frames) == 2:
        return np.array([[-1.0, 1.0], [0.0, 0.0]]) @ to_frames
    count = len(timing.pulses_s)
    period_s = timing.pulses_s[-1, 0] / (count - 1) if count > 1 else 2 * timing.pulse_s
    periods = timing.time_s / period_s
    phase = 2 * np.pi * (periods - timing.pulse_s / period_s / 2)
    waves = timing.mean((np.array([np.cos(phase), np.sin(phase)]) * ((periods >= 0) & (periods < count))).T)
    weights = 2 * waves.T / max(float(np.square(waves).sum()), 1.0)
    if demodulated.trends > 1:
        drift = timing.mean(periods[:, None])
        ripple = timing.response(np.zeros(1), Drive(0, 0, 0)) / timing.pulse_s - drift
        regression = np.linalg.pinv(np.hstack([np.ones_like(drift), drift, ripple, waves]), rcond=0.02)
        weights -= np.outer(weights @ (drift - drift.mean()), regression[1])
    return weights @ to_frames


def _trends(timing: PulsedTiming, stored_heat: Floats) -> Floats:
    """As many as leave some stored heat to be seen, with frames to spare."""
    span_s = np.ptp(timing.time_s)
    powers = timing.mean(np.vander((timing.time_s - timing.time_s.mean()) / span_s, 3, increasing=True))
    most = 3 if span_s > _BENDS_AFTER_S and len(powers) >= 16 and len(timing.pulses_s) > 1 else 2
    for count in range(most if len(powers) >= 6 else 1, 1, -1):
        blind = np.linalg.qr(timing.precision * powers[:, :count])[0]
        if np.linalg.norm(_without(stored_heat, blind)) >= 3 * _LEAST_RESPONSE:
            return powers[:, :count]
    return powers[:, :1]


def _without(series: Floats, blind: Floats) -> Floats:
    return series - blind @ (blind.T @ series)


def _spared(series: Floats, shakes: Floats) -> float:
    return float((np.linalg.norm(_without(series, shakes), axis=0) / np.linalg.norm(series, axis=0)).min())


def _weakest(series: Floats) -> float:
    return float(np.linalg.norm(series[:, : _RATES.size], axis=0).min())
