"""Whether a spot's heat spreads all round. A chip or crack that the picture does not show holds it back."""

import numpy as np

from .spot_fit import SpotFit

_DIRECTIONS = np.exp(2j * np.pi * np.arange(12) / 12)  # of quarters that overlap, so one faces any obstacle
_FLANK_SD = 0.1  # of a pixel's signal far from the source: an assumption, for the halo and the source's shape


def held_back(fit: SpotFit, beyond_m: float) -> float:
    """The share of a spot's heat that surely fails to arrive so far off, in the worst direction."""
    window, data, predicted = fit.window, fit.window.data, fit.prediction.channels
    expected = np.linalg.norm(predicted, axis=0) + 1e-12
    shown = (data.images[:, *window.part] * predicted).sum(axis=0) / expected
    variance = data.noise**2 + np.square((_FLANK_SD + 2 * window.sensitivity_sd) * expected)
    weights = (window.trusted & (window.seen(window.silicon) > 0.5)) * expected / variance

    row, column = fit.prediction.unknowns[:2]
    down_m = (window.down.pixels[:, None] - row) * window.down.pitch_m
    places_m = np.outer(_DIRECTIONS, (window.across.pixels - column) * window.across.pitch_m + 1j * down_m)
    quarters = np.real(places_m) > np.maximum(np.abs(np.imag(places_m)), beyond_m)
    arrived, precision = (np.dot(quarters, (weights * each).ravel()) + 1e-12 for each in (shown, expected))
    return float(np.clip(1 - (arrived / precision + 3 / np.sqrt(precision)).min(), 0, 1))
