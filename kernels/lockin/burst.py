"""Taking in a burst's frames as they arrive, in memory that does not grow with its length."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Counts, Floats
from ..radiometry.radiance import Radiance
from ..reasons import Reason, Refusal
from .changes import Changes
from .timing import PulsedTiming
from .watch import FrameWatch

_GROUPS = 32  # during the pulses: ten phases in each of three stretches
_GROUPS_OUTSIDE = 4  # before them, and as many after
_MOST_FRAMES = _GROUPS + 2 * _GROUPS_OUTSIDE

Allocate = Callable[[tuple[int, ...], Any], np.ndarray]  # like `np.empty`


class WholeBurst(NamedTuple):
    """What is kept of a burst's frames."""

    changes: Changes
    timing: PulsedTiming
    lowest: Counts  # of each pixel
    highest: Counts
    watch: FrameWatch


class Accumulator:
    """Keeps the frames, or of a long burst the sums of frames that are alike in phase and near in time.

    Every method may raise `Refusal`.
    """

    picture: Floats  # the first frame, in `Radiance`
    _lowest: Counts
    _highest: Counts

    def __init__(self, radiance: Radiance, pulses_s: Floats, empty: Allocate = np.empty) -> None:
        _check_pulses(pulses_s)
        self._radiance, self._pulses_s, self._empty, self._watch = radiance, pulses_s, empty, FrameWatch()
        self._changes = Changes(np.empty((0, 0, 0)), np.empty((0, 0)))
        self._groups: list[int] = []  # for each frame that came
        self._by_key: dict[int, int] = {}

    def add(self, raw: Counts, time_s: float) -> Counts | None:
        """Returns its own copy of the frame, if it keeps one that is unchanged."""
        self._watch.admit(raw, time_s)
        counts = self._radiance.radiometer.correct(raw)
        values, scale = self._radiance.linear(counts)
        if not self._groups:
            self.picture = self._radiance.of_counts(counts)
            self._lowest, self._highest = extremes = self._empty((2, *counts.shape), counts.dtype)
            extremes[:] = counts
            stack = self._empty((_MOST_FRAMES, *counts.shape), values.dtype)  # unused pages cost no memory
            self._changes = Changes(stack, stack[0], scale)
        np.minimum(self._lowest, counts, out=self._lowest)
        np.maximum(self._highest, counts, out=self._highest)
        self._watch.follow(values, scale)
        if len(self._groups) < _MOST_FRAMES and not self._by_key:
            self._changes.stack[len(self._groups)] = values
            self._groups.append(len(self._groups))
            return self._changes.stack[self._groups[-1]] if values is raw else None
        if not self._by_key:
            earlier, first = self._changes.stack, self._changes.first.astype(np.float32)
            self._changes, self._groups = Changes(np.zeros(earlier.shape, np.float32), first, scale), []
            for frame, taken_s in zip(earlier, self._watch.time_s, strict=False):
                self._add_to_group(frame, taken_s)
        self._add_to_group(values, time_s)
        return None

    def finish(self, exposure_s: float) -> WholeBurst:
        if len(self._groups) < 2:
            raise Refusal(Reason.TOO_FEW_FRAMES, "Fewer than two frames came: check the camera and its link.")
        start_s, groups = self._pulses_s[0, 0], np.array(self._groups)
        time_s, stack = np.array(self._watch.time_s) - start_s, self._changes.stack[: groups.max() + 1]
        if self._by_key:
            stack = stack / np.bincount(groups).astype(np.float32)[:, None, None] + self._changes.first
        timing = PulsedTiming(time_s, self._pulses_s - start_s, exposure_s, groups)
        changes = replace(self._changes, stack=stack)
        return WholeBurst(changes, timing, self._lowest, self._highest, self._watch)

    def _add_to_group(self, values: Counts, time_s: float) -> None:
        group = self._by_key.setdefault(self._key(time_s), len(self._by_key))
        self._changes.stack[group] += values - self._changes.first  # small, so that no digit is lost
        self._groups.append(group)

    def _key(self, time_s: float) -> int:
        starts_s, count = self._pulses_s[:, 0], len(self._pulses_s)
        period_s = (starts_s[-1] - starts_s[0]) / (count - 1) if count > 1 else 2 * np.ptp(self._pulses_s)
        periods = (time_s - starts_s[0]) / period_s
        if not 0 <= periods < count:
            beyond = min(int(np.log2(1 + 4 * max(-periods, periods - count))), _GROUPS_OUTSIDE - 1)
            return -1 - beyond if periods < 0 else _GROUPS + beyond
        stretches = min(count, 3)  # enough to follow a drift that bends
        phases = _GROUPS // stretches
        return int(periods * stretches / count) * phases + int(periods % 1 * phases)


def _check_pulses(pulses_s: Floats) -> None:
    if not np.isfinite(pulses_s).all():
        raise Refusal(Reason.NOT_FINITE, "The pulses' times hold NaN or infinity: check the tester's clock.")
    if pulses_s.ndim != 2 or pulses_s.shape[1] != 2 or not pulses_s.size:
        raise Refusal(Reason.BAD_TIMING, "The pulses must be given as one or more pairs of start and end.")
    steps_s = np.diff(pulses_s.ravel())
    if (steps_s[::2] < 1e-6).any() or (steps_s < 0).any():
        raise Refusal(Reason.BAD_TIMING, "Each pulse must end after it starts, and before the next one does.")
