"""Arguments: the daemon's process ID, the socket and the memfd."""

import faulthandler
import gc
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from ...acquisition.lifetime import ends_with
from ...config.errors import InputError
from ..allocator import reuse_memory
from ..inspection.inspection import judge
from ..inspection.recipe_model import RecipeModel
from ..inspection.station_model import VERSION, StationModel
from ..monitoring.logs import configure_logging
from .shared import SharedMemory


def serve(link: Connection, memory: SharedMemory) -> None:
    """Answers the recipes with why they cannot be used, or None, and then each cell with its result."""
    try:
        models = {station.recipe_name: _model_of(station) for station in link.recv()}
    except InputError as error:
        link.send(str(error))
        return
    gc.freeze()  # or a full collection would walk every module while a cell waits
    link.send(None)
    while True:
        recipe, measurement, reading, priors, about = memory.unpack(link.recv())
        result = judge(models[recipe], measurement, reading, priors, **about)
        link.send((result.verdict, result.stage_s))
        del result, measurement  # or two cells' images would be in memory


def _model_of(station: StationModel) -> RecipeModel:
    if station.version != VERSION:
        raise InputError(f"pvhotspot {VERSION} was installed over the running daemon: restart it")
    return RecipeModel(station)


if __name__ == "__main__":
    daemon, link_fd, memfd = map(int, sys.argv[1:])
    if ends_with(daemon):
        reuse_memory()
        configure_logging()
        faulthandler.enable()  # so that SIGABRT shows where it hangs
        with suppress(EOFError, ConnectionError):
            serve(Connection(link_fd), SharedMemory(memfd))
