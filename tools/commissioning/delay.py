"""`calibrate delay`: from a triggered burst's first frame to the first pulse."""

import argparse
from pathlib import Path

import numpy as np

from ...acquisition.files.stack import FrameStack
from ...config.errors import InputError
from ...config.recipe import Cell
from ...config.settings import Settings
from ...daemon.inspection.optics import load_radiometer
from ...kernels.arrays import Counts, Floats
from ...kernels.calibration.delay import Delay, fit_delay
from ...kernels.calibration.errors import FitError
from ...kernels.calibration.robust import local_median
from ...kernels.radiometry.radiometer import Radiometer
from ..calculators.flags import Range
from .fragment import Fragment, Step, rounded
from .references import add_recipe, naming, read_counts

_DOUBTFUL_RESIDUAL = 0.025
DOUBTFUL_SPREAD = 0.05  # of a pulse's length
EARLY_PULSE = "the first pulse precedes the first frame: trigger the camera earlier"


def add_burst_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="+", type=Path, metavar="RECORDING", help="a triggered burst of a shunted cell")
    add(
        "--frame-rate-hz", type=Range(0.01, 1e6, "Hz"), metavar="HZ", help="in place of the files' own timing"
    )
    add_recipe(parser)


def _measure(arguments: argparse.Namespace, settings: Settings) -> Fragment:
    cell = settings.recipe(arguments.recipe).cell
    radiometer = load_radiometer(settings, cell)
    fits = [_fit(path, arguments, settings, cell, radiometer) for path in arguments.recordings]
    delays_ms = 1e3 * np.array([fit.start_s for fit in fits])
    residual = max(fit.residual for fit in fits)
    warnings = []
    if residual > _DOUBTFUL_RESIDUAL:
        warnings.append("the heat follows the pulses poorly: check [tester] and camera.lag_ms")
    if np.ptp(delays_ms) > DOUBTFUL_SPREAD * settings.tester.pulse_ms:
        warnings.append(
            f"the bursts differ by {np.ptp(delays_ms):.1f} ms: the trigger jitters, or a first frame was lost"
        )
    if np.median(delays_ms) < 0:
        warnings.append(EARLY_PULSE)
    report = {
        "delays_ms": [rounded(delay, 2) for delay in delays_ms],
        "residual_percent": rounded(100 * residual, 2),
    }
    values = {("tester", "delay_ms"): rounded(np.median(delays_ms), 2)}
    return Fragment(arguments.recordings, values, report, warnings)


def _fit(
    path: Path, arguments: argparse.Namespace, settings: Settings, cell: Cell, radiometer: Radiometer
) -> Delay:
    counts, time_s = read_burst(path, arguments, settings)
    diffusivity_m2_s = cell.conductivity_w_mk / (cell.density_kg_m3 * cell.heat_capacity_j_kgk)
    reach_px = 3e3 * np.sqrt(2 * diffusivity_m2_s * time_s[-1]) / settings.view.pixel_mm
    with naming(path):
        frames = np.array([radiometer.correct(frame) for frame in counts])
        heat = _heat(frames, radiometer, reach_px, settings.camera.saturation_counts)
        return fit_delay(time_s, heat, np.array(settings.tester.pulses_from(0)), settings.camera.lag_ms / 1e3)


def read_burst(path: Path, arguments: argparse.Namespace, settings: Settings) -> tuple[Counts, Floats]:
    """The frames, and their times from the first."""
    stack = read_counts(path, arguments, settings)
    return stack.frames, _time_s(path, stack, arguments.frame_rate_hz)


def _time_s(path: Path, stack: FrameStack, frame_rate_hz: float | None) -> Floats:
    if stack.time_s is not None and not frame_rate_hz:
        if not np.isfinite(stack.time_s).all() or not (np.diff(stack.time_s) > 0).all():
            raise InputError(f"{path}: its timestamps do not rise: give --frame-rate-hz")
        return stack.time_s - stack.time_s[0]
    if not (frame_rate_hz := frame_rate_hz or stack.frame_rate_hz):
        raise InputError(f"{path}: lacks its timing: give --frame-rate-hz")
    return stack.times_at(frame_rate_hz)


def _heat(frames: Counts, radiometer: Radiometer, reach_px: float, saturation_counts: float) -> Floats:
    """Each frame's mean temperature around the strongest shunt, above that of the rest."""
    clipped = frames >= saturation_counts
    good = ~clipped.all(axis=0)
    if radiometer.bad_pixels is not None:
        good &= ~radiometer.bad_pixels
    peak_to_peak = local_median(good * np.ptp(frames.astype(np.float32), axis=0), reach=1)
    row, column = np.unravel_index(peak_to_peak.argmax(), peak_to_peak.shape)
    rows, columns = np.indices(peak_to_peak.shape)
    near = good & (np.hypot(rows - row, columns - column) <= reach_px)
    if clipped[:, near].any() or not near.any():
        raise FitError("the shunt saturates the camera: use a weaker one, or a lower bias")
    # The rest carries the flicker. A small frame has too little rest to be worth its noise.
    rest = good & ~near
    weights = near / near.sum() - (rest / rest.sum() if rest.sum() > near.sum() else 0)
    return np.array([np.vdot(weights, radiometer.kelvin(frame)) for frame in frames])


DELAY = Step("the trigger's delay, from bursts of a shunted cell", add_burst_arguments, _measure)
