"""Where the metal lies in a window, finer than the picture before the pulses shows it.

A piece of metal has a place, a radius and a depth, which are fitted to that picture. A speck is a disc, or
several. A busbar is the same, but without end along one of the cell's sides.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

from ..arrays import Floats, Integers
from ..fitting import robust_weights
from ..geometry.warmth import LEAST_DIMMING
from ..sampling import over_neighbours

_DEPTH, _DEPTH_SD = 0.88, 0.1  # of the silicon's signal that metal lacks: silver paste emits about 0.1
_BLUR_SD_PX2 = 0.1  # wide: a lens' error and the strips' own width make 0.03, and a rim may be soft
_MOST_GUESSES = 6  # at a time, which bounds the time on a stained cell


class Lack(NamedTuple):
    """What each pixel lacks of bare silicon's radiance, as a share of that."""

    share: Floats
    silicon: Floats  # how much of the pixel is bare silicon, were there no metal; 0 if it is hidden
    sd: float
    blur_px: float

    def significance(self, pixels: float = 1.0) -> Floats:
        """Positive where there is metal, for a mean of so many pixels, and −∞ where none could show."""
        # Blur spreads a small speck's lack thinly, so it is looked for in the same spread.
        spread_px = self.blur_px + 0.01
        least = 3 * self.sd / math.sqrt(pixels * (1 + 8 * spread_px**2))
        least += LEAST_DIMMING * (0.25 + 3 * np.abs(1 - self.silicon))
        return np.where(self.silicon > 0.5, ndimage.gaussian_filter(self.share, spread_px) - least, -np.inf)

    def amount_of(self, pattern: Floats, least_silicon: float = 0.9) -> float:
        """The multiple of `pattern` that the pixels lack, where one is about the most to expect.

        In a place that is known beforehand, this finds metal that is too faint to be significant.
        """
        counted = pattern * (self.silicon > least_silicon)
        return float(np.vdot(counted, self.share) / (np.vdot(pattern, pattern) + self.sd**2))


class StripView(NamedTuple):
    """A window's strips. Places are in pixels along the cell's own sides: (down and across, ...)."""

    seen: Callable[[Floats], Floats]  # from shares of the strips' signal to pixels
    pixels_px: Floats
    strips_px: Floats
    widths_px: Floats


def fit_metal(lack: Lack, surface: StripView) -> tuple[Floats, Lack]:
    """(strip, strip): the share of the signal that metal takes. And what the pixels lack beside it."""
    pieces, dimming, rest = np.empty((0, 6)), np.zeros(surface.strips_px.shape[1:], np.float32), lack
    for guess in (_busbars, _specks, _specks):
        if more := guess(rest, surface.pixels_px):
            pieces, dimming, rest = _fitted(np.vstack([pieces, more]), lack, surface)
        elif guess is _specks:
            break
    return dimming, rest


def _fitted(pieces: Floats, lack: Lack, surface: StripView) -> tuple[Floats, Floats, Lack]:
    """Each piece is its place down and across, radius and depth, and 1 for each axis on which it ends."""
    ends, found = pieces[:, 4:, None, None].astype(np.float32), np.append(pieces[:, :4], [0, 0])
    # The last unknowns are the silicon's level, which the metal had lowered, and more blur, as a variance.
    # Without that, the least error of the blur would pass for the depth of a small piece.
    prior = found.copy()
    precision = np.append(np.tile([1, 1, 1, _DEPTH_SD], len(pieces)), [1, _BLUR_SD_PX2]) ** -2.0
    prior[3::4] = _DEPTH
    # Rims are as soft as a strip is wide, so that a small piece has a slope by its place.
    soft_px = 0.4 * (ends * surface.widths_px).max(axis=1)

    def covering() -> Floats:
        """(piece, unknown, strip, strip): the slopes of its dimming. The last is the share that it covers."""
        unknowns = found[:-2].astype(np.float32).reshape(-1, 4, 1, 1)
        offsets_px, radius_px = ends * (surface.strips_px - unknowns[:, :2]), unknowns[:, 2]
        distance_px = np.hypot(offsets_px[:, 0], offsets_px[:, 1]) + 1e-6
        rims = np.array([radius_px - distance_px, -radius_px - distance_px]) / soft_px
        near, far = unknowns[:, 3] / (math.sqrt(2 * math.pi) * soft_px) * np.exp(-0.5 * rims.clip(-7, 7) ** 2)
        by_place = offsets_px * ((near - far) / distance_px)[:, None]
        return np.hstack([by_place, np.stack([near + far, np.subtract(*ndtr(rims))], axis=1)])

    for scale in (10, 3, 2, 1):
        seen = surface.seen(covering())
        shown = np.tensordot(found[3::4], seen[:, 3], 1)
        slopes = np.array([*seen.reshape(-1, *shown.shape), lack.silicon, ndimage.laplace(shown) / 2])
        slopes = slopes.reshape(found.size, -1)
        rest = (lack.share - shown).ravel() - found[-2:] @ slopes[-2:]
        weighted = slopes * (slopes[-2] > 0) * robust_weights(rest, scale * lack.sd)
        normal = weighted @ slopes.T + np.diag(precision)
        found += np.linalg.solve(normal, weighted @ rest - precision * (found - prior)).clip(-0.3, 0.3)
        found[2:-2:4], found[3::4] = np.maximum(found[2:-2:4], 0), found[3::4].clip(0.1, 1)
    dimming = np.minimum(
        np.tensordot(found[3::4].astype(np.float32), covering()[:, 3], 1), _DEPTH + _DEPTH_SD
    )
    rest = lack.share - surface.seen(dimming) - (found[-2:] @ slopes[-2:]).reshape(lack.share.shape)
    rest *= lack.silicon > 0
    return np.hstack([found[:-2].reshape(-1, 4), pieces[:, 4:]]), dimming, lack._replace(share=rest)


def _busbars(lack: Lack, pixels_px: Floats) -> list[list[float]]:
    """A first guess, for each row or column of which three quarters are dim, and dimmer than the next."""
    significance, pieces = lack.significance(pixels=4), []
    for axis, (lines, shares, at_px) in enumerate(
        [(significance, lack.share, pixels_px[0]), (significance.T, lack.share.T, pixels_px[1].T)]
    ):
        shown = np.isfinite(lines).sum(axis=1)
        profile = np.sort(lines, axis=1)[np.arange(len(lines)), -1 - 3 * shown // 4]
        for line in _strongest(profile[None]):
            near = np.s_[max(line - 2, 0) : line + 3]
            widths_px = np.maximum(np.median(shares[near][:, np.isfinite(lines[line])], axis=1), 1e-6)
            place_px = np.average(at_px[near].mean(axis=1), weights=widths_px)
            pieces.append([place_px, place_px, widths_px.sum() / (2 * _DEPTH), _DEPTH, 1 - axis, axis])
    return pieces


def _specks(lack: Lack, pixels_px: Floats) -> list[list[float]]:
    """Likewise for each pixel that is dim, and dimmer than its neighbours."""
    significance, pieces = lack.significance(), []
    for peak in _strongest(significance):
        row, column = divmod(int(peak), significance.shape[1])
        near = np.s_[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3]
        areas_px = np.maximum(lack.share[near], 1e-6)
        place_px = np.tensordot(pixels_px[:, *near], areas_px**2) / np.vdot(areas_px, areas_px)
        pieces.append([*place_px, math.sqrt(areas_px.sum() / (math.pi * _DEPTH)), _DEPTH, 1, 1])
    return pieces


def _strongest(significance: Floats) -> Integers:
    """The flat indices of an image's significant peaks."""
    peaks = np.flatnonzero((significance > 0) & (significance >= over_neighbours(significance, np.maximum)))
    return peaks[np.argsort(-significance.take(peaks))[:_MOST_GUESSES]]
