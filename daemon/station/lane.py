"""Whose turn it is at the camera, and whose burst that was. No thread, socket or frame is touched here.

The camera cannot tell one cell from another, so a burst belongs to a cell only if no other cell could be
pulsed meanwhile, and the camera saw exactly one trigger until the tester was done with the cell. An announced
cell can be pulsed from `armed` on, and an inspected one from its request on. docs/protocol.md has the rules.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ...acquisition.source import Burst
from ...config.settings import Settings
from ...kernels.reasons import Reason, Refusal
from .job import Job, Phase

_TRANSPORT_S = 0.05  # from a trigger to its first frame's arrival, at most
_SOON_S = 0.002

TOO_LATE_TO_ARM = Refusal(
    Reason.DEADLINE,
    "the camera was not armed by the deadline: the request waited behind earlier cells, or the daemon "
    "stood still",
)
_ADVICE = "check the trigger line, or set mes.trust_order if the line queues its requests"
_FOLLOWED = f"the next inspect came before this cell's burst, which may be either cell's: {_ADVICE}"
_RIVAL = f"this inspect came before the last cell's burst, which may be either cell's: {_ADVICE}"
_UNSEEN = "the last cell's pulse is not accounted for, so the burst may be that cell's"
_MISSED = "a trigger came before the camera was armed for this cell: announce cells, and pulse on `armed`"
_SEVERAL = "the camera did not see exactly one trigger for this cell: check the trigger line"


class CaptureOrders(Protocol):
    """Each order is answered by calls of the `Lane`, in the main thread."""

    def take_burst(self, job: Job) -> None:
        """By `armed` if it gets that far, and then by `ended`."""

    def look_for_strays(self, job: Job) -> None:
        """By `looked`."""


@dataclass(eq=False)
class _Turn:
    job: Job
    capture_by_s: float  # as the camera was told
    burst: Burst | None = None  # while it can be abandoned
    armed_s: float | None = None
    began_s: float | None = None  # when the first frame came
    pulsed_s: float = math.inf  # what the tester says from then on, it says after that trigger
    ended_s: float = math.inf  # when the camera was done
    closed_s: float = -math.inf  # when it was settled whose burst that was
    ambiguity: str | None = None
    looking: bool = False
    own: bool = False
    unreported: bool = False  # it gave way to the next cell before its reading came

    @property
    def reported(self) -> bool:
        return self.job.reported_s >= self.pulsed_s

    @property
    def tester_is_done(self) -> bool:
        return self.reported or self.job.power_seen


class Lane:
    """For the main thread. A cell leaves it as `Phase.CAPTURED`, or through `refuse`."""

    def __init__(
        self,
        settings: Callable[[], Settings],
        camera: CaptureOrders,
        tell_armed: Callable[[Job], None],
        refuse: Callable[[Job, Refusal], None],
    ) -> None:
        self._settings, self._camera, self._tell_armed, self._refuse = settings, camera, tell_armed, refuse
        self._queue: list[Job] = []
        self._turn: _Turn | None = None
        self._last: _Turn | None = None  # the latest in which the camera was armed

        fixed, tester = settings().camera, settings().tester  # a reload cannot change these
        self._is_real = fixed.source == "genicam"
        self._is_triggered = self._is_real and fixed.trigger == "hardware"
        self._burst_s = fixed.frames / fixed.frame_rate_hz
        self._pulses_s = tester.pulses_from(0.0)[-1][1]
        self._halfway_s = max(tester.delay_ms / 1e3, 0) + self._pulses_s / 2  # from a burst's first frame

    def enter(self, job: Job) -> None:
        self._queue.append(job)

    def notice_inspect(self, sent_s: float) -> None:
        """Of a new cell, before it enters. Its tester will pulse it even if the request is refused."""
        for job in [self._turn.job, *self._queue] if self._turn else self._queue:
            job.followed_s = min(job.followed_s, sent_s)

    def inherit(self, job: Job) -> None:
        """A cell that the last daemon left may have been armed, and may yet be pulsed."""
        self._last = _Turn(job, job.capture_by_s)

    def follow(self, heard_s: float) -> float:
        """See to the cell at the camera. Returns when to call it again.

        Every request that was sent before `heard_s` has been handled.
        """
        self._queue = [job for job in self._queue if not job.decided]
        return self._follow(self._turn, heard_s) if self._turn else math.inf

    def arm_next(self) -> float:
        """Give the next cell its turn, if the camera is free for it. Returns when to call it again."""
        while self._turn is None and self._queue and (job := self._queue[0]).phase is Phase.QUEUED:
            now_s, free_s = time.monotonic(), min(self._free_s(job), job.capture_by_s)
            if now_s < free_s:
                return free_s
            del self._queue[0]
            if now_s >= job.capture_by_s:
                self._refuse(job, TOO_LATE_TO_ARM)
            elif not job.decided:
                self._turn = _Turn(job, job.capture_by_s)
                self._camera.take_burst(job)
        return math.inf

    def armed(self, burst: Burst) -> None:
        turn = self._turn
        assert turn
        job, now_s = turn.job, time.monotonic()
        turn.burst = burst
        if job.decided or job.capture_by_s != turn.capture_by_s:
            return
        if self._is_real and not self._is_triggered:
            job.pulse_by_s = now_s + self._burst_s - self._pulses_s
        else:
            job.pulse_by_s = job.capture_by_s - self._burst_s - _TRANSPORT_S
        if self._is_triggered and job.awaits_report and now_s >= job.pulse_by_s:
            self._refuse(job, TOO_LATE_TO_ARM)
            return
        turn.armed_s = now_s
        if self._is_wary and self._could_own(job, burst.latest_stray_s):
            turn.ambiguity, turn.began_s = _MISSED, burst.latest_stray_s
        else:
            job.phase = Phase.ARMED
            self._tell_armed(job)

    def ended(self, began_s: float | None, triggers: int | None, failure: Refusal | None) -> None:
        turn = self._turn
        assert turn
        job, turn.burst, turn.ended_s = turn.job, None, time.monotonic()
        if turn.armed_s is None:
            self._turn = None
            if job.capture_by_s != turn.capture_by_s:  # the shutter came between, and moved its deadline
                self._queue.insert(0, job)
            elif failure:
                self._refuse(job, failure)
            return
        turn.began_s = turn.began_s if began_s is None else began_s
        if turn.began_s is not None:
            turn.pulsed_s = turn.began_s + (-_TRANSPORT_S if self._is_triggered else self._pulses_s)
        if failure and not turn.ambiguity:
            self._refuse(job, failure)
            return
        job.phase = Phase.EXPOSED
        if self._is_triggered and not turn.ambiguity:
            turn.ambiguity = self._ambiguity_of(turn, triggers)

    def looked(self, latest_stray_s: float, failure: Refusal | None) -> None:
        turn = self._turn
        assert turn and turn.began_s is not None
        if failure:
            self._refuse(turn.job, failure)
        elif latest_stray_s > turn.began_s:
            turn.ambiguity = _SEVERAL
        self._close(turn)

    @property
    def _is_wary(self) -> bool:
        return self._is_triggered and not self._settings().mes.trust_order

    @property
    def _is_in_step(self) -> bool:
        """Whether the last cell's trigger is accounted for."""
        return self._last is None or (self._last.own and self._last.tester_is_done)

    def _could_own(self, job: Job, began_s: float) -> bool:
        """Whether a cell that the camera was not armed for may have set off a burst.

        The next `inspect` is due once the pulses are over, and its own trigger follows it. Halfway through
        the pulses leaves the same room for a slow request as for a slow frame.
        """
        return not job.awaits_report and job.requested_s < began_s + self._halfway_s

    def _ambiguity_of(self, turn: _Turn, triggers: int | None) -> str | None:
        assert turn.began_s is not None and turn.armed_s is not None
        job, last = turn.job, self._last
        if triggers not in (None, 1):
            return _SEVERAL
        if job.awaits_report:
            return _MISSED if turn.began_s < turn.armed_s else None
        if self._is_wary and last and last.began_s is None and not last.job.withdrawn:
            return _RIVAL if job.requested_s < last.closed_s else None
        return None

    def _follow(self, turn: _Turn, heard_s: float) -> float:
        job, now_s = turn.job, time.monotonic()
        if turn.burst and (job.phase is not Phase.ARMED or job.decided):
            turn.burst.abandon()
            turn.burst = None
        if turn.ended_s == math.inf or turn.looking:
            return math.inf
        if self._is_wary and turn.began_s is not None:
            if heard_s < (halfway_s := turn.began_s + self._halfway_s):
                return max(halfway_s, now_s + _SOON_S)
            if job.followed_s < halfway_s:
                turn.ambiguity = turn.ambiguity or _FOLLOWED
            if not turn.ambiguity and (last := self._unproven_last(turn.began_s)):
                if not (last.decided or job.decided):
                    return math.inf  # its analysis will tell
                turn.ambiguity = _UNSEEN
            if not job.decided and now_s < (done_s := self._done_s(turn)):
                return done_s
            if not job.decided and not turn.ambiguity:
                turn.looking = True
                self._camera.look_for_strays(job)
                return math.inf
        self._close(turn)
        return math.inf

    def _unproven_last(self, began_s: float) -> Job | None:
        """The last cell, if the burst that it took may have been spurious, and its pulse be in this one."""
        last = self._last
        if last is None or not last.unreported or last.job.withdrawn or last.job.power_seen:
            return None
        if last.pulsed_s <= last.job.reported_s < began_s - _TRANSPORT_S:
            return None
        return last.job if began_s < last.job.judge_by_s + self._settings().mes.settle_s else None

    def _done_s(self, turn: _Turn) -> float:
        """When the tester is taken to be done with the cell, so that its triggers can be counted."""
        job, is_clear = turn.job, self._is_in_step and not turn.ambiguity
        settled_s = min(turn.ended_s + self._settings().mes.settle_s, job.capture_by_s)
        if job.followed_s < math.inf:
            return 0.0
        if turn.reported:
            return 0.0 if is_clear or turn.ambiguity else job.reported_s + _TRANSPORT_S
        if turn.ambiguity:
            return job.capture_by_s if job.awaits_report and not job.reading else settled_s
        if job.reading or (self._queue and self._queue[0].requested_s >= turn.pulsed_s):
            return 0.0 if is_clear else settled_s
        return settled_s if self._queue and is_clear else math.inf  # its report will tell

    def _close(self, turn: _Turn) -> None:
        job = turn.job
        self._turn, self._last, turn.closed_s = None, turn, time.monotonic()
        if turn.ambiguity:
            self._refuse(job, Refusal(Reason.FRAMES_IN_DOUBT, turn.ambiguity))
        elif not job.decided:
            turn.own, turn.unreported, job.phase = True, job.awaits_report and not job.reading, Phase.CAPTURED
        if self._is_wary and turn.began_s is not None:
            for rival in self._queue:
                if self._could_own(rival, turn.began_s):
                    self._refuse(rival, Refusal(Reason.FRAMES_IN_DOUBT, _RIVAL))

    def _free_s(self, job: Job) -> float:
        """When the last cell can no longer be pulsed, so that this one may be armed."""
        last, mes = self._last, self._settings().mes
        if not (self._is_real and job.awaits_report and last) or last.job.withdrawn or last.tester_is_done:
            return 0.0
        if not last.own:  # a tester that has seen its verdict has moved on
            return (last.job.judge_by_s if job.requested_s < last.closed_s else last.closed_s) + mes.settle_s
        if mes.trust_order or job.requested_s >= last.pulsed_s:
            return 0.0
        # Its analysis will tell sooner, unless that awaits a reading which awaits this cell.
        return (last.job.judge_by_s if last.job.reading else last.ended_s) + mes.settle_s
