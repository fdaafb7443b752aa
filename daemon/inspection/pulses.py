"""When the pulses came, roughly, from the raw frames. The fit of a spot then refines it."""

from collections.abc import Sequence

import numpy as np

from ...kernels.arrays import Counts, Floats
from ...kernels.lockin.onset import LEAST_FRAMES, find_start
from ...kernels.radiometry.radiance import Radiance
from .station_model import StationModel

_NO_FIT = 0.3  # of a time series' variance, left unexplained: then it does not follow the pulses at all
_MOST_FRAMES = 256  # bounds the time


def find_pulses(station: StationModel, frames: Sequence[Counts], time_s: Sequence[float]) -> Floats:
    """[tester]'s pulses, where the liveliest pixel or the mean shows them, or else after its delay."""
    tester, radiance = station.settings.tester, station.radiance
    pattern_s = np.array(tester.pulses_from(0))
    fits = [(time_s[0] + tester.delay_ms / 1e3 if time_s else 0.0, _NO_FIT)]
    if len(frames) >= LEAST_FRAMES:
        frames = [radiance.radiometer.correct(frame) for frame in frames[:_MOST_FRAMES]]
        means = np.array([radiance.of_counts(frame).mean(axis=1).mean(dtype=float) for frame in frames])
        for series in (_series(radiance, frames, _liveliest(frames)), means):
            fits.append(
                find_start(
                    series, np.array(time_s[: len(frames)]), pattern_s, station.settings.camera.lag_ms / 1e3
                )
            )
    return pattern_s + min(fits, key=lambda fit: fit[1])[0]


def _series(radiance: Radiance, frames: Sequence[Counts], pixel: Sequence[int]) -> Floats:
    return radiance.of_counts(np.array([frame[*pixel] for frame in frames])).astype(float)


def _liveliest(frames: Sequence[Counts]) -> tuple[int, int]:
    """A pixel that changes much, and whose neighbours do too."""
    lowest, highest = frames[0].copy(), frames[0].copy()
    for frame in frames[1:]:
        np.minimum(lowest, frame, out=lowest)
        np.maximum(highest, frame, out=highest)
    peak_to_peak = highest - lowest
    tall = np.minimum(peak_to_peak[1:], peak_to_peak[:-1])
    square = np.minimum(tall[:, 1:], tall[:, :-1])
    row, column = divmod(int(square.argmax()), square.shape[1])
    down, right = divmod(int(peak_to_peak[row : row + 2, column : column + 2].argmin()), 2)
    return row + down, column + right
