"""The scale on which a camera is linear."""

from functools import cached_property

import numpy as np

from ..arrays import Counts, Floats
from .radiometer import Radiometer

_REFERENCE_K = 300.0  # it only sets the unit
_WHOLE_COUNTS = (np.uint16, np.uint8)


class Radiance:
    """What a pixel receives, scaled to be 0 for a cell at 300 K and to rise by 1 for each kelvin there.

    Blur, shake, emissivity and flicker are all linear on this scale, and not in temperature.
    """

    def __init__(self, radiometer: Radiometer) -> None:
        self.radiometer, self._sight = radiometer, radiometer.sight
        below, self._zero, above = self._sight.received(_REFERENCE_K + np.array([-0.5, 0, 0.5])).tolist()
        self._unit = above - below
        self._dark = -self._computed(np.array(0)) * np.float32(self._unit)  # a linear camera's counts at 0
        self.mirror = float(self._computed(np.array(radiometer.mirror_counts)))  # at no emissivity

    def of_counts(self, counts: Counts) -> Floats:
        """From corrected counts, in single precision."""
        if self._is_linear(counts):
            return (counts - self._dark) * np.float32(1 / self._unit)
        if counts.dtype in _WHOLE_COUNTS:
            return self._table.take(counts, mode="wrap")  # no index can wrap, but that is quickest
        return self._computed(counts)

    def linear(self, counts: Counts) -> tuple[Counts, float]:
        """Values of which the radiance is a linear function, and its slope: if possible, the counts."""
        return (counts, 1 / self._unit) if self._is_linear(counts) else (self.of_counts(counts), 1.0)

    def of_kelvin(self, kelvin: Floats | float) -> Floats:
        return (np.asarray(self._sight.received(kelvin)) - self._zero) / self._unit

    def kelvin(self, radiance: Floats | float) -> Floats:
        return self._sight.surface_k(np.asarray(radiance, float) * self._unit + self._zero)

    def kelvin_per_unit(self, kelvin: float) -> float:
        return 1 / float(np.ptp(self.of_kelvin(kelvin + np.array([-0.5, 0.5]))))

    def _is_linear(self, counts: Counts) -> bool:
        return counts.dtype == np.uint16 and self.radiometer.detector.counts_follow_signal

    @cached_property
    def _table(self) -> Floats:
        return self._computed(np.arange(2**16))

    def _computed(self, counts: Counts) -> Floats:
        radiance = (self.radiometer.detector.signal(counts) - self._zero) / self._unit
        return np.clip(radiance, -1e12, 1e12).astype(np.float32)  # so that its square is finite
