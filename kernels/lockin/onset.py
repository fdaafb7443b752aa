"""Finding when the pulses began, from how one spot's temperature went."""

from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..fitting import bounded_step
from ..thermal.transient import gaussian_mixture, pulse_response
from .demodulate import Demodulated
from .timing import Drive, PulsedTiming

_SPREADS = np.geomspace(0.004, 16, 13)  # of the source, in pulse lengths: from a point to the whole cell
LEAST_FRAMES = 8  # to tell when the pulses came: twice the unknowns of that
_NEAR = 0.2  # the misfit of a shunt whose pulses are about a tenth of their length off
_STEPS_PER_PULSE = 80  # of the templates: much finer than the fit needs for its start
_MOST_PULSES, _MOST_FRAMES, _MOST_STARTS, _MOST_POINTS = 32, 256, 1500, 8192  # they bound the time


def misfits(
    series_k: Floats, time_s: Floats, pattern_s: Floats, starts_s: Floats, lag_s: float = 0.0
) -> Floats:
    """For each start, the share of the time series' variance that no source of any size explains.

    `pattern_s` holds the pulses, with the first starting at 0. Offset and drift are left out of account.
    """
    after_s, templates = _templates(pattern_s[:_MOST_PULSES].round(7).tobytes(), lag_s)
    known_s = after_s[-1] + starts_s.min() if len(pattern_s) > _MOST_PULSES else np.inf
    used = slice(min(max(int(np.searchsorted(time_s, known_s)), 4), _MOST_FRAMES))
    time_s, series_k = time_s[used], series_k[used]
    since_s = time_s - starts_s[:, None]
    series = _detrended(np.array([np.interp(since_s, after_s, template) for template in templates]), time_s)
    series_k = _detrended(series_k, time_s)
    explained = np.maximum(series @ series_k, 0) ** 2 / (np.square(series).sum(axis=-1) + 1e-12)
    return 1 - explained.max(axis=0) / (series_k @ series_k + 1e-30)


def find_start(
    series_k: Floats, time_s: Floats, pattern_s: Floats, lag_s: float = 0.0
) -> tuple[float, float]:
    """The first pulse's start on the frames' clock, and its misfit."""
    pulse_s = float(pattern_s[0, 1])
    first_s, last_s = time_s[0] - 2 * pulse_s, time_s[:_MOST_FRAMES][-1] - pulse_s / 2
    count = min(int((last_s - first_s) / pulse_s * _STEPS_PER_PULSE / 4) + 2, _MOST_STARTS)
    starts_s = np.linspace(first_s, last_s, count)
    rough_s = starts_s[misfits(series_k, time_s, pattern_s, starts_s, lag_s).argmin()]
    starts_s = rough_s + (starts_s[1] - starts_s[0]) * np.linspace(-1, 1, 21)
    misfit = misfits(series_k, time_s, pattern_s, starts_s, lag_s)
    return float(starts_s[misfit.argmin()]), float(misfit.min())


@lru_cache(maxsize=4)
def _templates(pattern: bytes, lag_s: float) -> tuple[Floats, Floats]:
    pattern_s = np.frombuffer(pattern).reshape(-1, 2)
    pulse_s = float(pattern_s[0, 1])
    end_s = pattern_s[-1, 1] + 4 * pulse_s
    after_s = np.linspace(0, end_s, min(round(end_s / pulse_s * _STEPS_PER_PULSE) + 1, _MOST_POINTS))
    mixtures = (gaussian_mixture(spread * pulse_s) for spread in _SPREADS)
    templates = np.array(
        [pulse_response(rates, after_s, pattern_s, lag_s, 0.0) @ weights for rates, weights in mixtures]
    )
    return after_s, templates / templates.max(axis=1, keepdims=True)


def _detrended(series: Floats, time_s: Floats) -> Floats:
    trend = time_s - time_s.mean()
    series = series - series.mean(axis=-1, keepdims=True)
    return series - (series @ trend / (trend @ trend))[..., None] * trend


def how_late_s(demodulated: Demodulated, pixel: tuple[int, int], drive: Drive) -> float | None:
    """If this pixel shows the pulses far off, as after a lost first frame. A fit finds what is near."""
    timing, frames, blind = demodulated.timing, demodulated.frames, demodulated.blind
    if frames is None or blind is None or not isinstance(timing, PulsedTiming) or len(frames) < LEAST_FRAMES:
        return None
    seen = timing.precision * frames.at(np.array([np.ravel_multi_index(pixel, frames.first.shape)]))

    def misfit(later_s: float) -> float:
        """Of a spot that stores its heat, follows the bias at once, or anything between."""
        rates = np.array([0.1, 1, 10]) / timing.pulse_s
        series = timing.precision * timing.response(rates, drive.later(later_s))
        series = np.hstack([series, seen])
        series -= blind @ (blind.T @ series)
        series /= np.linalg.norm(series, axis=0) + 1e-30
        products = series.T @ series + 1e-12 * np.eye(4)
        amounts = bounded_step(products[:-1, :-1], products[:-1, -1], np.zeros(3))
        return float(np.linalg.norm(series @ np.append(amounts, -1)))

    stated = misfit(0.0)
    if stated < _NEAR or misfit(timing.pulse_s / 10) < _NEAR:  # supplies are late, not early
        return None
    tries_s = timing.pulse_s * np.linspace(-2, 2, 41)
    found = [misfit(later_s) for later_s in tries_s]
    return drive.late_s + float(tries_s[np.argmin(found)]) if min(found) < stated / 2 else None
