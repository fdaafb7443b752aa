"""One process of idle priority for all drawing, so that neither a verdict nor the live page waits for it."""

import logging
import math
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

log = logging.getLogger(__name__)
_NICENESS = 5
_SESSION_NICENESS = 10  # a tenth of the weight, as in the systemd unit
_MOST_WAITING = 16
_MOST_BACKLOG = 2  # of pictures that are drawn once: on a bad run, most rejects scroll away undrawn
_MOST_REMEMBERED = 128
_RETRY_S = 10.0
T = TypeVar("T")


class Overloaded(Exception):
    """Too many jobs are waiting."""


@dataclass
class _Entry:
    result: Any = None
    again_s: float = -math.inf


class Worker:
    """Any thread may call any method. `on_drawn` hears of each picture that is drawn only once."""

    def __init__(self, on_drawn: Callable[[], None]) -> None:
        self._on_drawn = on_drawn
        self._lock = threading.RLock()
        self._pool = _new_pool()
        self._futures: list[Future[Any]] = []
        self._is_closed = False
        self._entries: dict[Hashable, _Entry] = {}

    def submit(self, job: Callable[..., T], *arguments: object) -> Future[T]:
        with self._lock:
            if self._waiting() >= _MOST_WAITING:
                raise Overloaded("Too many reports are being drawn. Try again in a moment.")
            try:
                future = self._pool.submit(job, *arguments)
            except BrokenProcessPool:
                self._pool = _new_pool()
                future = self._pool.submit(job, *arguments)
            self._futures.append(future)
            return future

    def latest(
        self, key: Hashable, job: Callable[..., T], *arguments: object, every_s: float = math.inf
    ) -> T | None:
        """The job's last result, without waiting. It is started if that is missing or too old."""
        with self._lock:
            entry = self._entries[key] = self._entries.pop(key, None) or _Entry()
            if len(self._entries) > _MOST_REMEMBERED:
                del self._entries[next(iter(self._entries))]
            room = _MOST_BACKLOG if every_s == math.inf else _MOST_WAITING
            if time.monotonic() >= entry.again_s and self._waiting() < room:
                future = self.submit(job, *arguments)
                entry.again_s = math.inf
                future.add_done_callback(lambda done: self._fill(entry, done, every_s))
            return entry.result

    def remembered(self, key: Hashable) -> object:
        """What `latest` has under that key, or None."""
        with self._lock:
            return entry.result if (entry := self._entries.get(key)) else None

    def close(self) -> None:
        self._is_closed = True
        for process in multiprocessing.active_children():  # it may be building banks
            process.kill()
        self._pool.shutdown()

    def _waiting(self) -> int:
        self._futures = [future for future in self._futures if not future.done()]
        return len(self._futures)

    def _fill(self, entry: _Entry, done: Future[Any], every_s: float) -> None:
        if self._is_closed:
            return
        if error := done.exception():
            log.warning("A picture could not be drawn: %r", error)
        entry.result = None if error else done.result()
        entry.again_s = time.monotonic() + (_RETRY_S if error else every_s)
        if every_s == math.inf:
            self._on_drawn()


def give_way(policy: int) -> None:
    """Lowers the priority of this thread, and of the threads and processes that it starts."""
    os.nice(_NICENESS)
    with suppress(OSError):  # some sandboxes have no scheduling policies
        os.sched_setscheduler(0, policy, os.sched_param(0))
    # Outside a service, Linux shares the cores by session, and a priority counts only within one.
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_SESSION_NICENESS))


def _new_pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _begin)


def _begin() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    os.setsid()  # for its own share of the cores; and Ctrl-C is the parent's to handle
    threading.Thread(target=end_with_parent, daemon=True).start()
    give_way(os.SCHED_IDLE)
