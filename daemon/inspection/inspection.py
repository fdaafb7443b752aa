"""One cell, from its measurement to its verdict. Whatever goes wrong on the way becomes the verdict."""

from typing import Any

import numpy as np

from ...acquisition.recording import Reading
from .analysis import analyse
from .evidence import check_reading
from .findings import findings
from .intake import as_refusal
from .judging import objections
from .measurements import Measurement, preprocessed
from .methods import METHODS
from .recipe_model import RecipeModel
from .result import Maps, Result
from .running import Priors
from .stopwatch import Stopwatch


def judge(
    model: RecipeModel, measurement: Measurement, reading: Reading | None, priors: Priors, **about: Any
) -> Result:
    """`about` stands for the verdict's fields that the caller knows, such as cell_id and source."""
    stopwatch = Stopwatch()
    try:
        # A NaN or an overflow goes on silently, and is refused where the result is judged.
        with model.plans, np.errstate(all="ignore"):
            return _judged(model, measurement, reading, priors, stopwatch, about)
    except Exception as error:
        verdict = model.station.refused(as_refusal(error), reading, latency_s=stopwatch.total_s(), **about)
        return Result(verdict, None, stopwatch.stage_s)


def _judged(
    model: RecipeModel,
    measurement: Measurement,
    reading: Reading | None,
    priors: Priors,
    stopwatch: Stopwatch,
    about: dict[str, Any],
) -> Result:
    station, cell = model.station, model.recipe.cell
    reading = check_reading(reading, model.settings.tester, cell)
    wafer = cell.model_copy(update={"thickness_um": reading.thickness_um or cell.thickness_um})
    prior = priors.expected_gain(model.settings.analysis)

    data, drive = preprocessed(station, measurement, wafer, reading.power_w, priors)
    stopwatch.lap("demodulate")
    analysis = analyse(model, data, drive, reading, prior, stopwatch)
    method = METHODS[station.method](model, analysis)
    prediction = method.prediction()
    found = objections(prediction, model.recipe.limits)
    verdict = station.verdict(
        reading,
        verdict="fail" if found else "pass",
        reasons=tuple(found),
        message=" ".join(found.values()),
        **findings(model, analysis, prediction, method.hot_spots()),
        latency_s=stopwatch.total_s(),
        **about,
    )
    stopwatch.lap("judge")

    def draw_maps() -> Maps:
        with model.plans:
            return method.maps()

    return Result(verdict, analysis.case.sweep, stopwatch.stage_s, draw_maps, analysis.field)
