"""`pvhotspot validate`: predictions against a factory's own hot-spot tests."""

import argparse
import json
import sys
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from ....config.errors import InputError
from ....config.reading.loading import load_settings
from ....config.settings import DEFAULT_RECIPE
from ....daemon.names import printable
from ....kernels.calibration.errors import FitError
from ....kernels.calibration.losses import FittedLosses, fit_losses
from ....kernels.thermal.grids import Grids
from ...commissioning import fragment
from ...validation.comparison import Comparison
from ...validation.table import MeasuredModule
from ...validation.trials import load_trials, predict_k
from ..plots import check_plot

_DOUBTFUL_FACTORS = np.array([3.0, 1.4])  # of convection and radiation, either way
_DOUBTFUL_ERROR = 0.15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="TABLE", help="a CSV file with a row for each measurement")
    add("--config", type=Path, required=True, metavar="FILE", help="the settings")
    add("--recipe", default=DEFAULT_RECIPE, metavar="NAME", help="the one that describes the tested modules")
    add(
        "--output",
        type=Path,
        metavar="FILE.toml",
        help="keep the fit as a calibration (default: only report it)",
    )
    add("--plot", type=Path, metavar="FILE", help="also draw the comparison: .png, .svg or .pdf")
    add("--json", action="store_true", help="print one JSON object")
    parser.epilog = (
        f"The table's columns are {', '.join(MeasuredModule.model_fields)}. A row needs the first, and "
        "back_c or cell_c. docs/validation.md explains them."
    )


def run(arguments: argparse.Namespace) -> int:
    table, output = arguments.table, arguments.output
    check_plot(arguments.plot)
    if output:
        fragment.check_output(output, "validate")
    settings = load_settings(arguments.config)
    recipe = settings.recipe(arguments.recipe)
    trials, left_out = load_trials(table, settings, arguments.recipe)
    grids = Grids(recipe.cell, settings.view.pixel_mm, recipe.limits.spot_mm)
    predicted_k = predict_k(
        trials, grids, np.array([recipe.mounting.convection_factor, recipe.mounting.radiation_factor])
    )
    is_steady = np.isfinite(predicted_k)
    for trial in compress(trials, ~is_steady):
        left_out[trial.line] = f"{trial.row.recording}: the model finds no steady temperature for it."
    warnings = [f"line {line} is left out: {why}" for line, why in sorted(left_out.items())]
    if not (trials := list(compress(trials, is_steady))):
        raise InputError(printable(f"{table}: no row can be used: {warnings[0]}"))

    try:
        measured_k = np.array([each.measured_k for each in trials])
        cells = np.array([each.cell for each in trials])
        fit = fit_losses(partial(predict_k, trials, grids), measured_k, cells)
        warnings += _doubts(fit)
    except FitError as error:
        fit = None
        warnings.append(f"nothing was fitted: {error}")
    comparison = Comparison(trials, predicted_k[is_steady], fit)
    found = fragment.Fragment([table], _values(fit, arguments.recipe), comparison.figures(), warnings)
    if arguments.plot:
        comparison.plot(arguments.plot)
    if output and fit:
        fragment.write_fragment(output, "validate", found)
    _print(comparison, found, arguments)
    if output and not fit:
        raise InputError(f"{output} was not written")
    return 0


def _doubts(fit: FittedLosses) -> list[str]:
    doubts = []
    if (np.abs(np.log(fit.factors)) > np.log(_DOUBTFUL_FACTORS)).any():
        doubts.append(
            "the losses moved far: the recipe may not describe the test, or the probe misses the peak"
        )
    if fit.model_error > _DOUBTFUL_ERROR:
        doubts.append("the scatter is large: look for the rows that stand out, and for a trend in the plot")
    return doubts


def _values(fit: FittedLosses | None, recipe: str) -> dict[fragment.Key, float]:
    if not fit:
        return {}
    table = ("mounting",) if recipe == DEFAULT_RECIPE else ("recipes", recipe, "mounting")
    keys = ("convection_factor", "radiation_factor", "model_error")
    values = (*fit.factors, min(fit.model_error, 1))
    return {(*table, key): fragment.rounded(value) for key, value in zip(keys, values, strict=True)}


def _print(comparison: Comparison, found: fragment.Fragment, arguments: argparse.Namespace) -> None:
    if arguments.json:
        values = {".".join(key): value for key, value in found.values.items()}
        report = values | found.report | {"rows": comparison.rows(), "warnings": found.warnings}
        print(json.dumps(report, allow_nan=False))
    else:
        print(comparison.text(), *fragment.setting_lines(found.values), sep="\n")
        if comparison.fit and arguments.output:
            print(f"Wrote {arguments.output}. It takes effect once the settings list it under `calibration`.")
        elif comparison.fit:
            print("Nothing was written: give --output to keep this.")
    for warning in found.warnings:
        print(f"pvhotspot: warning: {printable(warning)}", file=sys.stderr)
