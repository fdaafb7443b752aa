"""When the pulses began, from the heat around a shunt.

Heat spreads but stays in the cell, so its sum rises steadily in a pulse and rests between two. The
corners of that staircase place the pulses to a small part of a frame, whatever the shunt's shape.
That is closer than one pixel's time series (lockin/onset.py) gets, but it needs a strong shunt.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .errors import FitError
from .robust import rms

MIN_FRAMES = 8
_MIN_STEP = 15.0  # one pulse's heat, in residuals


@dataclass(frozen=True)
class Delay:
    """When the pulses began, from the first frame."""

    start_s: float
    residual: float  # as a share of one pulse's heat


def sensed_s(time_s: Floats, pulses_s: Floats, lag_s: float) -> Floats:
    """How long the bias has been on, behind the detector's lag."""
    total_s = np.zeros_like(time_s)
    for sign, switch_s in zip([1, -1] * len(pulses_s), pulses_s.ravel(), strict=True):
        since_s = np.maximum(time_s - switch_s, 0)
        total_s += sign * (since_s + lag_s * np.expm1(-since_s / lag_s) if lag_s else since_s)
    return total_s


def fit_delay(time_s: Floats, heat: Floats, pulses_s: Floats, lag_s: float) -> Delay:
    """`pulses_s` begin at zero. The heat may have any unit, offset and steady drift."""
    if len(time_s) < MIN_FRAMES:
        raise FitError(f"the delay needs at least {MIN_FRAMES} frames")
    trend = np.linalg.qr(np.vander(time_s - time_s.mean(), 2))[0]
    heat = heat - trend @ (trend.T @ heat)
    pulse_s = pulses_s[0, 1]

    def fit(start_s: float) -> tuple[float, float]:
        stairs = sensed_s(time_s - start_s, pulses_s, lag_s)
        stairs -= trend @ (trend.T @ stairs)
        rate = max(stairs @ heat, 0) / (stairs @ stairs + (1e-3 * pulse_s) ** 2)
        return rms(heat - rate * stairs), rate

    first_s, last_s = time_s[0] - pulses_s[:2, 1].max(), time_s[-1]
    starts_s = np.linspace(first_s, last_s, min(int(8 * (last_s - first_s) / pulse_s), 2000) + 50)
    for _ in range(4):
        best = int(np.argmin([fit(start_s)[0] for start_s in starts_s]))
        starts_s = np.linspace(starts_s[max(best - 1, 0)], starts_s[min(best + 1, len(starts_s) - 1)], 21)
    residual, rate = fit(starts_s[10])
    if rate * pulse_s <= _MIN_STEP * residual:
        raise FitError(
            "the frames do not show [tester]'s pulses: use a cell with a shunt of 1 W or more, "
            "and check pulses, pulse_ms, period_ms and camera.lag_ms"
        )
    return Delay(float(starts_s[10]), float(residual / (rate * pulse_s)))
