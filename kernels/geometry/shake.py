"""How far each frame is displaced, from the pixels on steep parts of the picture: edges, busbars and bars.

This is Lucas and Kanade's method: a displacement d changes a pixel by −d times the picture's gradient there.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..sampling import middle_value
from .lens import Lens
from .outline import Outline

_LINES = 36  # across each axis: they cross some hundred edges
_BANDS = 3  # of rows: a camera that reads them in turn catches the table at different moments


class SteepPixels(NamedTuple):
    """Those that show a displacement along one axis."""

    pixels: Integers  # flat indices
    gradient: Floats
    bands: Mask  # (band, pixel)
    silicon: Floats  # the share of each


class Landmarks(NamedTuple):
    """The pixels that tell a frame's displacement."""

    axes: tuple[SteepPixels, ...]  # down and across
    inside: Integers  # all over the cell, to show how it warms


def find_landmarks(picture: Floats, hidden: Mask, outline: Outline, mirror: float) -> Landmarks:
    """`mirror` is bare metal's radiance."""
    (height, width), found, scatter = picture.shape, [], outline.scatter
    down, across = (
        np.linspace(part.start, part.stop, _LINES // 2, False, dtype=np.intp)[1:]
        for part in outline.pose.box()
    )
    inside, empty = np.add.outer(down * width, across).ravel(), outline.background or mirror
    rows, columns = np.arange(1, height - 1)[:, None], np.arange(1, width - 1)
    for step, aside, pixels in (
        (width, 1, rows * width + columns[:: -(-width // _LINES)]),
        (1, width, rows[:: -(-height // _LINES)] * width + columns),
    ):
        pixels = pixels[np.abs(picture.take(pixels + step) - picture.take(pixels - step)) > 4 * scatter]
        # The middle one of three lines, because a bad pixel has steep neighbours too, which do not move.
        one, two, three = (
            (picture.take(at + step) - picture.take(at - step)) / 2
            for at in (pixels - aside, pixels, pixels + aside)
        )
        gradient = np.clip(two, np.minimum(one, three), np.maximum(one, three))
        is_steep = (np.abs(gradient) > 4 * scatter) & ~hidden.take(pixels)
        pixels, gradient = pixels[is_steep], gradient[is_steep].astype(float)
        bands = np.arange(_BANDS)[:, None] == pixels // width * _BANDS // height
        silicon = ((picture.take(pixels) - empty) / (outline.cell - empty + 1e-9)).clip(0, 1)
        found.append(SteepPixels(pixels, gradient, bands, silicon))
    return Landmarks(tuple(found), inside)


def displacements_px(landmarks: Landmarks, changes_at: Callable[[Integers], Floats], lens: Lens) -> Floats:
    """(band, frame, 2): down and right from the first picture, in the top, middle and bottom band of rows.

    `changes_at` gives the frames less that picture, as (frame, pixel).
    """
    # A cell that warms evenly seems to swell, and each band would take that for its edge's move.
    even = np.sort(changes_at(landmarks.inside), axis=1)
    even = even[:, even.shape[1] // 4 : -even.shape[1] // 4].mean(axis=1)
    moves = [
        _agreed(np.outer(even, each.silicon) - changes_at(each.pixels), each.gradient, each.bands)
        for each in landmarks.axes
    ]
    # A difference over two pixels flattens a gradient.
    sharpness = math.sqrt((lens.blur_px**2 + 1 / 4) / (lens.blur_px**2 + 5 / 12))
    return sharpness * np.transpose(moves, (1, 2, 0))


def rms_px(moves_px: Floats) -> float:
    """Of the distance from each band's mean place."""
    return float(np.sqrt(moves_px.var(axis=1).sum(axis=1).mean()))


def edge_courses(moves_px: Floats, lens: Lens) -> Floats:
    """(frame, any): what the moves do to the steepest pixel of a unit edge, by Taylor's series."""
    moves = np.hstack(list(moves_px)) / math.sqrt(lens.blur_px**2 + 1 / 12)
    terms = 0.4 * moves, 0.12 * moves**2, 0.07 * moves**3  # the largest that the normal integral has
    return np.hstack(terms) / math.sqrt(len(moves_px))


def _agreed(courses: Floats, gradient: Floats, bands: Mask) -> Floats:
    """(band, frame). Pixels that do something else than the rest, because they warm or blink, count little.

    Heat on an edge looks like that edge moving outwards, so rising and falling gradients must agree too.
    """
    moves = np.zeros((len(bands), len(courses)))
    if min((gradient > 0).sum(), (gradient < 0).sum()) < 3:
        return moves
    is_steepest = np.abs(gradient) >= middle_value(np.abs(gradient))
    each = courses[:, is_steepest] / gradient[is_steepest]
    moves += np.partition(each, each.shape[1] // 2, axis=1)[:, each.shape[1] // 2]
    unrest = (courses - np.outer(moves[0], gradient)).var(axis=0) + 1e-12
    weights = gradient / np.maximum(unrest, np.sort(unrest)[3 * unrest.size // 4]) ** 2
    # An empty band follows the others.
    groups = np.vstack([bands + 0.01, gradient > 0, gradient < 0]) * weights
    moves, sides = np.split(groups @ courses.T / (groups @ gradient)[:, None], [len(bands)])
    sizes = moves.std(axis=1)
    # The table moves every band about as far, so one that moves ten times further holds a hot edge.
    quietest = np.where(bands.any(axis=1), sizes, np.inf).argmin()
    moves[sizes > 10 * sizes[quietest]] = moves[quietest]
    return moves * (sides.std(axis=1).min() > 0.3 * sizes.min())
