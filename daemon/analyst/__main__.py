"""Arguments: the daemon's process ID, the socket and the memfd."""

import faulthandler
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from ...acquisition.lifetime import ends_with
from ..allocator import reuse_memory
from ..monitoring.logs import configure_logging


def main(daemon: int, link_fd: int, memfd: int) -> None:
    if not ends_with(daemon):  # before the slow imports
        return
    reuse_memory()
    configure_logging()
    faulthandler.enable()  # so that SIGABRT shows where it hangs

    from .serving import serve

    with suppress(EOFError, ConnectionError):
        serve(Connection(link_fd), memfd)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
