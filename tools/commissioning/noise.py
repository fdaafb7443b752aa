"""`calibrate noise`: noise and bad pixels, from a recording without bias."""

import argparse
from pathlib import Path

import numpy as np

from ...config.errors import InputError
from ...config.settings import Settings
from ...kernels.calibration.noise import measure_noise
from ...kernels.radiometry.detector import ResponseCurve
from .fragment import Fragment, Step, rounded
from .references import MAX_BAD_SHARE, camera_of, naming, read_counts

_DOUBTFUL_SHARE = 0.01


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="a still scene; 100 frames catch most blinking pixels")


def _measure(arguments: argparse.Namespace, settings: Settings | None) -> Fragment:
    path = arguments.recording
    stack = read_counts(path, arguments, settings)
    with naming(path):
        noise = measure_noise(stack.frames, camera_of(settings).saturation_counts)
    # A shunt would be taken for bad pixels, and its place hidden on every later cell.
    reading = stack.recording and stack.recording.reading
    if (reading and reading.power_w) or not noise.is_still:
        raise InputError(f"{path}: a bias was on, or something moved: record a still scene without bias")
    share = noise.all_bad.mean()
    too_many = f"{share:.1%} of the pixels are bad: show the camera an even scene, or have it serviced"
    if share > MAX_BAD_SHARE:
        raise InputError(f"{path}: {too_many}")

    parts = ("pixel", "white", "row", "column", "frame")
    report = {f"{part}_noise_counts": rounded(getattr(noise, part), 2) for part in parts}
    if settings:
        detector = ResponseCurve(settings.camera.response)
        levels = np.median(stack.frames[0]) + np.array([0, noise.pixel])
        report["pixel_noise_k"] = rounded(np.ptp(detector.law.kelvin(detector.signal(levels))), 4)
    report |= {f"{kind}_pixels": int(mask.sum()) for kind, mask in noise.bad.items()}
    warnings = [too_many] if share > _DOUBTFUL_SHARE else []
    return Fragment([path], {}, report, warnings, {"noise": {"bad": noise.all_bad}})


NOISE = Step("noise and bad pixels, from a recording without bias", _add_arguments, _measure, False)
