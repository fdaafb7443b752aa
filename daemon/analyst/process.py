"""The analysis process, as the daemon sees it. Nothing slow is imported here, so that it can start first."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import TYPE_CHECKING, Any

from ...acquisition.lifetime import how_it_ended
from ...config.errors import InputError
from ...kernels.reasons import Reason, Refusal
from .shared import SharedMemory

if TYPE_CHECKING:
    from ...acquisition.recording import Reading
    from ..inspection.intake import Frames
    from ..inspection.running import Priors
    from ..inspection.station_model import StationModel
    from ..inspection.verdict import Verdict

log = logging.getLogger(__name__)
_HANG_S = 5.0  # past a cell's deadline: well before systemd's watchdog would end the whole daemon
_ENDING_S = 1.0  # for a process that hangs to write its stacks
_PAUSE_S = 1.0  # between starts that fail


class Analyst:
    """Keeps one process alive that judges cells by one set of recipes. One thread at a time may `judge`."""

    def __init__(self) -> None:
        self.memory = SharedMemory(os.memfd_create("pvhotspot-cells"))
        self.restarts = 0
        self._stations: Future[list[StationModel]] = Future()
        self._loaded: Future[None] = Future()
        self._changed, self._closed = threading.Condition(), False
        self._child: subprocess.Popen[bytes] | None = None
        self._link: Connection | None = None  # to that child, once it is ready
        # The kernel kills the process when the thread that started it ends.
        self._supervisor = threading.Thread(target=self._keep, name="analyst", daemon=True)
        self._supervisor.start()

    @property
    def pid(self) -> int:
        return self._child.pid if self._child else 0

    def load(self, stations: "list[StationModel]") -> None:
        """Once only. It is slow if the banks are not cached, and raises `InputError`."""
        self._stations.set_result(stations)
        self._loaded.result()

    def judge(
        self,
        deadline_s: float,
        recipe: str,
        measurement: "Frames | Refusal",
        reading: "Reading",
        priors: "Priors",
        **about: Any,
    ) -> "tuple[Verdict, dict[str, float]]":
        """`inspection.judge`'s verdict and stages. Raises `Refusal` if the process dies or hangs.

        While there is none it waits, so that the lane shows as stalled.
        """
        parcel, _held = self.memory.pack((recipe, measurement, reading, priors, about))
        with self._changed:
            self._changed.wait_for(lambda: self._link or self._closed)
            link, child = self._link, self._child
        if not (link and child):
            raise Refusal(Reason.INTERRUPTED, "the analysis process was closed")
        with suppress(EOFError, OSError):
            link.send(parcel)
            if link.poll(max(deadline_s - time.monotonic(), 0) + _HANG_S):
                return link.recv()
            log.error("The analysis of cell %s hangs, so its process is ended.", about["cell_id"])
            child.send_signal(signal.SIGABRT)
        self._forget(link)
        raise Refusal(Reason.INTERNAL, f"the analysis process {_end(child)}: report it with the journal")

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            if self._child:
                self._child.kill()
        self._stations.cancel()
        self._supervisor.join(_ENDING_S)

    def _keep(self) -> None:
        while not self._closed:
            try:
                child, link = self._start()
            except Exception as error:  # out of memory or of files, say: that may pass
                if not self._loaded.done():
                    self._loaded.set_exception(error)
                    return
                if not self._closed:
                    log.error("There is no analysis process: %s", error)
                with self._changed:
                    self._changed.wait_for(lambda: self._closed, _PAUSE_S)
                continue
            with self._changed:
                self._link = link
                self._changed.notify_all()
            if not self._loaded.done():
                self._loaded.set_result(None)
            child.wait()
            self._forget(link)
            if not self._closed:
                log.error("The analysis process %s, and is started again.", _end(child))
                self.restarts += 1

    def _start(self) -> tuple[subprocess.Popen[bytes], Connection]:
        link, theirs = Pipe()
        inherited = theirs.fileno(), self.memory.memfd
        with theirs, self._changed:
            child = self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", str(__package__), *map(str, (os.getpid(), *inherited))],
                stdin=subprocess.DEVNULL,
                pass_fds=inherited,
                start_new_session=True,  # Ctrl-C is for the daemon, which finishes the cell in hand
            )
        failure = None
        with suppress(EOFError, OSError, CancelledError):
            link.send(self._stations.result())
            if (failure := link.recv()) is None and not self._closed:
                return child, link
        fate = _end(child)
        raise InputError(failure or f"the analysis process {fate} as it started")

    def _forget(self, link: Connection) -> None:
        with self._changed:
            if self._link is link:
                self._link = None


def _end(child: subprocess.Popen[bytes]) -> str:
    """Gives it a moment to end by itself, and says how it did."""
    with suppress(subprocess.TimeoutExpired):
        child.wait(_ENDING_S)
    child.kill()
    return how_it_ended(child.wait())
