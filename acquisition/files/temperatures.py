"""Files of temperatures, turned back into the counts that the configured camera would have given."""

from pathlib import Path

import numpy as np

from ...config.camera import Camera
from ...config.errors import InputError
from ...config.section import ZERO_C
from ...kernels.arrays import Counts, Floats
from ...kernels.radiometry.detector import ResponseCurve
from .byte_order import check_byte_order
from .guards import allocate_frames
from .stack import FrameStack, Unit

_PLAUSIBLE_K = (200.0, 500.0)  # for a frame's median
_ROUNDING_K = 0.1  # an export may round the camera's highest reading down by this much


def to_counts(path: Path, stack: FrameStack, unit: Unit | None, camera: Camera) -> Counts:
    """Temperatures are taken as a black body's, so emissivity and reflection are still corrected once."""
    check_byte_order(path, stack.frames)
    if unit in ("celsius", "kelvin"):
        counts = _from_temperatures(path, stack, unit, camera)
    elif unit == "counts" or (unit is None and not _may_be_temperatures(stack.frames[0])):
        counts = stack.frames
    elif unit == "radiance":
        raise InputError(f"{path}: holds radiance: export counts or temperatures")
    else:
        raise InputError(f"{path}: its values may not be counts: give --unit celsius, kelvin or counts")
    if stack.clipped_from is not None and (marked := stack.frames >= stack.clipped_from).any():
        counts = counts.astype(np.float32)
        counts[marked] = np.ceil(camera.saturation_counts)
    return counts


def _may_be_temperatures(frame: Counts) -> bool:
    return frame.dtype.kind == "f" and _median(frame) < _PLAUSIBLE_K[1]


def _median(frame: Counts) -> float:
    """NaN if no value is finite, which the analysis will refuse."""
    finite = frame[np.isfinite(frame)]
    return float(np.quantile(finite, 0.5, method="lower")) if finite.size else np.nan


def _from_temperatures(path: Path, stack: FrameStack, unit: Unit, camera: Camera) -> Floats:
    detector = ResponseCurve(camera.response)
    clipped_k = detector.law.kelvin(detector.signal(camera.saturation_counts)) - _ROUNDING_K
    counts = allocate_frames(path, stack.frames.shape, np.dtype(np.float32))
    for index, frame in enumerate(stack.frames):
        step, offset = (1.0, 0.0) if stack.coding is None else stack.coding[index]
        kelvin = frame.astype(float) * step + offset + (ZERO_C if unit == "celsius" else 0.0)
        median_k = _median(kelvin)
        if median_k < _PLAUSIBLE_K[0] or median_k > _PLAUSIBLE_K[1]:
            raise InputError(
                f"{path}: read as {unit}, frame {index + 1} is at {median_k - ZERO_C:.0f} °C: check --unit"
            )
        counts[index] = detector.counts(detector.law.signal(kelvin))
        counts[index][kelvin >= clipped_k] = np.ceil(camera.saturation_counts)
        counts[index][~np.isfinite(kelvin)] = np.nan
    return counts
