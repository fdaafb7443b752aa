"""Everything that leaves the station."""

import logging
import time
from typing import Protocol

from ..inspection.verdict import Verdict
from ..mes.errors import ErrorCode, RequestError
from ..mes.replies import Caller, Progress, Result
from ..mes.wire import VERDICT_TOPIC
from ..monitoring.metrics import StationMetrics
from ..store.archive import RecordingArchive
from .job import Job, Phase

log = logging.getLogger(__name__)
_LEVELS = {"pass": logging.DEBUG, "fail": logging.INFO, "error": logging.WARNING}
_MAX_WAITING = 64


class PubSocket(Protocol):
    def publish(self, topic: bytes, message_json: str) -> None: ...


class Publisher:
    """For the main thread."""

    def __init__(self, socket: PubSocket, metrics: StationMetrics, archive: RecordingArchive) -> None:
        self._socket, self._metrics, self._archive = socket, metrics, archive

    def announced(self) -> None:
        self._metrics.count_announcement()

    def refuse(self, caller: Caller, error: RequestError) -> None:
        self._metrics.count_refusal(error.code, error.message)
        caller.refuse(error)

    def armed(self, job: Job) -> None:
        _answer_all(job.want_armed, progress_of(job))

    def verdict(self, job: Job, verdict: Verdict, stored_s: float) -> None:
        self._metrics.count_verdict(verdict)  # first, so that whoever has seen a verdict finds it counted
        self._socket.publish(VERDICT_TOPIC, verdict.model_dump_json())
        _answer_all(job.want_verdict, verdict)
        _answer_all(job.want_armed, Progress(cell_id=job.cell_id, armed=False, verdict=verdict))
        sent_s = time.monotonic()
        self._metrics.time_cell(
            job.stage_s | {"publish": sent_s - stored_s},
            since_request_s=sent_s - job.requested_s,
            since_last_frame_s=None if job.last_frame_s is None else sent_s - job.last_frame_s,
        )
        self._file(job, verdict)

    def no_verdict(self, job: Job, error: RequestError) -> None:
        for waiting in (job.want_armed, job.want_verdict):
            while waiting:
                self.refuse(waiting.pop(0), error)

    def _file(self, job: Job, verdict: Verdict) -> None:
        parts = verdict.seq, verdict.cell_id, verdict.verdict, ", ".join(verdict.reasons), verdict.message
        log.log(_LEVELS[verdict.verdict], "Verdict %d, cell %s: %s (%s). %s", *parts)
        recording, job.recording, job.intake, job.retake = job.recording, None, None, None
        if recording and self._archive.wants(verdict):
            self._archive.keep(verdict, job.burst_bytes, recording)


def progress_of(job: Job) -> Progress:
    """Of a cell in hand."""
    left_s = job.pulse_by_s - time.monotonic()
    if job.phase is not Phase.ARMED or job.decided:
        return Progress(cell_id=job.cell_id, armed=False)
    return Progress(cell_id=job.cell_id, armed=True, pulse_within_s=max(0.0, round(left_s - 5e-4, 3)))


def join(waiting: list[Caller], caller: Caller) -> None:
    """Wait for a reply. A client that keeps repeating itself gets fewer replies than it sent requests."""
    if len(waiting) < _MAX_WAITING:
        waiting.append(caller)
    elif caller not in waiting:
        raise RequestError(ErrorCode.BUSY, f"{_MAX_WAITING} requests are waiting for this cell already")


def _answer_all(waiting: list[Caller], result: Result) -> None:
    while waiting:
        waiting.pop(0).answer(result)
