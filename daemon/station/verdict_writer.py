"""The thread that writes announcements and verdicts, so that no other waits for the disk."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from ..inspection.verdict import Verdict
from ..store.guard import StoreError
from ..store.verdicts import VerdictStore, not_stored
from .job import STALL_S, Job

_RETRY_S = 0.25


@dataclass(frozen=True)
class Outcomes:
    """What the writer calls, in its own thread."""

    announced: Callable[[Job], None]
    not_announced: Callable[[Job, StoreError], None]
    stored: Callable[[Job, Verdict], None]
    not_stored: Callable[[Job, StoreError], None]  # `stored` follows once the disk has room


class VerdictWriter:
    """Its queues hold cells in hand only, so they are as bounded as those."""

    def __init__(self, store: VerdictStore, outcomes: Outcomes) -> None:
        self._store, self._outcomes = store, outcomes
        self._changed = threading.Condition()
        self._announcements: deque[Job] = deque()
        self._verdicts: deque[tuple[Job, Verdict]] = deque()
        self._backlog: deque[tuple[Job, Verdict]] = deque()
        self._due_s = math.inf
        self._awaited: WeakKeyDictionary[Job, bool] = WeakKeyDictionary()
        threading.Thread(target=self._work, name="writer", daemon=True).start()

    def announce(self, job: Job) -> None:
        with self._changed:
            self._announcements.append(job)
            self._changed.notify()

    def commit(self, job: Job, verdict: Verdict) -> None:
        """For the winner of `job.decide`."""
        latency_s = None if job.last_frame_s is None else round(time.monotonic() - job.last_frame_s, 6)
        verdict = verdict.model_copy(update={"request_id": job.request_id, "latency_s": latency_s})
        with self._changed:
            self._verdicts.append((job, verdict))
            self._changed.notify()

    def abandon(self, job: Job) -> bool:
        """True: its clients may be refused, and no pass is recorded. False: its verdict is on its way."""
        return not self._settle(job, awaited=False)

    @property
    def stalled(self) -> bool:
        return time.monotonic() > self._due_s + STALL_S

    @property
    def fault(self) -> str | None:
        return self._store.fault or ("earlier verdicts are waiting to be stored" if self._backlog else None)

    def _work(self) -> None:
        while True:
            with self._changed:
                if not (self._verdicts or self._announcements):
                    self._changed.wait(_RETRY_S if self._backlog else None)
            self._write_next()
            self._due_s = math.inf

    def _write_next(self) -> None:
        if self._verdicts:  # first, because the line is waiting for them
            self._commit(*self._verdicts.popleft())
        elif self._announcements:
            self._announce(self._announcements.popleft())
        elif not self._store.fault:
            self._clear_backlog()

    def _announce(self, job: Job) -> None:
        if job.decided:
            return
        started_s = self._start(job)
        try:
            # `armed` is a promise. An `inspect` hears nothing before its verdict, so one sync serves both.
            job.announcement = self._store.announce(
                job.cell_id,
                job.request_id,
                job.recipe.station.recipe_name,
                job.labels,
                synced=job.awaits_report,
            )
        except StoreError as error:
            if job.decide():
                self._outcomes.not_announced(job, error)
        else:
            job.stage_s["announce"] = time.monotonic() - started_s
            self._outcomes.announced(job)

    def _commit(self, job: Job, verdict: Verdict) -> None:
        started_s = self._start(job)
        try:
            numbered = self._append(job, verdict)
        except StoreError as error:
            job.intake = job.recording = None
            self._backlog.append((job, not_stored(verdict, str(error))))
            self._outcomes.not_stored(job, error)
        else:
            job.stage_s["commit"] = time.monotonic() - started_s
            self._outcomes.stored(job, numbered)

    def _clear_backlog(self) -> None:
        """A verdict stays in it until it is stored, so that no new cell is let in meanwhile."""
        with suppress(StoreError):
            while self._backlog:
                job, verdict = self._backlog[0]
                self._start(job)
                numbered = self._append(job, verdict)
                self._backlog.popleft()
                self._outcomes.stored(job, numbered)

    def _append(self, job: Job, verdict: Verdict) -> Verdict:
        return self._store.append(
            verdict,
            job.announcement,
            terms=job.terms,
            is_awaited=lambda: self._settle(job, awaited=True),
        )

    def _settle(self, job: Job, *, awaited: bool) -> bool:
        """The disk's answer races with the main thread's patience, and the first one decides."""
        with self._changed:
            return self._awaited.setdefault(job, awaited)

    def _start(self, job: Job) -> float:
        now_s = time.monotonic()
        self._due_s = max(now_s, job.judge_by_s)
        return now_s
