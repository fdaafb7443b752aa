"""A live view is rendered once for all its pages, which wait for it to change.

So the pages' work follows a verdict, when the next one is furthest away.
"""

import asyncio
import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from starlette.concurrency import run_in_threadpool

_HEAD_START_S = 0.03  # for the daemon, which answers its clients and keeps the recording after publishing


class Wakeup:
    """Wakes the server's event loop when there is something new to show."""

    def __init__(self) -> None:
        self._loop: asyncio.AbstractEventLoop | None = None
        self._next = asyncio.Event()

    def note(self) -> None:
        """Any thread may call this."""
        if loop := self._loop:
            with suppress(RuntimeError):  # the server has ended
                loop.call_soon_threadsafe(loop.call_later, _HEAD_START_S, self._announce)

    def next(self) -> asyncio.Event:
        """Set by the next change."""
        self._loop = asyncio.get_running_loop()
        return self._next

    def _announce(self) -> None:
        self._next.set()
        self._next = asyncio.Event()


class Interval(NamedTuple):
    """Between a view's renderings."""

    shortest_s: float  # however many changes there are
    longest_s: float  # without any, because ages and a daemon's silence go by the clock


class Rendering(NamedTuple):
    body: bytes
    tag: str  # its ETag
    made_s: float  # on time.monotonic()
    changed: asyncio.Event


class Feed:
    """Only a request makes it render. If that hangs, so do the requests, and the pages say so."""

    def __init__(self, render: Callable[[], str], interval: Interval, changes: Wakeup) -> None:
        self._render, self._interval, self._changes = render, interval, changes
        self._latest: Rendering | None = None
        self._lock = asyncio.Lock()

    async def other_than(self, tag: str | None, wait_s: float) -> Rendering:
        """The current rendering, as soon as it has another tag, or else after `wait_s`."""
        give_up_s = time.monotonic() + wait_s
        while (rendering := await self._current()).tag == tag and time.monotonic() < give_up_s:
            if rendering.changed.is_set():
                await asyncio.sleep(min(self._due_s(rendering), give_up_s) - time.monotonic())
            else:
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(self._due_s(rendering), give_up_s) - time.monotonic()):
                        await rendering.changed.wait()
        return rendering

    async def _current(self) -> Rendering:
        async with self._lock:
            if self._latest is None or time.monotonic() >= self._due_s(self._latest):
                changed = self._changes.next()
                body = (await run_in_threadpool(self._render)).encode()
                tag = f'"{hashlib.sha256(body).hexdigest()[:16]}"'
                self._latest = Rendering(body, tag, time.monotonic(), changed)
            return self._latest

    def _due_s(self, rendering: Rendering) -> float:
        shortest_s, longest_s = self._interval
        return rendering.made_s + (shortest_s if rendering.changed.is_set() else longest_s)
