"""`calibrate response`: the curve and the flat field, from black bodies."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...config.errors import InputError
from ...config.response import LinearResponse, Response
from ...config.section import ZERO_C
from ...config.settings import Settings
from ...kernels.arrays import Floats, Mask
from ...kernels.calibration.curve import BlackBodies, fit_linear, fit_planck, fit_power
from ...kernels.calibration.errors import FitError
from ...kernels.calibration.flat_field import fit_flat_field
from ...kernels.calibration.robust import rms
from ...kernels.radiometry.detector import ResponseCurve
from ..calculators.columns import read_columns
from ..calculators.flags import Range
from .fragment import Fragment, Step, rounded
from .references import (
    MAX_BAD_SHARE,
    REFERENCE_C,
    add_at_temperature,
    at_temperature,
    camera_of,
    check_one_size,
    naming,
    read_counts,
)

_COLUMNS = {"temperature_c": REFERENCE_C, "counts": Range(-1e9, 1e9, "counts")}
_MIN_SPAN_K = 10.0
_DOUBTFUL_K, _USELESS_K = 0.3, 2.0  # of the largest residual

Fit = Callable[[BlackBodies, Floats], Response]


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    given = parser.add_mutually_exclusive_group(required=True)
    add_at_temperature(given, "--black-body", "one that fills the view; repeat for each", action="append")
    given.add_argument("--table", type=Path, help=f"or a table of {', '.join(_COLUMNS)}: gives no flat field")
    add = parser.add_argument
    add("--kind", choices=("planck", "power", "linear"), help="default: as in the settings, or else planck")
    add("--emissivity", type=Range(0.5, 1), default=1.0, help="of the black body (default: 1)")
    add("--reflected-c", type=REFERENCE_C, default=22.0, metavar="C", help="what it mirrors (default: 22)")


def _measure(arguments: argparse.Namespace, settings: Settings | None) -> Fragment:
    fit, unknowns = _chosen_fit(arguments, settings)
    if arguments.table:
        celsius, counts = read_columns(arguments.table, _COLUMNS)
        with naming(arguments.table):
            bodies = _bodies(celsius, arguments, unknowns)
            return _of_curve([arguments.table], bodies, fit(bodies, counts), counts)

    pairs = sorted(at_temperature("--black-body", pair) for pair in arguments.black_body)
    paths = [path for _, path in pairs]
    with naming(*paths):
        bodies = _bodies(np.array([celsius for celsius, _ in pairs]), arguments, unknowns)
        means, clipped = zip(*(_mean(path, arguments, settings) for path in paths), strict=True)
        check_one_size({str(path): mean.shape for path, mean in zip(paths, means, strict=True)})
        return _of_images(paths, bodies, fit, np.array(means), np.logical_or.reduce(clipped))


def _chosen_fit(arguments: argparse.Namespace, settings: Settings | None) -> tuple[Fit, int]:
    known = settings.camera.response if settings else None
    kind = arguments.kind or (known.kind if known else "planck")
    if kind != "linear":
        return fit_planck if kind == "planck" else fit_power, 3
    if not isinstance(known, LinearResponse):
        known = LinearResponse(kind="linear", kelvin_per_count=1)
    return lambda bodies, counts: fit_linear(bodies, counts, known.wavelength_um), 2


def _bodies(celsius: Floats, arguments: argparse.Namespace, unknowns: int) -> BlackBodies:
    # With one point more than the curve has unknowns, a wrong one leaves a residual.
    if len(set(celsius.round())) <= unknowns or np.ptp(celsius) < _MIN_SPAN_K:
        raise FitError(
            f"the curve needs {unknowns + 1} or more temperatures, over at least {_MIN_SPAN_K:g} K"
        )
    return BlackBodies(celsius + ZERO_C, arguments.emissivity, arguments.reflected_c + ZERO_C)


def _mean(path: Path, arguments: argparse.Namespace, settings: Settings | None) -> tuple[Floats, Mask]:
    frames = read_counts(path, arguments, settings).frames
    clipped = (frames.max(axis=0) >= camera_of(settings).saturation_counts) | (frames.min(axis=0) == 0)
    if clipped.mean() > MAX_BAD_SHARE:
        raise InputError(f"{path}: {clipped.mean():.0%} of its pixels are clipped or blank: leave it out")
    return frames.mean(axis=0, dtype=np.float64), clipped


def _of_images(paths: list[Path], bodies: BlackBodies, fit: Fit, means: Floats, clipped: Mask) -> Fragment:
    # The curve is that of the average good pixel, and which pixels are good depends on the curve.
    rough = ResponseCurve(fit(bodies, np.median(means, axis=(1, 2))))
    bad = fit_flat_field(rough.signal(means), clipped).bad
    if bad.mean() > MAX_BAD_SHARE:
        raise FitError(
            f"{bad.mean():.0%} of the pixels do not follow the black body: it must fill the view. "
            "For a small one, give its counts with --table"
        )
    counts = rough.counts(rough.signal(means)[:, ~bad].mean(axis=1))
    response = fit(bodies, counts)
    detector = ResponseCurve(response)
    flat = fit_flat_field(detector.signal(means), bad)

    curve = _of_curve(paths, bodies, response, counts)
    per_kelvin = detector.law.signal(bodies.kelvin + 0.5) - detector.law.signal(bodies.kelvin - 0.5)
    report = {
        "gain_range": [rounded(flat.gain.min()), rounded(flat.gain.max())],
        "flat_field_residual_k": rounded(rms(flat.residuals[:, ~flat.bad] / per_kelvin[:, None])),
        "bad_pixels": int(flat.bad.sum()),
    }
    images = {"gain": flat.gain, "offset": flat.offset, "bad": flat.bad}
    return replace(curve, report=curve.report | report, maps={"response": images})


def _of_curve(paths: list[Path], bodies: BlackBodies, response: Response, counts: Floats) -> Fragment:
    celsius, residuals_k = bodies.kelvin - ZERO_C, bodies.residuals_k(response, counts)
    worst = np.abs(residuals_k).argmax()
    miss = (
        f"the curve misses {celsius[worst]:g} °C by {abs(residuals_k[worst]):.2f} K: "
        "check that each black body had settled, and that none was clipped"
    )
    if abs(residuals_k[worst]) > _USELESS_K:
        raise FitError(miss)
    values = {key: float(f"{v:.9g}") if isinstance(v, float) else v for key, v in response}
    report = {
        "temperatures_c": [rounded(value) for value in celsius],
        "residuals_k": [rounded(value) for value in residuals_k],
    }
    warnings = [miss] if abs(residuals_k[worst]) > _DOUBTFUL_K else []
    return Fragment(paths, {("camera", "response"): values}, report, warnings)


RESPONSE = Step("the response curve and flat field, from black bodies", _add_arguments, _measure, False)
