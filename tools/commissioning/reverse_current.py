"""`calibrate reverse-current`: how the reverse current grows with temperature."""

import argparse
from pathlib import Path

import numpy as np

from ...config.errors import InputError
from ...config.settings import DEFAULT_RECIPE, Settings
from ..calculators.columns import read_columns
from ..calculators.flags import Range
from .fragment import Fragment, Step, rounded
from .references import add_recipe

_CELSIUS, _AMPERES = Range(-50, 250, "°C"), Range(-100, 100, "A")
_LEAST_SPAN_K = 15.0  # over less, a meter that is 1 % off moves the result by 0.1 %/K
_STEEPEST_PER_K = 0.1
_COVERED = 0.9  # of the cells: the coefficient stands for them all, and one too low passes a hot cell
_FEW_CELLS = 10


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table",
        type=Path,
        metavar="TABLE",
        help="a row for each defective cell, all at one voltage, in this order: cold °C, its current in A, "
        "warm °C, its current in A",
    )
    add_recipe(parser)


def _measure(arguments: argparse.Namespace, settings: Settings | None) -> Fragment:
    path, name = arguments.table, arguments.recipe
    if settings:
        settings.recipe(name)
    wanted = {"cold_c": _CELSIUS, "cold_a": _AMPERES, "warm_c": _CELSIUS, "warm_a": _AMPERES}
    cold_c, cold_a, warm_c, warm_a = read_columns(path, wanted)
    if (np.abs(warm_c - cold_c) < _LEAST_SPAN_K).any():
        raise InputError(f"{path}: each cell's two temperatures must be {_LEAST_SPAN_K:g} K or more apart")
    if not (cold_a * warm_a > 0).all():
        raise InputError(f"{path}: a current is 0 or changes its sign: check that cell's contact")
    per_k = np.log(warm_a / cold_a) / (warm_c - cold_c)
    if np.abs(per_k).max() > _STEEPEST_PER_K:
        raise InputError(f"{path}: a current changes by over {_STEEPEST_PER_K:.0%} a kelvin: check its unit")
    warnings = []
    if per_k.size < _FEW_CELLS:
        warnings.append(f"defects differ: measure {_FEW_CELLS} cells or more, not {per_k.size}")
    if per_k.min() < 0 < per_k.max():
        warnings.append("some currents grow and some fall, so one coefficient will judge the latter too hot")
    report = {"cells": per_k.size} | {
        f"{label}_per_k": rounded(value, 5)
        for label, value in zip(("lowest", "median", "highest"), np.quantile(per_k, [0, 0.5, 1]), strict=True)
    }
    recipe = () if name == DEFAULT_RECIPE else ("recipes", name)
    values = {(*recipe, "cell", "reverse_current_per_k"): rounded(np.quantile(per_k, _COVERED), 5)}
    return Fragment([path], values, report, warnings)


REVERSE_CURRENT = Step(
    "the reverse current's temperature coefficient, from readings at two temperatures",
    _add_arguments,
    _measure,
    needs_settings=False,
)
