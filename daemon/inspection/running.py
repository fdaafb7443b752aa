"""The running estimate of a station: its ratio of electrical to thermal power, its lens and its timing."""

import math
from collections import deque
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from ...acquisition.recording import GainPrior, Recording, TimingPrior
from ...config.analysis import Analysis
from ...config.settings import Settings
from ...kernels.fitting import MAD_TO_SD
from ...kernels.geometry.lens import Lens
from ...kernels.inversion.calibration import Estimate
from ...kernels.lockin.timing import Drive, DriveEstimate
from .verdict import Verdict

_CELL_TO_CELL = 0.025  # an assumption of how far the gain differs between cells of one product
_DRIFT_PER_CELL = 0.001  # an assumption: the estimate then follows a change within some fifty cells
_LENS_DRIFT = 0.01  # for each cell, of what is unknown at the start: without edges, it is all lost in a shift
_FARTHEST_SIGMAS = 2.0  # a window that keeps getting dirtier must end in errors, not be learnt
_MEMORY, _RUN_SIGMAS = 0.8, 3.0  # an EWMA control chart's usual design: a false alarm in 1,000 cells
_TIMED_CELLS = 25  # their median leaves a fifth of what the settings leave open


class Priors(NamedTuple):
    """What was known of the station before a cell. None: what the settings say."""

    gain: GainPrior | None = None
    lens: Lens | None = None
    timing: TimingPrior | None = None

    @classmethod
    def of(cls, recording: Recording) -> "Priors":
        return cls(recording.gain_prior, recording.lens_prior, recording.timing_prior)

    def kept_with(self, recording: Recording) -> Recording:
        return replace(recording, gain_prior=self.gain, lens_prior=self.lens, timing_prior=self.timing)

    def expected_gain(self, analysis: Analysis) -> Estimate:
        return (
            Estimate(*astuple(self.gain)) if self.gain else Estimate(analysis.gain, analysis.gain_uncertainty)
        )

    def expected_drive(self, settings: Settings, pulse_s: float, late_s: float | None) -> DriveEstimate:
        """`late_s` is how late a search found the pulses, or None if they are taken as stated."""
        stated = _stated_timing(settings, pulse_s)
        mean, sd = _drive(self.timing) if self.timing else stated
        if late_s is None:
            return DriveEstimate(mean, sd)
        sd = sd._replace(shift_s=max(pulse_s / 5, stated.sd.shift_s))
        return DriveEstimate(Drive.of(late_s, mean.rise_s, mean.lag_s), sd)


class RunningEstimate:
    """Kalman filters on the gain's logarithm and on the lens, and the timing's median.

    They start from the settings.
    """

    def __init__(self, settings: Settings) -> None:
        self._analysis = analysis = settings.analysis
        self._change, self._variance = 0.0, analysis.gain_uncertainty**2
        self._run = 0.0  # the latest cells' surprise, in its own standard deviations
        self._lens: Lens | None = None
        self._stated = _stated_timing(settings, settings.tester.pulse_ms / 1e3)
        self._timings_s: deque[Drive] = deque(maxlen=_TIMED_CELLS)

    def priors(self) -> Priors:
        return Priors(self.gain(), self._lens, self._timing())

    def gain(self) -> GainPrior:
        uncertainty = min(math.sqrt(self._variance + _CELL_TO_CELL**2), self._analysis.gain_uncertainty)
        return GainPrior(self._analysis.gain * math.exp(self._change), uncertainty)

    def _timing(self) -> TimingPrior | None:
        """A median, because metal on a shunt can pass for another timing. That takes three cells."""
        if (count := len(self._timings_s)) < 3:
            return None
        median_s = np.median(self._timings_s, axis=0)
        scatter_s = MAD_TO_SD * np.median(np.abs(self._timings_s - median_s), axis=0)
        sd_s = np.hypot(scatter_s, np.divide(self._stated.sd, [count, *[math.sqrt(count)] * 2]))
        return TimingPrior(*median_s.tolist(), *sd_s.tolist())

    def update(self, verdict: Verdict) -> None:
        timing = verdict.timing
        if timing and verdict.hot_spots and not verdict.lower_bound:  # others echo the estimate
            self._timings_s.append(Drive.of(timing.late_ms / 1e3, timing.rise_ms / 1e3, timing.lag_ms / 1e3))
        if (optics := verdict.optics) is not None:
            # The verdict's lens has this estimate in it already.
            lens = Lens(**optics.model_dump(include=set(Lens._fields)))
            drift = (_LENS_DRIFT * each for each in Lens.guessed(0.0)[4:])
            self._lens = Lens(*lens[:4], *map(math.hypot, lens[4:], drift))
        # Most cells of a good line are too faint to tell the gain, and it drifts all the same.
        self._variance = min(self._variance + _DRIFT_PER_CELL**2, self._analysis.gain_uncertainty**2)
        seen = verdict.calibration
        if seen is None or seen.own_gain is None or seen.own_uncertainty is None or verdict.lower_bound:
            return
        surprise = math.log(seen.own_gain / self.gain().gain)
        # A cell far off, as with a wrong reading, counts as one three standard deviations off.
        variance = max(self._variance + _CELL_TO_CELL**2 + seen.own_uncertainty**2, surprise**2 / 9)
        # A run of dim cells is a new lot or a dirty window, so the gain is learnt anew. A run of bright ones
        # may be a meter that reads low, and is followed only slowly.
        self._run = _MEMORY * self._run + math.sqrt(1 - _MEMORY**2) * surprise / math.sqrt(variance)
        if self._run > _RUN_SIGMAS:
            self._run, self._variance, variance = 0.0, self._variance + variance, 2 * variance
        trust, farthest = self._variance / variance, _FARTHEST_SIGMAS * self._analysis.gain_uncertainty
        self._change = min(max(self._change + trust * surprise, -farthest), farthest)
        self._variance *= 1 - trust


def _drive(prior: TimingPrior) -> DriveEstimate:
    return DriveEstimate(Drive(*prior[:3]), Drive(*prior[3:]))


def _stated_timing(settings: Settings, pulse_s: float) -> DriveEstimate:
    """Assumptions: a supply settles in 2 ms or a tenth of a shorter pulse, a data sheet's time constant is
    good to a third, and a bolometer's rows are read about a lag apart.
    """
    rise_s, lag_s = settings.tester.rise_ms / 1e3, settings.camera.lag_ms / 1e3
    late_sd_s, rise_sd_s, lag_sd_s = (
        max(min(pulse_s / 10, 2e-3), each) for each in (lag_s / 2, rise_s / 3, lag_s / 3)
    )
    sd = Drive(math.hypot(late_sd_s, rise_sd_s / 2, lag_sd_s), rise_sd_s, lag_sd_s)
    return DriveEstimate(Drive.of(0.0, rise_s, lag_s), sd)
