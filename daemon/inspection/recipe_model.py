"""All that is made once for a recipe, before the first cell."""

import threading

from .cache import load_solver
from .operating import Operation
from .station_model import StationModel


class RecipeModel:
    """Making one loads or builds the PSF banks."""

    def __init__(self, station: StationModel) -> None:
        self.station, self.settings, self.recipe = station, station.settings, station.recipe
        self.solver = load_solver(self.recipe, self.settings.view.pixel_mm, self.settings.analysis.cache)
        self.operation = Operation(self.recipe, self.solver)
        self.plans = threading.Lock()  # FFTW's buffers serve one cell at a time
