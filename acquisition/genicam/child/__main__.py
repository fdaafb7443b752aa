"""Arguments: the parent's process ID, the two sockets and the memfd."""

import importlib
import math
import os
import socket
import sys
from contextlib import ExitStack, suppress

from ...lifetime import ends_with
from ..channel import Channel, Closed
from ..messages import CameraFault, Devices, Dump, Failed, Plan, Search

_MAX_CAUSE = 1000
_UNFORESEEN = "the capture failed in an unforeseen way: report it with the file of `cameras --dump` ({})"


def main(parent: int, reports_fd: int, bursts_fd: int, memfd: int) -> None:
    if not ends_with(parent):  # before any producer is loaded
        return
    for fd in (reports_fd, bursts_fd, memfd):
        os.set_inheritable(fd, False)  # a producer's helper program must not keep them open
    reports, bursts = (Channel(socket.socket(fileno=fd)) for fd in (reports_fd, bursts_fd))
    # A failure is reported before the teardown, which may itself raise, crash or hang.
    with suppress(Exception), ExitStack() as teardown:
        try:
            _work(reports, bursts, memfd, teardown)
        except Closed:
            pass
        except Exception as error:
            cause = (
                str(error)
                if isinstance(error, CameraFault)
                else _UNFORESEEN.format(str(error) or "no cause given")
            )
            reports.send(Failed(cause[:_MAX_CAUSE].encode(errors="replace").decode()))


def _work(reports: Channel, bursts: Channel, memfd: int, teardown: ExitStack) -> None:
    _load_genicam()
    from .camera import OpenCamera
    from .capture import CaptureLoop
    from .devices import Producers

    task = bursts.receive(math.inf)
    assert isinstance(task, Search | Dump | Plan)
    producers = Producers(task.producers if isinstance(task, Search) else task.address.producers)
    teardown.callback(producers.close)
    if isinstance(task, Search):
        reports.send(Devices(producers.devices))
    elif isinstance(task, Dump):
        from .dump import dump

        reports.send(dump(producers, task.address, reports, memfd))
    else:
        camera = OpenCamera(producers.open(task.address), task, reports)
        CaptureLoop(camera, task, reports, bursts, memfd).run()


def _load_genicam() -> None:
    """Its wheel needs the shared libpython, which Debian's Python does not bring."""
    try:
        for module in ("genicam._gentl", "genicam._genapi"):
            importlib.import_module(module)
    except ImportError as error:
        package = "libpython{}.{}".format(*sys.version_info)
        advice = f"run `sudo apt-get install {package}`" if "libpython" in str(error) else "install it again"
        raise CameraFault(f"the genicam package cannot be loaded: {advice} ({error})") from None


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
    os._exit(0)  # harvesters' finalizers would try a failed teardown again
