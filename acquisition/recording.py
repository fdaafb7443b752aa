"""One cell's measurement."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Counts, Floats
from ..kernels.geometry.lens import Lens


@dataclass(frozen=True)
class Reading:
    """What the tester measured during a pulse. Signs do not matter."""

    voltage_v: float
    current_a: float
    reverse_iv: tuple[tuple[float, float], ...] = ()  # further (volt, ampere) points, if it took any
    thickness_um: float | None = None  # this wafer's own
    contact_ok: bool | None = None  # the result of the tester's contact check, if it made one

    @property
    def power_w(self) -> float:
        return abs(self.voltage_v * self.current_a)

    def scaled(self, factor: float) -> "Reading":
        """With this factor on every current."""
        reverse_iv = tuple((voltage_v, factor * current_a) for voltage_v, current_a in self.reverse_iv)
        return replace(self, current_a=factor * self.current_a, reverse_iv=reverse_iv)


@dataclass(frozen=True)
class GainPrior:
    """What was known of the ratio of electrical to thermal power before this cell."""

    gain: float
    uncertainty: float  # relative standard deviation


class TimingPrior(NamedTuple):
    """What was known of the pulses' shift and rise and the detector's lag before this cell."""

    shift_s: float
    rise_s: float
    lag_s: float
    shift_sd_s: float
    rise_sd_s: float
    lag_sd_s: float


@dataclass(frozen=True)
class Recording:
    """Frames and what the tester did meanwhile."""

    frames: Counts  # (frames, rows, columns)
    time_s: Floats  # when each was taken; gaps are lost frames
    pulses_s: Floats | None  # (pulses, 2) on the same clock; None: find `[tester]`'s pulses in the frames
    reading: Reading | None
    # What a daemon knew when it judged the cell, so that its verdict can be reproduced:
    cell_id: str | None = None
    recipe: str | None = None
    gain_prior: GainPrior | None = None
    lens_prior: Lens | None = None
    timing_prior: TimingPrior | None = None


@dataclass(frozen=True)
class LockInImage:
    """A finished lock-in measurement with square pulses of half a period.

    The two images may be in any one unit: they are scaled to the tester's power.
    """

    in_phase: Floats  # 0°: in phase with the power
    quadrature: Floats  # −90°: a quarter period late, so positive wherever heat is stored
    frequency_hz: float
    reading: Reading | None  # during a pulse


def count_lost_frames(time_s: Floats) -> int:
    """From the gaps in time. Times that make no sense are left for the analysis to refuse."""
    if len(time_s) < 3 or not np.isfinite(time_s).all() or (steps_s := np.sort(np.diff(time_s)))[0] < 1e-9:
        return 0
    usual_s = steps_s[(len(steps_s) - 1) // 2]
    return int(np.clip(np.rint(steps_s / usual_s) - 1, 0, 1e6).sum())
