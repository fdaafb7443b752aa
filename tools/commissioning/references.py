"""Reference recordings, in any format that `inspect` reads."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.files.layout import FileLayout
from ...acquisition.files.read import read_frames
from ...acquisition.files.stack import FrameStack
from ...acquisition.files.temperatures import to_counts
from ...config.camera import Camera
from ...config.errors import InputError
from ...config.settings import DEFAULT_RECIPE, Settings
from ...daemon.inspection.optics import load_pixel_maps
from ...kernels.arrays import Floats
from ...kernels.calibration.errors import FitError
from ...kernels.radiometry.detector import ResponseCurve
from ...kernels.radiometry.neighbours import filled
from ...kernels.reasons import Refusal
from ..calculators.flags import Range

REFERENCE_C = Range(-50, 1000, "°C")
MAX_BAD_SHARE = 0.05
# Stands in where no settings are given. Only its saturation is used.
_ANY_CAMERA = Camera.model_validate({"response": {"kind": "power", "scale": 1.0}})


def add_recipe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--recipe", default=DEFAULT_RECIPE, metavar="NAME", help="the reference cell's recipe"
    )


def add_at_temperature(parser: argparse._ActionsContainer, flag: str, meaning: str, **options: Any) -> None:
    parser.add_argument(flag, nargs=2, metavar=("C", "FILE"), help=meaning, **options)


def at_temperature(flag: str, pair: list[str]) -> tuple[float, Path]:
    try:
        return REFERENCE_C(pair[0]), Path(pair[1])
    except argparse.ArgumentTypeError as error:
        raise InputError(f"{flag}: the temperature comes first, then the file: {error}") from None


def camera_of(settings: Settings | None) -> Camera:
    return settings.camera if settings else _ANY_CAMERA


def read_counts(path: Path, arguments: argparse.Namespace, settings: Settings | None) -> FrameStack:
    """What the reader warns of is added to `arguments.file_warnings`, which the fragment keeps."""
    mark = arguments.decimal_mark or ("either" if arguments.unit in ("celsius", "kelvin") else None)
    stack = read_frames(path, mark, FileLayout.from_flags(arguments))
    cut = f"its last frame is cut short, so only the {len(stack.frames)} before it are read"
    arguments.file_warnings += [f"{path}: {each}" for each in (stack.is_cut and cut, stack.warning) if each]
    unit = arguments.unit or stack.unit
    if not stack.frames.size:
        raise InputError(f"{path}: holds no pixels")
    if unit in ("celsius", "kelvin") and not settings:
        raise InputError(f"{path}: holds temperatures: give --config, whose response turns them into counts")
    frames = to_counts(path, stack, unit, camera_of(settings))
    if frames.dtype.kind == "f" and not all((np.abs(frame) < 1e12).all() for frame in frames):
        raise InputError(f"{path}: holds NaN, infinity or absurd values: export it again")
    return replace(stack, frames=frames)


def read_still(path: Path, arguments: argparse.Namespace, settings: Settings) -> Floats:
    """The mean signal in the camera's own pixels, with the flat field applied and bad pixels filled in."""
    frames = read_counts(path, arguments, settings).frames
    without_pattern = settings.view.model_copy(update={"emissivity_map": None})
    maps = load_pixel_maps(settings.model_copy(update={"view": without_pattern}))
    check_one_size(
        {"the calibration maps": next(iter(maps.shapes), frames.shape[1:]), str(path): frames.shape[1:]}
    )
    clipped = (frames.max(axis=0) >= settings.camera.saturation_counts) | (frames.min(axis=0) == 0)
    if clipped.mean() > MAX_BAD_SHARE:
        raise InputError(f"{path}: {clipped.mean():.0%} of its pixels are clipped or blank: record it cooler")
    signal = ResponseCurve(settings.camera.response).signal(frames.mean(axis=0, dtype=np.float64))
    if maps.gain is not None and maps.offset is not None:
        signal = (signal - maps.offset) / maps.gain
    return filled(signal, clipped if maps.bad is None else clipped | maps.bad)


def check_one_size(shapes: dict[str, tuple[int, ...]]) -> None:
    if len(set(shapes.values())) > 1:
        sizes = "; ".join(f"{name}: {rows} × {columns}" for name, (rows, columns) in shapes.items())
        raise InputError(f"the frames differ in size ({sizes}): record all with the camera's one window")


@contextmanager
def naming(*paths: Path) -> Iterator[None]:
    """Say which files a kernel could not fit."""
    try:
        yield
    except (FitError, Refusal) as error:
        raise InputError(f"{', '.join(map(str, paths))}: {error}") from None
