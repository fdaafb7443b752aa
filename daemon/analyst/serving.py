"""What the analysis process does."""

import gc
from multiprocessing.connection import Connection

from ...config.errors import InputError
from ..inspection.inspection import judge
from ..inspection.recipe_model import RecipeModel
from ..inspection.station_model import VERSION, StationModel
from .shared import SharedMemory


def serve(link: Connection, memfd: int) -> None:
    """Answers the recipes with why they cannot be used, or None, and then each cell with its result."""
    try:
        models = {station.recipe_name: _model_of(station) for station in link.recv()}
    except InputError as error:
        link.send(str(error))
        return
    memory = SharedMemory(memfd)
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
