"""Making every pixel of a frame read as the one on the optical axis would."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Counts, Floats, Mask
from .detector import ResponseCurve
from .keystone import Rectifier
from .neighbours import filled


@dataclass(frozen=True)
class PixelMaps:
    """What commissioning measured for each of the camera's own pixels. All have the frame's shape."""

    gain: Floats | None = None  # a pixel's signal is gain · the average pixel's + offset
    offset: Floats | None = None
    emissivity: Floats | None = None  # relative to the cell's
    bad: Mask | None = None

    @property
    def shapes(self) -> set[tuple[int, ...]]:
        return {image.shape for image in vars(self).values() if image is not None}


class Correction:
    """signal → scale · signal + shift, then the keystone. It keeps no state, so threads may share it."""

    def __init__(
        self,
        detector: ResponseCurve,
        saturation_counts: float,
        scale: Floats,
        shift: Floats,
        rectifier: Rectifier | None,
        bad: Mask | None,
    ) -> None:
        if detector.counts_follow_signal:
            shift = shift + detector.counts(0.0) * (1 - scale)
        self._detector = detector
        self._saturation = saturation_counts
        self._scale, self._shift = scale.astype(np.float32), shift.astype(np.float32)
        self._rectifier = rectifier
        self._bad = bad

    def __call__(self, frame: Counts) -> Counts:
        whole = frame.dtype == np.uint16
        # A clipped or dead pixel's value is no measurement, and must still look it afterwards.
        clipped, dead = frame >= self._saturation, frame == 0
        with np.errstate(invalid="ignore", over="ignore"):  # NaN and infinity go on, to be refused later
            counts = self._evened(frame.astype(np.float32 if whole else np.float64))
            if self._rectifier:
                counts = self._rectifier.image(
                    filled(counts, dead if self._bad is None else dead | self._bad)
                )
                clipped, dead = (self._rectifier.mask(m) if m.any() else m for m in (clipped, dead))
        counts[dead] = 0
        counts[clipped & np.isfinite(counts)] = np.ceil(self._saturation)
        if not whole:
            return counts
        np.clip(counts, 0, min(np.ceil(self._saturation), 65535), out=counts)
        return np.rint(counts, out=counts).astype(np.uint16)

    def _evened(self, counts: Floats) -> Floats:
        if self._detector.counts_follow_signal:
            counts *= self._scale
            counts += self._shift
            return counts
        evened = self._detector.counts(self._detector.signal(counts) * self._scale + self._shift)
        return np.where(np.isfinite(counts), evened, counts).astype(counts.dtype)
