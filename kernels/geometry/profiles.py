"""The picture across the cell's edges, and which of its pixels show an edge alone."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..fitting import MAD_TO_SD, robust_weights
from ..sampling import middle_value, over_neighbours
from .edges import LEFT, EdgeLines
from .focus import focus_terms
from .lens import Lens
from .pose import Pose

STEPS = np.arange(-14, 13)  # inwards from an edge: far out for the halo, and past a first bar or busbar
SHADING_SD = 0.5  # in kelvin at the frame's corner: an assumption, for a camera that is warming up
_BACKGROUND = np.s_[8:11]  # those of the steps that lie just beyond the reach of the softest lens
_ON_CELL = 4  # steps that are fitted: more would add the cell's own texture
_FAINTEST_BUSBAR = 0.02  # of the contrast: half of what 0.15 mm shows in large pixels, through a soft lens
_RINGING = 0.3  # of each lobe of Lanczos's kernel, over the one before
_FAINTEST_RIM = 0.003  # of the contrast, in a pixel: more than a camera's shading leaves


class Profiles(NamedTuple):
    """Each is (line, step)."""

    values: Floats
    across: Integers  # the pixel's row or column
    depth_px: Floats  # behind the edge
    is_usable: Mask

    @classmethod
    def of(
        cls,
        picture: Floats,
        hidden: Mask,
        lines: EdgeLines,
        pose: Pose,
        chuck: Callable[[Floats], Floats] = np.zeros_like,
    ) -> Self:
        """`chuck` tells from the pixels' depths what a chuck adds to them, which is no shading."""
        pixels, across, is_usable = lines.pixels(STEPS, picture.shape)
        is_usable &= ~hidden.take(pixels)
        depth_px = lines.inwards[:, None] * (across - lines.crossings(pose)[:, None])
        values = picture.take(pixels)
        shading = _shading(
            values - chuck(depth_px),
            focus_terms(picture.shape, *np.divmod(pixels, picture.shape[1])),
            is_usable,
            lines,
        )
        return cls(values - shading, across, depth_px, is_usable)

    @property
    def contrasts(self) -> Floats:
        """(line, 1): roughly the edge's height. A belt may turn its sign."""
        return self.values[:, 3 - STEPS[0], None] - self.values[:, -3 - STEPS[0], None]

    def weights(self, rest: Floats, sd: Floats) -> Floats:
        return self.is_usable * robust_weights(rest, sd)

    def without(self, shadowed: Mask) -> Self:
        """A line keeps the pixel on its edge, which holds the edge in place."""
        return self._replace(is_usable=self.is_usable & (~shadowed | (STEPS == 0)))

    def outermost(self) -> Self:
        """The background, and the first usable steps on the cell."""
        order = np.argsort(~self.is_usable & (STEPS > 0), axis=1, kind="stable")[:, : 1 - STEPS[0] + _ON_CELL]
        return self._make(np.take_along_axis(each, order, axis=1) for each in self)

    def near_bars(self, bars: tuple[Mask, Mask], lines: EdgeLines, reach_px: float) -> Mask:
        """The pixels in the blurred shadow of a contact bar that their line crosses."""
        near = np.zeros(self.across.shape, bool)
        for axis, listed in enumerate(bars):
            shadows = np.convolve(listed, np.ones(2 * int(reach_px) + 1))[int(reach_px) :] > 0
            near |= shadows.take(self.across, mode="clip") & (lines.side // 2 == axis)[:, None]
        return near

    def near_busbars(self, lines: EdgeLines, lens: Lens) -> Mask:
        """Likewise of a busbar along an edge."""
        near, inner, edge = np.zeros(self.across.shape, bool), STEPS > 1, lens.edge(self.depth_px)
        over_background = self.values - np.median(self.values[:, _BACKGROUND], axis=1, keepdims=True)
        over_background *= np.sign(self.contrasts)
        contrasts = np.where(self.is_usable, over_background / np.where(inner, edge, 1), np.nan)
        for side in np.unique(lines.side):
            profile = medians(contrasts[lines.side == side])
            on_cell, beside = profile[inner], profile[: _BACKGROUND.stop]
            level, noise = medians(on_cell), MAD_TO_SD * np.nan_to_num(medians(np.abs(beside)))
            lack = np.nan_to_num(np.abs(on_cell - level))
            is_peak = lack >= over_neighbours(lack[None], np.maximum)[0]
            # A wide busbar lowers the median, so that the silicon beside it stands out a little too.
            least = max(_FAINTEST_BUSBAR * abs(level) + 3 * noise, lack.max() / 2)
            for step in STEPS[inner][is_peak & (lack > least)]:
                near[lines.side == side] |= (np.abs(STEPS - step) < lens.reach_px) & (STEPS > 0)
        return near

    def past_other_edges(self, lines: EdgeLines, lens: Lens) -> Mask:
        """The background from where it changes, as at a faint rim, or a second one.

        Towards a lone edge, whatever the lens, the picture only ever gets steeper. But a resampled
        one rings, as far as the lens passes the finest wave that pixels hold.
        """
        past, outer = np.zeros(self.across.shape, bool), STEPS <= 0
        contrast = middle_value(np.abs(self.contrasts))
        slopes = np.sign(self.contrasts) * np.diff(np.where(self.is_usable, self.values, np.nan)[:, outer])
        parts = lines.thirds
        profiles = np.array([medians(slopes[part]) for part in parts])
        # A blurred rim is smooth. Of a slope's noise, its second differences have ten times the variance.
        noise = MAD_TO_SD * medians(np.abs(np.diff(profiles[:, :-2], 2)).ravel()) / math.sqrt(10)
        further_in = np.fmin.accumulate(profiles[:, ::-1], axis=1)[:, ::-1]
        odd = np.fmax(profiles - np.maximum(further_in, 0), -profiles)
        ringing = lens.transfer(np.array(math.pi**2)) * _RINGING ** -STEPS[outer][1:].astype(float)
        least = (_FAINTEST_RIM + ringing) * contrast + 4 * noise
        for part, is_odd in zip(parts, odd > least, strict=True):
            if is_odd.any():  # the last pixel before the edge stays, or a sharp edge could lie anywhere
                past[part] = (STEPS < -1) & (STEPS - STEPS[np.flatnonzero(is_odd)[-1]] < lens.reach_px)
        return past


def medians(values: Floats) -> Floats:
    """Along the first axis, of those that are not NaN. Of none it is NaN."""
    middle = np.isfinite(values).sum(axis=0, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0]


def _shading(values: Floats, terms: Floats, is_usable: Mask, lines: EdgeLines) -> Floats | float:
    """The camera's shading on the lines: what its zero rises towards the frame's corners.

    Across an edge that slope would pass for a halo, or hide one. Along the edges the background shows it.
    """
    radii2, shows = terms[..., 2:].sum(axis=-1), is_usable[:, _BACKGROUND].all(axis=1)
    sides = lines.side[:, None] == np.arange(4)
    along = np.where(lines.side >= LEFT, terms[:, 0, 0], terms[:, 0, 1])[:, None]
    slopes = np.hstack([radii2[:, _BACKGROUND].mean(axis=1, keepdims=True), sides, sides * along])[shows]
    if len(slopes) < 2 * slopes.shape[1]:
        return 0.0
    levels = np.median(values[shows, _BACKGROUND], axis=1)
    levels, found = levels - middle_value(levels), np.zeros(slopes.shape[1])
    precision = np.diag(np.array([SHADING_SD, *[10] * 8]) ** -2.0)
    for _ in range(4):
        rest = levels - slopes @ found
        weighted = slopes.T * robust_weights(rest, MAD_TO_SD * middle_value(np.abs(rest)) + 1e-3)
        found = np.linalg.solve(weighted @ slopes + precision, weighted @ levels)
    return (found[0] * radii2).astype(np.float32)
