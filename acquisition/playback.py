"""Frames that already exist, delivered as a camera would deliver them."""

import math
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ..kernels.arrays import Counts, Floats
from ..kernels.reasons import Reason, Refusal
from .recording import Reading, count_lost_frames
from .source import Clock, Frame


class PlaybackSource:
    """What every source without a camera has in common."""

    def latest_stray_s(self, deadline_s: float) -> float:
        return -math.inf

    def resting_frame(self) -> Frame | None:
        return None

    def request_shutter(self) -> bool:
        return False


@dataclass(frozen=True)
class Playback:
    frames: Iterable[Counts]
    time_s: Floats
    pulses_s: Floats | None
    reading: Reading | None
    paced: bool
    deadline_s: float
    armed_s: float = field(default_factory=time.monotonic)
    latest_stray_s: float = -math.inf
    triggers: int | None = None
    clock: Clock | None = None
    _abandoned: threading.Event = field(default_factory=threading.Event)

    def abandon(self) -> None:
        self._abandoned.set()

    @property
    def lost_frames(self) -> int:
        return count_lost_frames(self.time_s)

    def __iter__(self) -> Iterator[Frame]:
        times_s: list[float] = self.time_s.tolist()
        for counts, time_s in zip(self.frames, times_s, strict=True):
            due_s = self.armed_s + time_s - times_s[0]
            if self.paced and math.isfinite(due_s):
                self._abandoned.wait(
                    min(min(due_s, self.deadline_s) - time.monotonic(), threading.TIMEOUT_MAX)
                )
            if self._abandoned.is_set():
                raise Refusal(Reason.INTERRUPTED, "the burst was abandoned")
            if (now_s := time.monotonic()) >= self.deadline_s:
                raise Refusal(Reason.DEADLINE, "the burst was not over by the deadline")
            yield Frame(counts, time_s, now_s)
