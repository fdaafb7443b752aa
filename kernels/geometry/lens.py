"""What a lens does to the picture."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, and the daemon's intake needs none

from ..arrays import Floats
from ..compiled import compiled
from .edges import POSE_SD

SHARPEST_PX = 0.01  # keeps the profile's slope finite; no lens is as sharp
_USUAL_BLUR_PX, _USUAL_HALO = 0.6, 0.04  # an assumption, well within what `check` allows
_CLEAR_SD_PX = 0.05  # simulated edges with more were at times half a pixel off


class Lens(NamedTuple):
    """An estimate. A point's image is a Gaussian core, and a wider Gaussian halo that takes a share of it."""

    blur_px: float  # the core's standard deviation, without the pixel's own width
    halo: float  # the share of the light
    halo_px: float  # its standard deviation
    distortion: float  # radial, as a share at the frame's corner; negative is barrel
    blur_sd_px: float
    halo_sd: float
    distortion_sd: float

    @classmethod
    def guessed(cls, blur_px: float) -> "Lens":
        """Wide enough for any lens that is roughly in focus."""
        return cls(blur_px, 0.0, 4.0, 0.0, blur_sd_px=0.4, halo_sd=0.03, distortion_sd=float(POSE_SD[5]))

    def ordinary(self) -> "Lens":
        """For a station on which no edge shows: what is not stated is that of an ordinary lens, not zero."""
        return self._replace(blur_px=self.blur_px or _USUAL_BLUR_PX, halo=_USUAL_HALO, halo_sd=_USUAL_HALO)

    def updated(self, seen: "Lens") -> "Lens":
        """Weighed against a new measurement, which wins where they disagree: lenses get knocked.

        A faint edge can be far off, so it may overrule only towards more blur, which is the hotter story.
        """
        mine, theirs = (np.array([[each[0], each[1], each[3]], each[4:]]) for each in (self, seen))
        variance = mine[1] ** 2 + theirs[1] ** 2
        may_overrule = seen.blur_sd_px < _CLEAR_SD_PX or seen.blur_px > self.blur_px
        is_knocked = may_overrule & (np.square(theirs[0] - mine[0]) > 9 * variance)
        trust = np.where(is_knocked, 1, mine[1] ** 2 / variance)
        blur_px, halo, distortion = (mine[0] + trust * (theirs[0] - mine[0])).tolist()
        halo_px = self.halo_px + float(trust[1]) * (seen.halo_px - self.halo_px)
        return Lens(blur_px, halo, halo_px, distortion, *(theirs[1] * np.sqrt(trust)).tolist())

    @property
    def reach_px(self) -> float:
        """Only the halo throws light farther beyond an edge."""
        return 1 + 2 * self.blur_px

    def edge(self, depth_px: Floats) -> Floats:
        """What a pixel at this depth behind a straight edge receives, from 0 to 1."""
        core, halo = (
            _blurred_edge(depth_px, max(sigma, SHARPEST_PX)) for sigma in (self.blur_px, self.halo_px)
        )
        return core + self.halo * (halo - core)

    def transfer(self, k2_px: Floats) -> Floats:
        """What is left of a wave, for its squared wavenumber in radians a pixel."""
        core, halo = (
            np.exp(-0.5 * np.minimum(k2_px * sigma**2, 60)) for sigma in (self.blur_px, self.halo_px)
        )
        return core + self.halo * (halo - core)


def spread_over_pixels(pixels: Floats, borders: Floats, sigma_px: float) -> Floats:
    """(..., pixel, strip): what each pixel receives of the evenly bright strips between `borders`.

    The outer strips go on without end. Taking a smooth scene for even strips blurs it by a sixth of their
    squared width, so that much is taken off the Gaussian's variance.
    """
    sigma = np.sqrt(np.maximum(sigma_px**2 - (borders[1:] - borders[:-1]) ** 2 / 6, SHARPEST_PX**2 / 4))
    beyond = np.zeros((*pixels.shape, borders.size), np.float32)
    beyond[..., 0] = 1
    beyond[..., 1:-1] = _blurred_edge(pixels[..., None] - borders[1:-1], (sigma[1:] + sigma[:-1]) / 2)
    return beyond[..., :-1] - beyond[..., 1:]


def _blurred_edge(depth_px: Floats, sigma_px: Floats | float) -> Floats:
    sigmas_px = np.full(depth_px.shape, sigma_px, np.float32)
    return _edge(depth_px.ravel(), sigmas_px.ravel()).reshape(depth_px.shape)


def _edge_with_slopes(depth_px: Floats, sigma_px: Floats | float) -> Floats:
    """A blurred step, averaged over a pixel, and its derivatives by the depth and by sigma."""
    ends = np.array([depth_px + 0.5, depth_px - 0.5], float) / sigma_px
    step = scipy.special.ndtr(ends)
    density = np.exp(-0.5 * np.minimum(ends * ends, 200)) / math.sqrt(2 * math.pi)
    ramp = sigma_px * (ends * step + density)
    return np.array([ramp[0] - ramp[1], step[0] - step[1], density[0] - density[1]])


@compiled("f4[n] f4[n] -> f4[n]")
def _edge(depth_px: Floats, sigma_px: Floats) -> Floats:
    return _edge_with_slopes(depth_px, sigma_px)[0].astype(np.float32)


@compiled("f4[line,step] f4[line] f8[2] -> f4[5,line,step]")
def edge_slopes(depth_px: Floats, blurs_px: Floats, halo: Floats) -> Floats:
    """`Lens.edge` for each line's own blur, and its slopes by depth, blur and `halo`'s share and width."""
    share, halo_px = halo
    core, halo = _edge_with_slopes(depth_px, blurs_px[:, None]), _edge_with_slopes(depth_px, halo_px)
    level, by_depth = core[:2] + share * (halo[:2] - core[:2])
    return np.array([level, by_depth, (1 - share) * core[2], halo[0] - core[0], share * halo[2]], np.float32)
