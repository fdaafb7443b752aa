"""How the blur differs over the frame: a lens is softer in its corners, and a tilted one along one axis."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from .pose import Places

# An assumption, as shares of the blur at the frame's corner: half of all lenses differ by about this.
FOCUS_SD = np.array([0.15, 0.15, 0.3, 0.3])
BOW_SD = 0.015  # of the blur: an assumption of what a wafer's bow changes, from cell to cell and within one


def focus_terms(shape: tuple[int, int], rows: Places, columns: Places) -> Floats:
    """(..., term): y, x, y² and x², from the frame's middle and over the distance to its corner."""
    y, x = (
        (np.asarray(at) - (size - 1) / 2) / (math.hypot(*shape) / 2)
        for at, size in zip((rows, columns), shape, strict=True)
    )
    return np.stack([y, x, y * y, x * x], axis=-1)


class Focus(NamedTuple):
    """An estimate of the blur's logarithm, less its mean along the cell's edges."""

    shape: tuple[int, int]  # of the frame
    on_edges: Floats  # the mean of each term
    shares: Floats
    covariance: Floats

    def or_even(self) -> Self:
        """Weighed against a lens that is the same all over, by Savage and Dickey's ratio of densities."""
        against = self.shares @ np.linalg.solve(self.covariance, self.shares)
        against += np.linalg.slogdet(self.covariance / np.outer(FOCUS_SD, FOCUS_SD))[1]
        chance = (1 + math.tanh(against / 4)) / 2  # from twice the logarithm of the odds
        covariance = chance * (self.covariance + (1 - chance) * np.outer(self.shares, self.shares))
        return self._replace(shares=chance * self.shares, covariance=covariance)

    def at(self, row: float, column: float) -> tuple[float, float]:
        """The factor on the blur there, and its relative standard deviation."""
        terms = focus_terms(self.shape, row, column) - self.on_edges
        return math.exp(terms @ self.shares), math.sqrt(terms @ self.covariance @ terms + BOW_SD**2)
