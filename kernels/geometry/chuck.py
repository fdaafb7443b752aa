"""A chuck that reaches a little beyond the cell. Its rim is a second edge, which would pass for the lens."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from ..sampling import middle_value
from .edge_fit import BLUR, EXPLAINED, HALO, RIM, EdgeFit, Fitted, less_levels
from .pose import Places, Pose, covered
from .profiles import Profiles

_TRIED_GAPS_PX = np.arange(-2.0, 13)  # from under a turned cell to the profiles' end
_TRIED_RIMS = np.outer([-1, 1], np.geomspace(0.1, 20, 24)).ravel()  # in kelvin
_FAINTEST_RIM = 0.015  # of the edge: on simulated cells an exponential halo passes for a fainter one
_CLEARLY_BETTER = 200.0  # in χ²: a simulated camera's stripes alone gained up to about so much


class Chuck(NamedTuple):
    """A rectangle behind the cell."""

    rim: float  # its radiance, over the floor's
    pose: Pose  # the cell's, turned like the chuck
    gaps_m: Floats  # how far it reaches beyond the top, bottom, left and right of that

    @classmethod
    def of(cls, fitted: Fitted, cell: Pose) -> Self | None:
        if fitted.unknowns.size == RIM:
            return None
        rim, turn = fitted.unknowns[RIM : RIM + 2].tolist()
        return cls(rim, replace(cell, angle=cell.angle + turn), fitted.unknowns[RIM + 2 :] * cell.pitch_x_m)

    def share(self, rows: Places, columns: Places, heights_m: Floats, widths_m: Floats) -> Floats:
        """Of small rectangles around these places."""
        (y_m, x_m), (top_m, bottom_m, left_m, right_m) = self.pose.to_cell(rows, columns), self.gaps_m
        down_m = np.minimum(y_m + top_m, self.pose.height_m + bottom_m - y_m)
        across_m = np.minimum(x_m + left_m, self.pose.width_m + right_m - x_m)
        return covered(down_m, heights_m) * covered(across_m, widths_m)


def fit_chuck(fit: EdgeFit, profiles: Profiles, plain: Fitted, turn: float) -> Fitted | None:
    """None unless a chuck explains the profiles clearly better. `turn` is to the cell's usual pose."""
    if plain.misfit < EXPLAINED:
        return None
    best, edge = plain, middle_value(profiles.contrasts)
    for start in _starts(fit, plain, turn):
        tried = fit.descended(plain.profiles, start)
        sd = np.minimum(best.sd, tried.sd)
        is_better = tried.cost(sd) < best.cost(sd) - _CLEARLY_BETTER
        if is_better and abs(tried.unknowns[RIM]) > _FAINTEST_RIM * abs(edge):
            best = tried
        if best.misfit < EXPLAINED:
            break
    if best is plain or _is_defocus(best):
        return None
    if best.misfit < EXPLAINED:
        return best
    # A busbar just within an edge is somewhat like a rim just beyond it.
    clear = profiles.without(profiles.near_busbars(fit.lines, fit.lens(plain.unknowns)))
    without_busbars = fit.refitted(plain, clear.outermost(), fit.start)
    return best if without_busbars is plain or best.misfit < without_busbars.misfit else None


def _is_defocus(fitted: Fitted) -> bool:
    """Out of focus an edge is a ramp, which two equal steps fit to the noise. They are the same on opposite
    sides, and about two standard deviations apart. A real chuck that looks so makes the cell read hot.
    """
    unknowns = fitted.unknowns
    share = unknowns[RIM] / _over_floor(fitted.profiles)
    gaps = unknowns[RIM + 2 :].reshape(2, 2) / math.hypot(unknowns[BLUR], 12**-0.5)
    return bool(abs(share - 0.5) < 0.15 and np.ptp(gaps, axis=1).max() < 0.5 and gaps.mean() < 2.5)


def _over_floor(profiles: Profiles) -> float:
    """The cell's level, past any rim."""
    return middle_value(profiles.values[:, -1] - profiles.values[:, 0])


def _starts(fit: EdgeFit, plain: Fitted, turn: float) -> Iterator[Floats]:
    start = fit.start.copy()
    start[BLUR] = min(max(plain.unknowns[BLUR], 0.3), 1.0)  # a rim may have passed for more
    rim, gaps_px = _matched(fit, plain, start, turn)
    yield np.r_[start, rim, turn, np.maximum(gaps_px, 1)]  # a gap of 0 has no slope
    # To first order a rim of half the edge's height is blur, and matches nothing.
    yield np.r_[start, _over_floor(plain.profiles) / 2, turn, [2] * 4]


def _matched(fit: EdgeFit, plain: Fitted, start: Floats, turn: float) -> tuple[float, Floats]:
    """The likeliest rim and each side's gap, by a matched filter."""
    profiles, lens = plain.profiles, fit.lens(start)
    root_weights = profiles.is_usable / (1 + np.square(plain.rest / (20 * plain.sd)))  # against bad pixels
    jacobian, rest = fit.linearised(profiles, start, root_weights**2)
    gaps_px = np.maximum(_TRIED_GAPS_PX[:, None] + turn * fit.by_chuck[:, 0], 0)[..., None]
    rims, _ = less_levels(
        lens.edge(profiles.depth_px + gaps_px), lens.edge(profiles.depth_px), root_weights**2
    )
    jacobian, rest, rims = (root_weights * each for each in (jacobian.reshape(-1, *rest.shape), rest, rims))
    matches, norms = np.zeros((2, 4, len(rims)))
    for side in np.unique(fit.lines.side):
        own = fit.sides[side]
        # Less what this side's place, turn, blur and halo could explain.
        basis, _ = np.linalg.qr(jacobian[[side // 2, 2, BLUR, HALO]][:, own].reshape(4, -1).T)
        shapes = rims[:, own].reshape(len(rims), -1)
        shapes = shapes - shapes @ basis @ basis.T
        matches[side], norms[side] = shapes @ rest[own].ravel(), np.square(shapes).sum(axis=1)
    gains = 2 * np.multiply.outer(_TRIED_RIMS, matches) - np.multiply.outer(_TRIED_RIMS**2, norms)
    best = gains.max(axis=2).sum(axis=1).argmax()
    return float(_TRIED_RIMS[best]), _TRIED_GAPS_PX[gains[best].argmax(axis=1)]
