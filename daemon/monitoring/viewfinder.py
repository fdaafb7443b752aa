"""The camera's latest picture, for the set-up view.

It is sent by a thread and a socket of its own, so no request and no verdict waits for a reader.
"""

import socket
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from ...acquisition.source import Frame
from ...kernels.arrays import Counts
from .beacon import PATIENCE_S, LocalServer, calling, check_peer

_TOPIC = "/picture"
_IDLE_AFTER_S = 3.0  # until then a burst is shown, because it tells more than a frame at rest


@dataclass(frozen=True)
class Picture:
    first: Counts  # a burst's first frame, or one that came at rest
    highest: Counts | None  # each pixel's over the burst, if that is whole
    taken_s: float  # on time.monotonic()
    recipe: str | None  # None at rest


class _Header(BaseModel):
    shape: tuple[int, int]
    dtype: str
    taken_s: float
    recipe: str | None


class Viewfinder:
    """One thread calls `watching`; any thread may call `latest`."""

    def __init__(self, resting_frame: Callable[[], Frame | None] = lambda: None) -> None:
        self._resting_frame = resting_frame
        self._burst: Picture | None = None

    def watching(self, burst: Iterable[Frame], recipe: str) -> Iterator[Frame]:
        """The burst's own frames."""
        first, highest, whole = None, None, None
        try:
            for frame in burst:
                if highest is None:
                    first, highest = frame.counts, frame.counts.copy()
                np.maximum(highest, frame.counts, out=highest)
                yield frame
            whole = highest
        finally:
            if first is not None:
                self._burst = Picture(first, whole, time.monotonic(), recipe)

    def latest(self) -> Picture | None:
        burst, resting = self._burst, self._resting_frame()
        if resting and (burst is None or resting.arrived_s > burst.taken_s + _IDLE_AFTER_S):
            return Picture(resting.counts, None, resting.arrived_s, None)
        return burst if burst and burst.first.ndim == 2 else None


class PictureServer(LocalServer):
    """A line of JSON, and then one or two raw images."""

    def __init__(self, config: Path, viewfinder: Viewfinder) -> None:
        self._config, self._viewfinder = config, viewfinder
        super().__init__(config, _TOPIC, socket.SOCK_STREAM)

    def answer(self, asker: socket.socket) -> None:
        check_peer(asker, self._config)
        if picture := self._viewfinder.latest():
            first, about = picture.first, {"taken_s": picture.taken_s, "recipe": picture.recipe}
            header = _Header(shape=(first.shape[0], first.shape[1]), dtype=first.dtype.str, **about)
            asker.settimeout(PATIENCE_S)
            asker.sendall(f"{header.model_dump_json()}\n".encode(), socket.MSG_NOSIGNAL)
            for image in (first, picture.highest):
                if image is not None:
                    asker.sendall(np.ascontiguousarray(image).data, socket.MSG_NOSIGNAL)


def ask_picture(config: Path) -> Picture | None:
    """None unless a daemon on this computer runs that settings file, and has had a frame."""
    with (
        suppress(OSError, ValueError),
        calling(config, _TOPIC, socket.SOCK_STREAM) as link,
        link.makefile("rb") as stream,
    ):
        header = _Header.model_validate_json(stream.readline())
        first, *highest = np.frombuffer(stream.read(), header.dtype).reshape(-1, *header.shape)
        return Picture(first, highest[0] if highest else None, header.taken_s, header.recipe)
    return None
