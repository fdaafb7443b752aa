import numpy as np
import pytest

from pvhotspot.kernels.inversion.bridge import Bridges
from support.drawing import SHAPE
from support.exact_heat import setup_of

LAYOUT = setup_of(np.zeros((18, *SHAPE))).data.layout  # the cell has rows 12 to 75, and columns 12 to 91


def bridge(dim, row, column):
    is_dim = np.zeros(SHAPE, bool)
    is_dim[dim] = True
    found = Bridges.over(np.array([row * SHAPE[1] + column]), is_dim, 6, LAYOUT)
    piers = sorted(divmod(int(pier), SHAPE[1]) for pier in found.piers[found.offsets != 0])
    return piers, float(found.nearness[0])


def test_a_bridge_rests_on_two_clear_pixels_on_each_side_of_the_shorter_span():
    assert bridge(np.s_[30:33], 30, 40) == ([(28, 40), (29, 40), (33, 40), (34, 40)], pytest.approx(4 / 3))
    assert bridge(np.s_[30:36, 40], 32, 40) == ([(32, 38), (32, 39), (32, 41), (32, 42)], 2)


def test_the_background_is_no_pier():
    assert bridge(np.s_[13:15], 13, 40)[0] == [(12, 40), (15, 40), (16, 40)]


def test_the_frames_other_side_is_no_pier():
    assert bridge(np.s_[:, 0], 40, 0)[0] == [(40, 1), (40, 2)]


def test_a_wide_patch_has_no_bridge():
    assert bridge(np.s_[20:60, 20:60], 40, 40) == ([], 0)
