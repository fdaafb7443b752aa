"""Finding metal and dull patches. They mirror the room, so they show on a cell that is warmer or cooler."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..sampling import SIDES, around
from .lens import Lens
from .mirror import WIDEST_BUSBAR_M, Mirror
from .outline import Outline
from .warmth import LEAST_DIMMING, Warmth, beyond_texture


class Metal(NamedTuple):
    """The pixels that busbars, specks and dull patches dim."""

    pixels: Integers  # flat indices
    dimming: Floats  # the share of the silicon's signal that each lacks


def find_metal(
    picture: Floats, outline: Outline, lens: Lens, covered: Mask, mirror: Mirror, warmth: Warmth
) -> Metal:
    """Among the pixels that are not `covered`, and clear of the edges."""
    pose, contrast = outline.pose, mirror.contrast
    least = max(LEAST_DIMMING, 3 * mirror.scatter)
    box, is_dim = pose.box(), np.zeros(picture.shape, bool)
    if least < 1:
        threshold = mirror.level + (1 - least) * contrast
        is_dim[box] = (picture[box] < threshold if contrast > 0 else picture[box] > threshold) > covered[box]
    pixels = np.flatnonzero(is_dim)
    pixels = pixels[pose.pixel_depth_px(pixels) > 0.5 + 2.5 * lens.blur_px]
    # Against its own neighbours, so that a halo's shade is not taken for metal, unless those are dull too.
    reach = round(WIDEST_BUSBAR_M / pose.pitch_x_m + lens.blur_px) + 1
    silicon = ((around(picture, pixels, reach * SIDES) - mirror.level) / contrast).max(axis=0).clip(0.1, 1)
    silicon = silicon / beyond_texture(silicon / warmth.at(*np.divmod(pixels, picture.shape[1])))
    dimming = 1 - (picture.take(pixels) - mirror.level) / (contrast * silicon)
    return Metal(pixels[dimming > least / 2], np.minimum(dimming[dimming > least / 2], 1))
