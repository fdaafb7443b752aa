"""`pvhotspot web`: the operator's page."""

import argparse
import logging
import os
import signal
import socket
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from ....config.errors import InputError
from ....config.extras import import_extra
from ....config.operations import split_address
from ....config.reading.loading import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", required=True, action="append", type=Path, metavar="FILE", help="once for each lane")
    add("--listen", metavar="HOST:PORT", help="default: web.listen")
    parser.epilog = "The lanes run on this computer. The first one's [web] says who may look."


def run(arguments: argparse.Namespace) -> int:
    require_web()
    from ...web.app import Site, serve
    from ...web.feed import Wakeup
    from ...web.guard import Access
    from ...web.lane import FollowedLane
    from ...web.worker import Worker, give_way

    web = load_settings(arguments.config[0]).web
    try:
        host, port = split_address(arguments.listen or web.listen)
    except ValueError as error:
        raise InputError(f"--listen: {error}") from None
    access = Access(web, host)
    give_way(os.SCHED_BATCH)  # so that waking up does not interrupt a lane on the same core
    logging.basicConfig(format="%(levelname)s %(message)s")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as parts:
        listener = parts.enter_context(_listen(host, port))
        changes = Wakeup()
        lanes = [
            parts.enter_context(closing(FollowedLane(number, config, changes.note)))
            for number, config in enumerate(arguments.config, 1)
        ]
        site = Site(lanes, parts.enter_context(closing(Worker(changes.note))), changes)
        shown = f"[{host}]" if ":" in host else host
        print(f"The page is at http://{shown}:{listener.getsockname()[1]}/", flush=True)
        serve(site, access, listener)
    return 0


def require_web() -> None:
    for library in ("starlette", "uvicorn", "jinja2", "matplotlib", "PIL"):
        import_extra(library, "web")


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen: {error.strerror}: change --listen or web.listen") from None
