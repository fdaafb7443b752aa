"""What warm silicon looks like."""

import numpy as np

from ..arrays import Floats
from ..radiometry.radiance import Radiance
from ..tables import LookupTable
from ..thermal.silicon import Sheet

_KIRCHHOFF_K = np.linspace(0, 500, 2001)  # any camera saturates before its end


class Emission:
    """Between Kirchhoff's variable, the rise and apparent kelvin, which agree while the rise is small.

    `gain` is the expected ratio of electrical to thermal power. That is mostly a wrong emissivity, so it says
    how far up Planck's curve the silicon truly is. Values stay as the frames show them: `gain` times too
    small. Without a `radiance`, as for a lock-in image of unknown unit, the three are taken to be the same.
    """

    def __init__(self, radiance: Radiance | None, sheet: Sheet, gain: float) -> None:
        self.gain, self._rises_k, self._apparent_k = gain, _KIRCHHOFF_K, _KIRCHHOFF_K
        if radiance:
            rises_k = sheet.rise_k(gain * _KIRCHHOFF_K)
            seen = radiance.of_kelvin(sheet.base_k + rises_k)
            self._rises_k = rises_k / gain
            self._apparent_k = (seen - seen[0]) * radiance.kelvin_per_unit(sheet.base_k) / gain
        self.true_rise_k = LookupTable.of(_KIRCHHOFF_K, self._rises_k)
        self.apparent_k = LookupTable.of(_KIRCHHOFF_K, self._apparent_k).with_slope

    def rise_k(self, apparent_k: Floats) -> Floats:
        return np.interp(apparent_k, self._apparent_k, self._rises_k) + np.minimum(apparent_k, 0)

    def excess_k(self, apparent_k: Floats, lost: Floats) -> Floats:
        """How much more a pixel that misses this share of the silicon shows than its share of the rise."""
        share = np.maximum(1 - lost, 0.2)
        return apparent_k - share * self.rise_k(apparent_k / share)
