"""Judging measurements that are already whole, for the commands and the library."""

from functools import partial

import numpy as np

from ...acquisition.recording import LockInImage, Reading, Recording, count_lost_frames
from ...config.analysis import Method
from ...config.errors import InputError
from ...config.settings import DEFAULT_RECIPE, Settings
from ...kernels.reasons import Reason, Refusal
from .inspection import judge
from .intake import Intake
from .methods import METHODS
from .recipe_model import RecipeModel
from .result import Result
from .running import Priors
from .station_model import StationModel
from .verdict import Source, Verdict


class Inspector:
    """Judges cells of one recipe. Making one loads or builds its PSF banks. Threads may share it."""

    def __init__(
        self, settings: Settings, recipe: str = DEFAULT_RECIPE, method: Method | None = None
    ) -> None:
        if method and method not in METHODS:
            raise InputError(f"there is no method {method!r}: choose {' or '.join(METHODS)}")
        self._station = station = StationModel(settings, recipe, method)
        self._judge = partial(judge, RecipeModel(station))
        self.settings, self.recipe, self.recipe_name = settings, station.recipe, recipe
        self.settings_hash = station.settings_hash

    def inspect(
        self, measurement: Recording | LockInImage, cell_id: str | None = None, source: Source = "file"
    ) -> Result:
        """What cannot be judged gives an `error` verdict, not an exception."""
        reading = measurement.reading
        if isinstance(measurement, LockInImage):
            return self._judge(measurement, reading, Priors(), cell_id=cell_id or "cell", source=source)
        cell_id = cell_id or measurement.cell_id or "cell"
        frames, time_s = measurement.frames, np.asarray(measurement.time_s, float)
        if time_s.shape != (len(frames),):
            problem = f"There are {len(frames)} frames and {time_s.size} times: give one for each frame."
            return Result(
                self.refuse(cell_id, Refusal(Reason.BAD_TIMING, problem), source=source, reading=reading)
            )
        intake = Intake(self._station, measurement.pulses_s)
        for counts, taken_s in zip(frames, time_s.tolist(), strict=True):
            intake.add(np.asarray(counts), taken_s)
        priors = Priors.of(measurement)
        counted = {"frames": time_s.size, "lost_frames": count_lost_frames(time_s)}
        return self._judge(intake.finish(), reading, priors, cell_id=cell_id, source=source, **counted)

    def refuse(
        self, cell_id: str, refusal: Refusal, *, source: Source, reading: Reading | None = None
    ) -> Verdict:
        return self._station.refused(refusal, reading, cell_id=cell_id, source=source)
