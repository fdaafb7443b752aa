"""The cells in hand. Each leaves with exactly one verdict, by its deadline."""

import math
import time
from collections.abc import Callable

from ...acquisition.source import FrameSource
from ...config.settings import Settings
from ...kernels.reasons import Reason, Refusal
from ..inspection.verdict import Verdict
from ..mes.errors import ErrorCode, RequestError
from ..monitoring.viewfinder import Viewfinder
from ..store.verdicts import VerdictStore
from .job import STALL_S, Job, Phase
from .lane import TOO_LATE_TO_ARM, Lane
from .mailbox import Mailbox
from .pipeline import AnalysisThread, CaptureThread
from .publisher import Publisher
from .verdict_writer import Outcomes, VerdictWriter

_COMMIT_S = 0.1  # of the deadline, what is kept for storing an error verdict; at most a tenth
_MAX_CAPTURED = 2  # each holds its frames, so the camera waits for the analysis
_SHUTTER_LOOK_S = 0.02


class Cells:
    """For the main thread. A cell goes writer, lane, analysis, writer, and comes back by the mailbox."""

    def __init__(
        self,
        settings: Callable[[], Settings],
        source: FrameSource,
        store: VerdictStore,
        mailbox: Mailbox,
        publisher: Publisher,
    ) -> None:
        self.jobs: list[Job] = []
        self._settings, self._source, self._publisher = settings, source, publisher
        outcomes = Outcomes(
            announced=lambda job: mailbox.post(setattr, job, "phase", Phase.QUEUED),
            not_announced=lambda job, error: mailbox.post(self._turn_away, job, str(error)),
            stored=lambda job, verdict: mailbox.post(self._release, job, verdict, time.monotonic()),
            not_stored=lambda job, error: mailbox.post(self._give_up, job, str(error)),
        )
        self._writer = VerdictWriter(store, outcomes)
        self._capture = CaptureThread(source, mailbox)
        self._analysis = AnalysisThread(mailbox, self._writer.commit)
        self.lane = self._capture.lane = Lane(settings, self._capture, publisher.armed, self.refuse)
        self._analysing = False
        self._shutter_seen_s: float | None = None

    @property
    def viewfinder(self) -> Viewfinder:
        return self._capture.viewfinder

    @property
    def stalled_stage(self) -> str | None:
        stages = {"store": self._writer, "capture": self._capture, "analysis": self._analysis}
        return next((name for name, stage in stages.items() if stage.stalled), None)

    @property
    def store_fault(self) -> str | None:
        return "the disk does not answer" if self._writer.stalled else self._writer.fault

    def accept(self, job: Job, refusal: Refusal | None = None) -> None:
        """Measure the cell, unless `refusal` says already why it cannot be judged."""
        deadline_s = self._settings().mes.deadline_s
        spare_s = min(_COMMIT_S, deadline_s / 10)
        job.judge_by_s = job.requested_s + deadline_s - spare_s
        job.capture_by_s = job.judge_by_s - spare_s  # so that the source can name its fault first
        self.jobs.append(job)
        if refusal:
            self.refuse(job, refusal)
        else:
            self.lane.enter(job)
            self._writer.announce(job)

    def refuse(self, job: Job, refusal: Refusal) -> None:
        """Give the cell an error verdict, unless it has a verdict already."""
        if job.decide():
            job.intake = None
            self._writer.commit(job, job.refused(refusal))

    def withdraw(self, job: Job, refusal: Refusal) -> None:
        """The tester will not pulse the cell, so the next one need not wait for it."""
        job.withdrawn = True
        self.refuse(job, refusal)

    def enforce_deadlines(self, heard_s: float) -> float:
        """Move every cell on. Call it after each event, and by the time that it returns.

        Every request that was sent before `heard_s` has been handled.
        """
        shutter_runs = self._wait_for_shutter()
        wake_s = min(self._expire(), self.lane.follow(heard_s))
        captured = [job for job in self.jobs if job.phase is Phase.CAPTURED and not job.decided]
        due = None if self._analysing else next((job for job in captured if job.reading), None)
        if len(captured) - bool(due) < _MAX_CAPTURED and not shutter_runs:
            wake_s = min(wake_s, self.lane.arm_next())
        if due:
            self._analyse(due)
        return min(wake_s, time.monotonic() + _SHUTTER_LOOK_S) if shutter_runs else wake_s

    def interrupt_queue(self) -> None:
        """Leave only the cells that have had the camera, or else the one that is about to."""
        for job in [job for job in self.jobs if job.phase < Phase.EXPOSED and not job.decided][1:]:
            self.refuse(job, Refusal(Reason.INTERRUPTED, "the daemon was stopped before this cell's turn"))

    def _wait_for_shutter(self) -> bool:
        """Whether it runs. Meanwhile the clocks of the cells that wait for the camera stand still."""
        now_s, seen_s = time.monotonic(), self._shutter_seen_s
        self._shutter_seen_s = now_s if self._source.health().shutter == "running" else None
        if seen_s is not None and self._shutter_seen_s is not None and now_s - seen_s < STALL_S:
            for job in self.jobs:
                if job.phase < Phase.ARMED and not job.decided:
                    job.capture_by_s += now_s - seen_s
                    job.judge_by_s += now_s - seen_s
        return self._shutter_seen_s is not None

    def _expire(self) -> float:
        now_s, next_s = time.monotonic(), math.inf
        for job in self.jobs:
            if now_s < job.judge_by_s:
                next_s = min(next_s, job.judge_by_s)
            elif not job.decided:
                self.refuse(job, _lateness(job))
            elif not job.given_up and self._writer.stalled and self._writer.abandon(job):
                self._give_up(job, "the disk does not answer")
            elif not job.given_up:
                next_s = min(next_s, now_s + STALL_S)
        return next_s

    def _analyse(self, job: Job) -> None:
        self._analysing, job.phase = True, Phase.ANALYSING
        self._analysis.judge(job, lambda failure: self._analysed(job, failure))

    def _analysed(self, job: Job, failure: Refusal | None) -> None:
        self._analysing = False
        if failure:
            self.refuse(job, failure)

    def _release(self, job: Job, verdict: Verdict, stored_s: float) -> None:
        self.jobs.remove(job)
        self._publisher.verdict(job, verdict, stored_s)

    def _give_up(self, job: Job, cause: str) -> None:
        job.given_up = True
        self._publisher.no_verdict(job, RequestError(ErrorCode.STORE_UNAVAILABLE, cause))

    def _turn_away(self, job: Job, cause: str) -> None:
        self.jobs.remove(job)
        self._give_up(job, cause)


def _lateness(job: Job) -> Refusal:
    if job.phase < Phase.ARMED:
        return TOO_LATE_TO_ARM
    if job.phase is Phase.ARMED:
        return Refusal(Reason.DEADLINE, "the burst was not over by the deadline (mes.deadline_s)")
    if job.reading is None:
        return Refusal(Reason.NO_READING, "the tester did not report its voltage and current by the deadline")
    return Refusal(Reason.DEADLINE, "the analysis was not done by the deadline (mes.deadline_s)")
