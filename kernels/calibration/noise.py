"""A detector's noise and its bad pixels, from frames of a still scene."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Counts, Floats, Mask
from ..radiometry.neighbours import grown
from .errors import FitError
from .replaced import replaced_pixels
from .robust import scatter, surroundings

MIN_FRAMES = 8
_NOISY = 3.0  # times the usual pixel's standard deviation
_SIGMAS = 8.0
_RESOLVED_COUNTS = 0.7  # with less noise than this, a good pixel may never change


@dataclass(frozen=True)
class Noise:
    """Standard deviations over time, in counts."""

    pixel: float  # of the median pixel, in all. Its independent parts follow.
    white: float
    row: float
    column: float
    frame: float
    correlation: float  # of the white part, between pixels side by side or one above the other
    bad: dict[str, Mask]  # by kind; a pixel is of one kind only

    @property
    def all_bad(self) -> Mask:
        return np.logical_or.reduce(list(self.bad.values()))

    @property
    def is_still(self) -> bool:
        """Noisy pixels come singly. Where a whole patch changes, it is the scene that does."""
        return bool(grown(~self.bad["noisy"]).all())


def measure_noise(frames: Counts, saturation_counts: float) -> Noise:
    """Each pixel's mean and steady drift are taken out first, as the analysis takes them out."""
    if len(frames) < MIN_FRAMES or min(frames.shape[1:]) < 8:
        raise FitError(f"noise needs at least {MIN_FRAMES} frames of 8 × 8 pixels")
    mean = frames.mean(axis=0, dtype=np.float64)
    freedom = len(frames) - 2
    sigma = np.sqrt(sum(wobble**2 for wobble in _wobbles(frames, mean)) / freedom)
    if (usual := float(np.median(sigma))) < 1e-9 * np.abs(mean).mean() or not usual:
        raise FitError("most pixels never change: the picture is frozen, blank or clipped")

    lowest, highest = frames.min(axis=0), frames.max(axis=0)
    stuck = (highest >= saturation_counts) | (highest == 0) | (lowest == highest) & (usual > _RESOLVED_COUNTS)
    noisy = (sigma > _NOISY * max(usual, _RESOLVED_COUNTS)) & ~stuck
    bad = {"stuck": stuck, "noisy": noisy, "outlying": _outlying(mean, usual) & ~stuck & ~noisy}
    good = ~np.logical_or.reduce(list(bad.values()))
    if good.mean() < 0.5:
        raise FitError("most pixels are clipped or wild: show the camera a still scene at room temperature")
    bad["replaced"] = replaced_pixels(frames, usual) & good

    variances, correlations = zip(*(_moments(wobble, good) for wobble in _wobbles(frames, mean)), strict=True)
    white, row, column, frame = np.sum(variances, axis=0) / freedom
    # A mean over a row or a column keeps a part of its pixels' own noise, and the frame's mean of all.
    rows, columns = mean.shape
    white *= rows * columns / ((rows - 1) * (columns - 1))
    row, column = row - white / columns, column - white / rows
    frame -= row / rows + column / columns + white / mean.size
    pixel = np.median(sigma[good]) ** 2 / (1 - 2 / (9 * freedom)) ** 3  # a sample's median lies low
    pixel, white, row, column, frame = np.sqrt(np.maximum([pixel, white, row, column, frame], 0)).tolist()
    return Noise(pixel, white, row, column, frame, float(np.mean(correlations)), bad)


def _wobbles(frames: Counts, mean: Floats) -> Iterator[Floats]:
    """One frame at a time, so that a long recording needs no second copy."""
    steps = np.arange(len(frames)) - (len(frames) - 1) / 2
    drift = sum(step * (frame - mean) for step, frame in zip(steps, frames, strict=True)) / (steps @ steps)
    for step, frame in zip(steps, frames, strict=True):
        yield frame - mean - step * drift


def _moments(wobble: Floats, good: Mask) -> tuple[Floats, float]:
    """The variances of the white part, rows, columns and the whole frame. And the first's correlation."""
    frame = wobble[good].mean()
    rest = (wobble - frame) * good
    row = rest.sum(axis=1, keepdims=True) / np.maximum(good.sum(axis=1, keepdims=True), 1)
    rest = (rest - row) * good
    column = rest.sum(axis=0) / np.maximum(good.sum(axis=0), 1)
    white = rest - column
    variances = np.array([np.mean(white[good] ** 2), row.var(ddof=1), column.var(ddof=1), frame**2])
    return variances, _correlation(white, good)


def _correlation(white: Floats, good: Mask) -> float:
    """From the signs alone, by Sheppard's arcsine law, so that a warm spot counts only by its area."""
    signs = np.sign(white) * good
    products = np.append(signs[1:] * signs[:-1], signs[:, 1:] * signs[:, :-1])
    return float(np.sin(np.pi / 2 * products.sum() / max(np.count_nonzero(products), 1)))


def _outlying(mean: Floats, noise: float) -> Mask:
    """Far beyond all its neighbours but one. A pixel on an edge or a line of the scene has more company."""
    ranked = surroundings(mean)
    beyond = np.maximum(mean - ranked[..., -3], ranked[..., 2] - mean)
    # In a busy part of the scene it must stand out further.
    allowed = _SIGMAS * max(scatter(mean - ranked[..., 4]), noise) + 2 * (ranked[..., -3] - ranked[..., 2])
    return beyond > allowed
