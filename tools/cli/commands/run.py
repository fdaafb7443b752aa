"""`pvhotspot run`: the daemon."""

import argparse
import faulthandler
import gc
import logging
import resource
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from ....config.errors import InputError
from ....daemon.allocator import reuse_memory
from ....daemon.station.signals import Signals

# A verdict passes through four threads, and by default each could wait 5 ms for the interpreter.
_SWITCH_INTERVAL_S = 0.0005
_OPEN_FILES = 16384  # well over what the connections that the daemon admits can take


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, metavar="FILE", help="the station's settings")
    parser.epilog = "SIGHUP reloads the settings. SIGTERM or Ctrl-C finishes the cell in hand and exits 0."


def run(arguments: argparse.Namespace) -> int:
    signals = Signals()  # before the slow imports
    reuse_memory()

    from ....daemon.monitoring.logs import configure_logging, is_journal

    configure_logging()
    faulthandler.enable()  # so that the watchdog's SIGABRT shows where each thread hangs
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    _raise_file_limit()
    try:
        _serve(arguments.config, signals)
    except (InputError, OSError) as error:
        if not is_journal(sys.stderr):
            raise
        logging.getLogger(__name__).critical("The daemon exits: %s", error)
        return 2
    return 0


def _serve(config: Path, signals: Signals) -> None:
    from ....daemon.analyst.process import Analyst

    with ExitStack() as parts:
        analyst = parts.enter_context(closing(Analyst()))  # first, so that its imports run beside these

        from ....daemon.station.service import Service

        service = Service(config, signals, analyst, parts)
        gc.freeze()  # or a full collection would walk every module while a cell waits
        service.serve()


def _raise_file_limit() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, _OPEN_FILES)), hard))
