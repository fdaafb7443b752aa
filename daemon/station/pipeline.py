"""A thread that takes bursts in, and one that has them analysed. The main thread gives the orders."""

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from ...acquisition.source import Burst, FollowsTester, FrameSource
from ...kernels.reasons import Reason, Refusal
from ..inspection.intake import Intake
from ..inspection.verdict import Verdict
from ..monitoring.viewfinder import Viewfinder
from .job import STALL_S, Job
from .lane import Lane
from .mailbox import Mailbox

log = logging.getLogger(__name__)


class _Stage:
    """A thread that does one thing at a time."""

    def __init__(self, name: str, mailbox: Mailbox) -> None:
        self._name, self._mailbox = name, mailbox
        self._orders: SimpleQueue[tuple[Job, Callable[[], None], Callable[[Refusal | None], None]]]
        self._orders = SimpleQueue()
        self._job: Job | None = None
        threading.Thread(target=self._work, name=name, daemon=True).start()

    @property
    def stalled(self) -> bool:
        return (job := self._job) is not None and time.monotonic() > job.judge_by_s + STALL_S

    def _order(self, job: Job, task: Callable[[], None], done: Callable[[Refusal | None], None]) -> None:
        """The main thread then calls `done` with the task's failure, if any."""
        self._orders.put((job, task, done))

    def _work(self) -> None:
        while True:
            self._do(*self._orders.get())

    def _do(self, job: Job, task: Callable[[], None], done: Callable[[Refusal | None], None]) -> None:
        self._job, failure = job, None
        try:
            task()
        except Refusal as refusal:
            failure = refusal.with_traceback(None)  # which would hold the frames
        except Exception as error:
            failure = Refusal(Reason.INTERNAL, f"the {self._name} failed: {error!r}")
            log.exception("The %s of cell %s failed.", self._name, job.cell_id)
        self._job = None
        self._mailbox.post(done, failure)


class CaptureThread(_Stage):
    """The lane's `CaptureOrders`."""

    lane: Lane

    def __init__(self, source: FrameSource, mailbox: Mailbox) -> None:
        super().__init__("capture", mailbox)
        self._source = source
        self.viewfinder = Viewfinder(source.resting_frame)
        # Of the latest order. The lane gives the next only when it has had them.
        self._began_s: float | None = None
        self._triggers: int | None = None
        self._latest_stray_s = -math.inf

    def take_burst(self, job: Job) -> None:
        self._began_s = self._triggers = None
        deadline_s = job.capture_by_s
        self._order(
            job,
            lambda: self._capture(job, deadline_s),
            lambda failure: self.lane.ended(self._began_s, self._triggers, failure),
        )

    def look_for_strays(self, job: Job) -> None:
        def look() -> None:
            self._latest_stray_s = self._source.latest_stray_s(job.judge_by_s)

        self._order(job, look, lambda failure: self.lane.looked(self._latest_stray_s, failure))

    def _capture(self, job: Job, deadline_s: float) -> None:
        started_s = time.monotonic()
        burst = self._source.arm(deadline_s)
        armed_s = time.monotonic()
        job.stage_s["arm"] = armed_s - started_s
        self._mailbox.post(self.lane.armed, burst)
        try:
            self._read(job, burst)
        except Exception:
            burst.abandon()
            raise
        job.captured_s = time.monotonic()
        job.stage_s["capture"] = job.captured_s - armed_s

    def _read(self, job: Job, burst: Burst) -> None:
        intake, arrived_s, size = None, None, 0
        for frame in self.viewfinder.watching(burst, job.recipe.station.recipe_name):
            if intake is None:
                self._began_s, intake = frame.arrived_s, _intake_of(job, burst)
            intake.add(frame.counts, frame.time_s)
            arrived_s, size = frame.arrived_s, size + frame.counts.nbytes
        if intake is None:
            raise Refusal(Reason.TOO_FEW_FRAMES, "the burst had no frames")
        if burst.pulses_s is None:
            intake.distrust_timing()
        self._triggers = burst.triggers
        job.intake, job.burst_bytes, job.lost_frames = intake, size, burst.lost_frames
        job.last_frame_s, job.source_reading = arrived_s, burst.reading
        job.retake = burst.following if isinstance(burst, FollowsTester) else None


class AnalysisThread(_Stage):
    """`judged` runs in its thread, and only for the winner of `Job.decide`."""

    def __init__(self, mailbox: Mailbox, judged: Callable[[Job, Verdict], None]) -> None:
        super().__init__("analysis", mailbox)
        self._judged = judged

    def judge(self, job: Job, done: Callable[[Refusal | None], None]) -> None:
        self._order(job, lambda: self._judge(job), done)

    def _judge(self, job: Job) -> None:
        intake, reading, recipe, started_s = job.intake, job.reading, job.recipe, time.monotonic()
        if intake is None or reading is None:  # the deadline has taken it
            return
        job.stage_s["wait"] = started_s - job.captured_s
        if job.retake and reading != job.source_reading:
            intake = _intake_of(job, burst := job.retake(reading))
            for frame in burst:
                intake.add(frame.counts, frame.time_s)
        name, priors = recipe.station.recipe_name, recipe.running.priors()
        about = {"cell_id": job.cell_id, "source": job.origin}
        about |= {"frames": len(intake.time_s), "lost_frames": job.lost_frames}
        try:
            verdict, stage_s = recipe.analyst.judge(
                job.judge_by_s, name, intake.finish(), reading, priors, **about
            )
            stage_s["handover"] = time.monotonic() - started_s - (verdict.latency_s or 0)
        except Refusal as refusal:  # its process died, and the recording may tell why
            verdict, stage_s = job.refused(refusal), {}
        job.power_seen = verdict.verdict != "error"
        if job.decide():
            job.stage_s |= stage_s
            job.recording = partial(intake.recording, reading, priors)
            self._judged(job, job.labelled(verdict))
            recipe.running.update(verdict)


def _intake_of(job: Job, burst: Burst) -> Intake:
    return Intake(job.recipe.station, burst.pulses_s, job.recipe.analyst.memory.empty)
