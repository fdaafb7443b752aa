"""Where the first frame shows no edge, a spot may show one: its heat spreads evenly, and stops there."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..sampling import peaks_among
from .preprocess import ABOVE_NOISE, WELL_ABOVE_NOISE, Preprocessed

_FAINTEST_SHARE = 0.03  # of the peak: less may be the lens' halo
# Both from simulated cells:
_CUT_SHARE = 0.7  # of the way inwards: heat that goes less far outwards has met an edge
_BLURRED = 1.5  # times the blur: so far beyond an edge, a spot's bright core still looks even
_NEAR_M = 0.01  # an assumption: no cell lies farther from a place that is trusted


class Reach(NamedTuple):
    """How far a spot's heat goes from its peak towards the nearer edge, along one axis."""

    outwards: int  # the direction of that edge
    shown_m: float  # silicon goes about so far, or farther
    is_cut: bool  # whether it stops there, though it goes farther inwards


def reaches(data: Preprocessed, row: int, column: int) -> list[Reach]:
    """Down and across from this peak. Under a bar, the silicon is taken to go on."""
    pose, lens, found = data.layout.pose, data.layout.lens, []
    faintest = max(ABOVE_NOISE * data.noise, _FAINTEST_SHARE * data.strength[row, column])
    for at, (low, high), part in zip((row, column), pose.bounds, (np.s_[:, column], row), strict=True):
        line = np.where(data.hidden[part], np.nan, data.strength[part])
        outwards = 1 if at > (low + high) / 2 else -1
        inner, outer = line[at::-outwards][1:], np.append(line[at::outwards][1:], np.zeros(line.size))
        warm = int(np.append(inner < faintest, True).argmax())
        shown = float(np.nan_to_num((outer[:warm] - 2 * data.noise) / inner[:warm], nan=1).clip(0, 1).sum())
        shown_px = 0.5 + max(shown - _BLURRED * (lens.blur_px + lens.blur_sd_px), 0.0)
        found.append(Reach(outwards, shown_px * pose.pitch_x_m, shown < _CUT_SHARE * warm))
    return found


def placed_by_heat(data: Preprocessed) -> Preprocessed:
    """With the cell moved so that the strongest spot lies on it, and at an edge if its heat is cut."""
    layout, pose, move = data.layout, data.layout.pose, np.zeros(6)
    if not (layout.outline and layout.outline.lacks_edge):
        return data
    row, column = divmod(int(data.strength.argmax()), pose.shape[1])
    if data.strength[row, column] < ABOVE_NOISE * data.noise:
        return data
    depths_m = pose.side_depths_m(*pose.to_cell(row, column))
    for axis, reach in enumerate(reaches(data, row, column)):
        beyond_m, is_seen = reach.shown_m - float(depths_m[axis]), axis in layout.outline.lines.side // 2
        if not is_seen and abs(beyond_m) < layout.search_m and (reach.is_cut or beyond_m > 0):
            move[axis] = reach.outwards * beyond_m / pose.pitch_x_m
    return replace(data, layout=replace(layout, pose=pose.moved(move)))


def peaks_beside(data: Preprocessed) -> Integers:
    """Clear peaks just outside a cell whose edges do not all show. It cannot lie where it is thought to."""
    layout, pose = data.layout, data.layout.pose
    if layout.shows_edges and not layout.lacks_edge:
        return np.zeros(0, np.intp)
    pixels = np.flatnonzero(data.strength > WELL_ABOVE_NOISE * data.noise)
    outside_px = -pose.pixel_depth_px(pixels)
    pixels = pixels[(outside_px > 1) & (outside_px * pose.pitch_x_m < max(layout.search_m, _NEAR_M))]
    return peaks_among(data.strength, pixels)
