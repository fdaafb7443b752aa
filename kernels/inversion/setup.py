"""What all of one cell's fits share."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats
from ..geometry.pose import Places
from ..lockin.timing import Drive
from ..thermal.gaussians import GaussianSum
from .emission import Emission
from .preprocess import ABOVE_NOISE, Preprocessed

_gaussian_sum = lru_cache(maxsize=8)(GaussianSum)


@dataclass(frozen=True)
class Setup:
    """The data, and the parts of the model that no fit changes."""

    data: Preprocessed
    emission: Emission
    heat_loss_w_m2k: float  # on the tester
    readout_s: float  # how much later the last row is read than the first
    spot_m: float  # the side of the square that a temperature is a mean over

    def rates(self, k2: Floats) -> Floats:
        """At which cosine modes of these squared wavenumbers relax on the tester, in 1/s."""
        sheet = self.data.sheet
        return (sheet.conductance_w_k * k2 + self.heat_loss_w_m2k) / sheet.capacity_j_m2k

    def later_s(self, rows: Places) -> Places:
        """How much later than the middle row these are read."""
        return self.readout_s * (rows / (self.data.layout.pose.shape[0] - 1) - 0.5)

    @cached_property
    def heat_later_s(self) -> float:
        """Likewise for the rows that show the heat, on average. The smooth map keeps their time."""
        if not self.readout_s:
            return 0.0
        data = self.data
        is_heat = data.strength > ABOVE_NOISE * data.noise
        energies = np.square(data.strength * is_heat).sum(axis=1)
        return float(energies @ self.later_s(np.arange(energies.size)) / (energies.sum() + 1e-30))

    def at_heat(self, drive: Drive) -> Drive:
        """The middle row's drive, as those rows see it."""
        return drive.later(-self.heat_later_s)

    @cached_property
    def gaussians(self) -> GaussianSum:
        """For conduction during this burst. The sizes are rounded, so that cells share one."""
        data = self.data
        widest_m = math.sqrt(4 * data.sheet.diffusivity_m2_s * data.demodulated.timing.span_s)
        return _gaussian_sum(*(float(f"{each:.0e}") for each in (data.layout.pose.pitch_x_m / 10, widest_m)))

    def point_signal(self, distances_m: Places, drive: Drive) -> Floats:
        """The `Preprocessed.strength` that one watt in a point makes in a pixel this far from it."""
        data, gaussians = self.data, self.gaussians
        # Blur dims a peak about as much as that distance does.
        blur_m = math.hypot(data.layout.lens.blur_px, 12**-0.5) * data.layout.pose.pitch_x_m
        squares_m2 = np.square(np.maximum(distances_m, blur_m))[..., None]
        density = np.exp(-0.5 * squares_m2 / gaussians.variances_m2) / (2 * np.pi * gaussians.variances_m2)
        series = gaussians.coefficients(data.demodulated.response(self.rates(gaussians.k2), drive))
        return np.linalg.norm(density @ series.T, axis=-1) / data.sheet.capacity_j_m2k + 1e-12
