"""When the heat came, and when the camera looked."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..thermal.transient import periodic_response, pulse_response

_EXPOSURE_NODES, _EXPOSURE_WEIGHTS = np.polynomial.legendre.leggauss(3)
_TIMES_AT_ONCE = 2048  # bounds the memory


class Drive(NamedTuple):
    """What the stated pulses leave open.

    A late onset, a slow rise and a lag all shift the signal. Frames tell the sum far better than its parts.
    """

    shift_s: float  # how much later than stated the heat shows on average, in the middle row
    rise_s: float  # the time constant with which the power rises
    lag_s: float  # the detector's time constant

    @classmethod
    def of(cls, late_s: float, rise_s: float, lag_s: float) -> "Drive":
        return cls(late_s + rise_s / 2 + lag_s, rise_s, lag_s)

    @property
    def late_s(self) -> float:
        """How much later than stated the pulses begin."""
        return self.shift_s - self.rise_s / 2 - self.lag_s

    def later(self, by_s: float) -> "Drive":
        return self._replace(shift_s=self.shift_s + by_s)


class DriveEstimate(NamedTuple):
    """The pulses' timing, and how well each part of it is known."""

    mean: Drive
    sd: Drive

    def contradicted_by(self, seen: Drive) -> "DriveEstimate | None":
        """A prior that lets the frames win, if a fit has left this one by three sigmas.

        A supply at its current limit rises slowly for just the cells that draw most.
        """
        off_s = np.abs(np.subtract(seen, self.mean))
        if not (off_s > 3 * np.array(self.sd)).any():
            return None
        return DriveEstimate(self.mean, Drive(*np.maximum(self.sd, 2 * off_s.max()).tolist()))


@dataclass(frozen=True, eq=False)
class PulsedTiming:
    """Frames at known times, of a cell under known pulses."""

    time_s: Floats  # of each frame that the camera took
    pulses_s: Floats
    exposure_s: float
    groups: Integers  # which of the burst's frames each went into

    @cached_property
    def pulse_s(self) -> float:
        return float(np.diff(self.pulses_s).mean())

    @property
    def span_s(self) -> float:
        """The longest that heat has to spread."""
        return max(float(self.time_s[-1] - self.pulses_s[0, 0]), self.pulse_s)

    @cached_property
    def precision(self) -> Floats:
        """(frame, 1): one over each frame's noise, in units of one that the camera took. Some are means."""
        return np.sqrt(np.bincount(self.groups))[:, None]

    def mean(self, values: Floats) -> Floats:
        """For each of the burst's frames, from (time, any)."""
        return self._averaging @ values

    def response(self, rates: Floats, drive: Drive) -> Floats:
        """(frame, rate), in seconds: see `thermal.transient`."""
        parts = []
        for time_s, averaging in self._samples:
            values = pulse_response(rates, time_s - drive.late_s, self.pulses_s, drive.lag_s, drive.rise_s)
            if self.exposure_s:
                values = _EXPOSURE_WEIGHTS / 2 @ values.reshape(-1, _EXPOSURE_NODES.size, rates.size)
            parts.append(averaging @ values)
        return reduce(np.add, parts)

    @cached_property
    def _samples(self) -> list[tuple[Floats, Floats]]:
        """In parts of bounded size: the moments within each exposure, and their frames' `_averaging`."""
        offsets_s = _EXPOSURE_NODES * (self.exposure_s / 2) if self.exposure_s else np.zeros(1)
        parts = (slice(start, start + _TIMES_AT_ONCE) for start in range(0, self.time_s.size, _TIMES_AT_ONCE))
        return [
            (np.add.outer(self.time_s[part], offsets_s).ravel(), self._averaging[:, part]) for part in parts
        ]

    @cached_property
    def _averaging(self) -> Floats:
        counts = np.bincount(self.groups)
        return (np.arange(counts.size)[:, None] == self.groups) / counts[:, None]


@dataclass(frozen=True)
class PeriodicTiming:
    """Of a finished lock-in measurement, whose two frames are its 0° and −90° images."""

    frequency_hz: float

    @property
    def pulse_s(self) -> float:
        return 0.5 / self.frequency_hz

    @property
    def span_s(self) -> float:
        return 4 * self.pulse_s

    def response(self, rates: Floats, drive: Drive) -> Floats:
        omega = 2 * math.pi * self.frequency_hz
        in_phase, quadrature = periodic_response(rates, self.frequency_hz)
        wave = (in_phase + 1j * quadrature) * np.exp(1j * omega * drive.late_s)
        wave /= (1 - 1j * omega * drive.lag_s) * (1 - 0.5j * omega * drive.rise_s)  # only the rise is slow
        return np.array([wave.real, wave.imag])


Timing = PulsedTiming | PeriodicTiming
