"""What a lens does to the picture, and measuring that on the cell's edges.

This is the slanted-edge method of ISO 12233, with a model in place of the binned profile: the edges of a cell
cross the pixels at every phase, so they show the spread of light to a small part of a pixel.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, and the daemon's intake needs none

from ..arrays import Floats, Mask
from ..compiled import compiled
from ..fitting import MAD_TO_SD, robust_weights
from ..sampling import middle_value
from .edges import LEFT, POSE_SD, EdgeLines
from .focus import BOW_SD, FOCUS_SD, Focus, focus_terms
from .pose import Pose
from .profiles import STEPS, Profiles

_SHARPEST_PX = 0.05  # keeps the profile's slope finite; no lens is as sharp
_WIDEST_HALO_SD = 0.1  # the running estimate would count a narrower prior once for every cell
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
            _blurred_edge(depth_px, max(sigma, _SHARPEST_PX)) for sigma in (self.blur_px, self.halo_px)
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
    sigma = np.sqrt(np.maximum(sigma_px**2 - (borders[1:] - borders[:-1]) ** 2 / 6, _SHARPEST_PX**2 / 100))
    beyond = np.zeros((*pixels.shape, borders.size), np.float32)
    beyond[..., 0] = 1
    beyond[..., 1:-1] = _blurred_edge(pixels[..., None] - borders[1:-1], (sigma[1:] + sigma[:-1]) / 2)
    return beyond[..., :-1] - beyond[..., 1:]


def measure_lens(
    picture: Floats, hidden: Mask, bars: tuple[Mask, Mask], lines: EdgeLines, pose: Pose, guess: Lens
) -> tuple[Pose, Lens, Focus]:
    """A bar, busbar or chuck's rim near an edge would pass for the lens, so a second fit leaves them out."""
    profiles = Profiles.of(picture, hidden, lines, pose)
    fitted = profiles.outermost()
    found = _, lens, _ = _fit(fitted, lines, pose, guess)
    clear = profiles.without(profiles.near_bars(bars, lines, lens.reach_px))
    shadowed = clear.near_busbars(lens.edge(clear.depth_px), lines, lens.reach_px)
    shadowed |= clear.past_other_edges(lines, lens.reach_px, float(lens.transfer(np.array(math.pi**2))))
    clear = clear.without(shadowed).outermost()
    return found if all(map(np.array_equal, clear, fitted)) else _fit(clear, lines, pose, guess)


def _fit(profiles: Profiles, lines: EdgeLines, pose: Pose, guess: Lens) -> tuple[Pose, Lens, Focus]:
    """Of pose, lens and focus to the pixels across the edges. Each line has its own two levels."""
    values, _, depth_px, is_usable = profiles
    depth_slopes = -lines.inwards[:, None] * lines.slopes(pose)
    # An edge shows only the blur across it, so astigmatism must not pass for a place's own.
    terms = np.column_stack([focus_terms(pose.shape, *lines.places), np.where(lines.side >= LEFT, 1, -1)])
    terms -= (on_edges := terms.mean(axis=0))
    prior = np.array([*0 * POSE_SD, guess.blur_px, guess.halo, guess.halo_px, *0 * FOCUS_SD, 0])
    prior_sd = np.array(
        [*POSE_SD, guess.blur_sd_px, _WIDEST_HALO_SD, guess.halo_px / 2, *FOCUS_SD, FOCUS_SD[0]]
    )
    found, weights = prior.copy(), is_usable.astype(float)
    found[6] = max(found[6], 0.6)  # a sharp start would see no slope

    sides = [is_usable & (lines.side == side)[:, None] for side in np.unique(lines.side)]

    def linearised(found: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        softer, deeper_px = np.exp(terms @ found[9:]), depth_slopes @ found[:6]
        rest, (by_depth, by_blur, *by_halo) = _across_edges(
            values, depth_px + deeper_px[:, None], weights, found[6] * softer, found[7:9]
        )
        sd = np.full(rest.shape, 1e-6, np.float32)
        for side in sides:  # a busbar along one side spoils that side alone
            sd[side] += MAD_TO_SD * middle_value(np.abs(rest[side]))
        weights = is_usable * robust_weights(rest, sd)
        by_blur *= softer[:, None]
        by_pose, by_focus = depth_slopes.T[..., None] * by_depth, found[6] * terms.T[..., None] * by_blur
        jacobian = np.concatenate([by_pose, [by_blur, *by_halo], by_focus]).reshape(found.size, -1)
        weighted = jacobian * weights.ravel()
        return weighted @ jacobian.T + np.diag(prior_sd**-2), weighted @ rest.ravel(), weights

    for number in range(7):
        normal, gradient, weights = linearised(found, weights)
        step = np.linalg.solve(normal, gradient - (found - prior) / prior_sd**2)
        step[6:] = step[6:].clip(-prior_sd[6:], prior_sd[6:])
        found += step
        found[6:8] = found[6:8].clip([_SHARPEST_PX, 0], [3, 0.5])
        found[8] = min(max(found[8], 1 + 1.5 * found[6]), -STEPS[0])
        if number and (np.abs(step) * np.sqrt(normal.diagonal())).max() < 2:
            break
    # Under a quarter of a pixel, blur hardly shows. What matters is how much more would.
    covariance = np.linalg.inv(linearised(np.r_[found[:6], max(found[6], 0.25), found[7:]], weights)[0])
    sd, pose, (blur_px, halo, halo_px) = (
        np.sqrt(covariance.diagonal()),
        pose.moved(found[:6]),
        found[6:9].tolist(),
    )
    blur_sd_px = math.hypot(sd[6], BOW_SD * blur_px)
    lens = Lens(blur_px, halo, halo_px, pose.distortion, blur_sd_px, float(sd[7]), float(sd[5]))
    return pose, lens, Focus(pose.shape, on_edges[:-1], found[9:-1], covariance[9:-1, 9:-1]).or_even()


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


@compiled("f4[line,step] f4[line,step] f4[line,step] f4[line] f8[2] -> f4[line,step] f4[4,line,step]")
def _across_edges(
    values: Floats, depth_px: Floats, weights: Floats, blurs_px: Floats, halo: Floats
) -> tuple[Floats, Floats]:
    """What an edge leaves of each line's values, and its slopes by depth, blur and `halo`'s share and width.

    Each line's two levels are regressed out of all five.
    """
    halo_share, halo_px = halo
    core, halo = _edge_with_slopes(depth_px, blurs_px[:, None]), _edge_with_slopes(depth_px, halo_px)
    shape, slope = core[:2] + halo_share * (halo[:2] - core[:2])
    columns = np.array([values, slope, (1 - halo_share) * core[2], halo[0] - core[0], halo_share * halo[2]])
    share = weights / (weights.sum(axis=1, keepdims=True) + 1e-300)
    shape, columns = (each - (share * each).sum(axis=-1, keepdims=True) for each in (shape, columns))
    contrasts = (columns * share * shape).sum(axis=-1) / ((share * shape**2).sum(axis=1) + 1e-6)
    columns = columns - contrasts[..., None] * shape
    return columns[0], contrasts[0, :, None] * columns[1:]
