"""`calibrate emissivity`: a cell's emissivity and its map, from two even temperatures."""

import argparse

import numpy as np

from ...config.errors import InputError
from ...config.section import ZERO_C
from ...config.settings import DEFAULT_RECIPE, Settings
from ...kernels.calibration.emissivity import measure_emissivity
from ...kernels.calibration.errors import FitError
from ...kernels.calibration.geometry import Geometry
from ...kernels.calibration.robust import rms
from ...kernels.radiometry.detector import ResponseCurve
from ...kernels.radiometry.sights import sight_of
from .fragment import Fragment, Step, rounded
from .references import add_at_temperature, add_recipe, at_temperature, check_one_size, naming, read_still

_MIN_SPAN_K = 5.0
_RIM_MM = 2.0  # left out, because what heats the cell may show beside it
_MAX_EMISSIVITY = 1.03  # up to here the excess is put down to the thermometer
_DOUBTFUL_K = 1.0


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    add_at_temperature(parser, "--cold", "a cell in its usual place, at an even temperature", required=True)
    add_at_temperature(parser, "--warm", "the same cell, unmoved, 20 K or so warmer", required=True)
    add_recipe(parser)


def _measure(arguments: argparse.Namespace, settings: Settings) -> Fragment:
    cold_c, cold_path = at_temperature("--cold", arguments.cold)
    warm_c, warm_path = at_temperature("--warm", arguments.warm)
    if warm_c - cold_c < _MIN_SPAN_K:
        raise InputError(f"--warm must be at least {_MIN_SPAN_K:g} K above --cold")
    view, cell = settings.view, settings.recipe(arguments.recipe).cell
    cold, warm = (read_still(path, arguments, settings) for path in (cold_path, warm_path))
    check_one_size({str(cold_path): cold.shape, str(warm_path): warm.shape})

    black = sight_of(ResponseCurve(settings.camera.response).law, 1.0, view, cold.shape)
    on_cell = Geometry.usual(view).depth_mm(cell, cold.shape) > _RIM_MM
    with naming(cold_path, warm_path):
        found = measure_emissivity(
            black, np.array([cold, warm]), np.array([cold_c, warm_c]) + ZERO_C, on_cell
        )
        unphysical = (
            f"an emissivity of {found.mean:.3f} is not physical: "
            "check both temperatures, view.transmission and the response"
        )
        if found.mean > _MAX_EMISSIVITY:
            raise FitError(unphysical)

    warnings = [unphysical] if found.mean > 1 else []
    if abs(bias_k := found.residuals_k.mean()) > _DOUBTFUL_K:
        warnings.append(
            f"the cold cell reads {bias_k:+.1f} K off: check view.reflected_c and the thermometer"
        )
    report = {
        "relative_range": [rounded(x) for x in np.quantile(found.relative[found.measured], [0.01, 0.99])],
        "measured_share": rounded(found.measured.sum() / on_cell.sum(), 2),
        "residual_k": rounded(rms(found.residuals_k)),
    }
    recipe = () if arguments.recipe == DEFAULT_RECIPE else ("recipes", arguments.recipe)
    values = {(*recipe, "cell", "emissivity"): rounded(np.clip(found.mean, 0.02, 1), 4)}
    maps = {"emissivity": found.relative}
    return Fragment([cold_path, warm_path], values, report, warnings, {"emissivity": maps})


EMISSIVITY = Step("the emissivity and its map, from two even temperatures", _add_arguments, _measure)
