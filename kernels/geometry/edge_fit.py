"""Fitting pose, lens and focus to the pixels across the cell's edges.

This is the slanted-edge method of ISO 12233, with a model in place of the binned profile: the edges of a cell
cross the pixels at every phase, so they show the spread of light to a small part of a pixel. Along a line,

    picture = floor + (cell − floor − rim) · edge(depth) + rim · edge(depth + gap)

`rim` is the step from the floor to a chuck, if one shows, and `gap` how far that reaches beyond the cell.
Each line has its own floor and cell, so belts and an uneven cell do no harm.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..fitting import MAD_TO_SD
from ..sampling import middle_value
from .edges import LEFT, POSE_SD, EdgeLines
from .focus import BOW_SD, FOCUS_SD, Focus, focus_terms
from .lens import SHARPEST_PX, Lens, edge_slopes
from .pose import Pose
from .profiles import STEPS, Profiles, medians

# The unknowns, in this order. The focus ends with the astigmatism. Without a chuck, they end before `RIM`.
POSE, BLUR, HALO, HALO_PX, FOCUS, RIM = np.s_[:6], 6, 7, 8, np.s_[9:14], 14
_RIM_SD = np.array([5, 0.02, 2, 2, 2, 2])  # around the start: its kelvin, its turn, and each side's gap
_WIDEST_HALO_SD = 0.1  # the running estimate would count a narrower prior once for every cell
_BLUR_BY_MISFIT_PX = 1.5  # for a misfit as high as the edge: from simulated chucks that passed for the cell
_BOW_BY_MISFIT = 0.75  # likewise: such a chuck and a turned cell together make an outline that seems bowed
EXPLAINED = 0.35  # of `Fitted.misfit`: noise leaves 0.24, and nine even backgrounds in ten less than this


class Fitted(NamedTuple):
    """The unknowns, and what they leave of the profiles."""

    profiles: Profiles
    unknowns: Floats
    rest: Floats  # (line, step)
    sd: Floats  # (line, 1): its scatter on that side
    misfit: float  # the mean square, in `sd`, of what neighbouring lines leave alike

    def cost(self, sd: Floats) -> float:
        """Cauchy's, which is χ² for noise of this scatter."""
        return 16 * float(np.log1p(np.square(self.rest / (4 * sd)))[self.profiles.is_usable].sum())


class EdgeFit:
    """The pose's unknowns are changes to `pose`."""

    def __init__(self, lines: EdgeLines, pose: Pose, guess: Lens) -> None:
        self.lines, self.pose, self._guess = lines, pose, guess
        self._by_pose = -lines.slopes(pose)
        self.sides = lines.side == np.arange(4)[:, None]
        self.by_chuck = np.column_stack([self._by_pose[:, 2], *self.sides])  # a line's gap, by turn and gaps
        # An edge shows only the blur across it, so astigmatism must not pass for a place's own.
        terms = np.column_stack([focus_terms(pose.shape, *lines.places), np.where(lines.side >= LEFT, 1, -1)])
        self._on_edges, self._terms = terms.mean(axis=0), terms - terms.mean(axis=0)
        self._prior = np.array([*0 * POSE_SD, guess.blur_px, guess.halo, guess.halo_px, *0 * FOCUS_SD, 0])
        self._prior_sd = np.array(
            [*POSE_SD, guess.blur_sd_px, _WIDEST_HALO_SD, guess.halo_px / 2, *FOCUS_SD, FOCUS_SD[0], *_RIM_SD]
        )
        self.start = self._prior.copy()
        self.start[BLUR] = max(guess.blur_px, 0.6)  # a sharp start would see no slope

    def descended(self, profiles: Profiles, start: Floats) -> Fitted:
        """By Gauss–Newton steps. It has a chuck if `start` has one."""
        found, weights = start.copy(), profiles.is_usable.astype(np.float32)
        prior, prior_sd = np.append(self._prior, start[RIM:]), self._prior_sd[: start.size]
        for number in range(start.size // 2):
            jacobian, rest = self.linearised(profiles, found, weights)
            sd = self._scatter(profiles, rest)
            weights = profiles.weights(rest, sd)
            weighted = jacobian * weights.ravel()
            normal = weighted @ jacobian.T + np.diag(prior_sd**-2)
            step = np.linalg.solve(normal, weighted @ rest.ravel() - (found - prior) / prior_sd**2)
            step[POSE] /= max(np.abs(self._by_pose @ step[POSE]).max(), 1)  # an edge is linear over a pixel
            step[BLUR:] = step[BLUR:].clip(-prior_sd[BLUR:], prior_sd[BLUR:])
            found += step
            found[[BLUR, HALO]] = found[[BLUR, HALO]].clip([SHARPEST_PX, 0], [3, 0.5])
            found[HALO_PX] = min(max(found[HALO_PX], 1 + 1.5 * found[BLUR]), -STEPS[0])
            if number and (np.abs(step) * np.sqrt(normal.diagonal())).max() < 2:
                break
        rest = self.linearised(profiles, found, weights)[1]
        sd = self._scatter(profiles, rest)
        scaled = np.where(profiles.is_usable, rest / sd, np.nan)
        misfit = np.nanmean(np.square([medians(scaled[part]) for part in self.lines.thirds]))
        return Fitted(profiles, found, rest, sd, float(misfit))

    def refitted(self, earlier: Fitted, profiles: Profiles, start: Floats) -> Fitted:
        is_same = all(map(np.array_equal, profiles, earlier.profiles))
        return earlier if is_same else self.descended(profiles, start)

    def lens(self, unknowns: Floats) -> Lens:
        """With the standard deviations of the guess."""
        blur_px, halo, halo_px = unknowns[BLUR : HALO_PX + 1].tolist()
        return self._guess._replace(blur_px=blur_px, halo=halo, halo_px=halo_px)

    def rim_light(self, unknowns: Floats, depth_px: Floats) -> Floats:
        """What the chuck adds to these pixels."""
        if unknowns.size == RIM:
            return np.zeros_like(depth_px)
        lens = self.lens(unknowns)
        return unknowns[RIM] * (lens.edge(depth_px + self._gaps_px(unknowns)) - lens.edge(depth_px))

    def result(self, fitted: Fitted) -> tuple[Pose, Lens, Focus]:
        found, pose = fitted.unknowns.copy(), self.pose.moved(fitted.unknowns[POSE])
        lens = self.lens(found)
        # Under a quarter of a pixel, blur hardly shows. What matters is how much more would.
        found[BLUR] = max(lens.blur_px, 0.25)
        profiles = fitted.profiles
        jacobian, rest = self.linearised(profiles, found, profiles.weights(fitted.rest, fitted.sd))
        weights = profiles.weights(rest, self._scatter(profiles, rest))
        normal = jacobian * weights.ravel() @ jacobian.T + np.diag(self._prior_sd[: found.size] ** -2)
        covariance, places = np.linalg.inv(normal), np.s_[FOCUS.start : FOCUS.stop - 1]
        *_, distortion_sd, blur_sd_px, halo_sd = np.sqrt(covariance.diagonal()[:HALO_PX]).tolist()
        # What the model leaves in many lines alike does not average out.
        shared = math.sqrt(max(fitted.misfit - EXPLAINED, 0)) * middle_value(fitted.sd)
        odd = shared / middle_value(np.abs(profiles.contrasts))
        blur_sd_px = math.hypot(blur_sd_px, BOW_SD * lens.blur_px, _BLUR_BY_MISFIT_PX * odd)
        distortion_sd = math.hypot(distortion_sd, _BOW_BY_MISFIT * odd)
        lens = Lens(*lens[:3], pose.distortion, blur_sd_px, halo_sd, distortion_sd)
        focus = Focus(pose.shape, self._on_edges[:-1], found[places], covariance[places, places])
        return pose, lens, focus.or_even()

    def linearised(self, profiles: Profiles, unknowns: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The model's (unknown, pixel) slopes and what it leaves, both without the lines' levels."""
        softer, halo = np.exp(self._terms @ unknowns[FOCUS]), unknowns[[HALO, HALO_PX]]
        depth_px = profiles.depth_px + (self._by_pose @ unknowns[POSE])[:, None]
        edge = edge_slopes(depth_px, unknowns[BLUR] * softer, halo)
        columns, contrasts = less_levels(np.concatenate([[profiles.values], edge[1:]]), edge[0], weights)
        rest, slopes, of_chuck = columns[0], contrasts[0, :, None] * columns[1:], []
        if unknowns.size > RIM:
            gaps_px, height = self._gaps_px(unknowns), np.float32(unknowns[RIM])
            rim, shares = less_levels(
                edge_slopes(depth_px + gaps_px, unknowns[BLUR] * softer, halo), edge[0], weights
            )
            rest = rest - height * rim[0]
            slopes += height * (rim[1:] - shares[0, :, None] * columns[1:])
            of_chuck = [rim[:1], self.by_chuck.T[..., None] * (height * rim[1] * (gaps_px > 0))]
        slopes[1] *= softer[:, None]
        by_pose = self._by_pose.T[..., None] * slopes[0]
        by_focus = unknowns[BLUR] * self._terms.T[..., None] * slopes[1]
        return np.concatenate([by_pose, slopes[1:], by_focus, *of_chuck]).reshape(unknowns.size, -1), rest

    def _gaps_px(self, unknowns: Floats) -> Floats:
        """(line, 1). Where the cell overhangs the chuck, they are 0."""
        return np.maximum(self.by_chuck @ unknowns[RIM + 1 :], 0)[:, None]

    def _scatter(self, profiles: Profiles, rest: Floats) -> Floats:
        """Of each side, because a busbar along one spoils that one alone."""
        sd = np.full((len(rest), 1), 1e-6, np.float32)
        for side in self.sides[self.sides.any(axis=1)]:
            sd[side] += MAD_TO_SD * middle_value(np.abs(rest[side][profiles.is_usable[side]]))
        return sd


def less_levels(columns: Floats, edge: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """What is left of (any, line, step) by an `edge` between two levels for each line, and its heights."""
    share = (weights / (weights.sum(axis=1, keepdims=True) + 1e-30)).astype(np.float32)
    edge, columns = (each - np.einsum("...ls,ls->...l", each, share)[..., None] for each in (edge, columns))
    lever = share * edge
    contrasts = np.einsum("als,ls->al", columns, lever) / ((lever * edge).sum(axis=1) + np.float32(1e-6))
    return columns - contrasts[..., None] * edge, contrasts
