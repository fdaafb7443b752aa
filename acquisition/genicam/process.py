"""One capture process, seen from outside."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from typing import IO, Self

from ..lifetime import how_it_ended
from .channel import Channel, Closed
from .messages import Address, CameraFault, Device, Devices, Dump, Dumped, Failed, Plan, Search

OPENING_S = 30.0  # GigE discovery and a large description file are slow
TEARDOWN_S = 1.0


class CaptureProcess:
    """Use it in a `with`, in one thread: the kernel kills the process when that thread ends."""

    def __init__(self) -> None:
        pairs = [socket.socketpair(type=socket.SOCK_SEQPACKET) for _ in range(2)]
        self.reports, self.bursts = (Channel(ours) for ours, _ in pairs)
        self._theirs = [theirs for _, theirs in pairs]

    def __enter__(self) -> Self:
        with self._theirs[0] as reports, self._theirs[1] as bursts:
            self.memfd = os.memfd_create("pvhotspot-frames")
            inherited = reports.fileno(), bursts.fileno(), self.memfd
            try:
                self._child = subprocess.Popen(
                    [
                        sys.executable,
                        "-P",
                        "-m",
                        f"{__package__}.child",
                        *map(str, (os.getpid(), *inherited)),
                    ],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,  # some producers chatter
                    pass_fds=inherited,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    start_new_session=True,  # Ctrl-C is for the daemon, which finishes the cell in hand
                )
            except BaseException:
                os.close(self.memfd)
                raise
        return self

    def __exit__(self, *_: object) -> None:
        """It gets a moment to release the camera, which otherwise keeps the next process out for a while."""
        self.hang_up()
        os.close(self.memfd)
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(TEARDOWN_S)
        self._child.kill()
        self._child.wait()

    def hang_up(self) -> None:
        """Tells the process to end. Any thread may call it."""
        self.bursts.hang_up()
        self.reports.hang_up()

    def begin(self, task: Search | Dump | Plan) -> object:
        """Returns the first report."""
        with suppress(Closed):  # `listen` tells why
            self.bursts.send(task)
        return self.listen(OPENING_S)

    def listen(self, patience_s: float) -> object:
        """The next report. Raises `CameraFault` if the process fails, dies or hangs."""
        try:
            report = self.reports.receive(time.monotonic() + patience_s)
        except Closed:
            raise CameraFault(f"the capture process {self._fate()}") from None
        if report is None:
            raise CameraFault(f"the camera's producer hung for {patience_s:g} s")
        if isinstance(report, Failed):
            raise CameraFault(report.cause)
        return report

    def _fate(self) -> str:
        try:
            status = self._child.wait(0.2)
        except subprocess.TimeoutExpired:
            return "stopped answering"
        return how_it_ended(status)


def list_cameras(producers: tuple[str, ...]) -> tuple[Device, ...]:
    """No camera is opened, so a running daemon is not disturbed. Raises `CameraFault`."""
    with CaptureProcess() as process:
        found = process.begin(Search(producers))
    assert isinstance(found, Devices)
    return found.devices


def dump_camera(address: Address, file: IO[bytes]) -> Dumped:
    """Writes what `child.dump` finds out. Raises `CameraFault`."""
    with CaptureProcess() as process:
        report = process.begin(Dump(address))
        while not isinstance(report, Dumped):
            report = process.listen(OPENING_S)
        with os.fdopen(process.memfd, "rb", closefd=False) as archive:
            archive.seek(0)
            shutil.copyfileobj(archive, file)
    return report
