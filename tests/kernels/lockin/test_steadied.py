import numpy as np
import pytest
from scipy.special import ndtr

from pvhotspot.kernels.lockin.changes import Changes
from pvhotspot.kernels.lockin.steadied import Steadied

MOVES_PX = np.array([[0, 0], [0.1, -0.05], [-0.04, 0.12]])
ROWS, COLUMNS = np.mgrid[:30, :40]
EVERY_PIXEL = np.arange(ROWS.size)


def ramp(down_px, right_px):
    return 2.0 * (ROWS - down_px) - 0.5 * (COLUMNS - right_px)


def steadied(frames, steepest=20.0, moves_px=(MOVES_PX,) * 3):
    changes = Changes(np.array(frames, np.float32), np.float32(frames[0]))
    return Steadied(**vars(changes), picture=changes.first, steepest=steepest, moves_px=np.array(moves_px))


def within_the_border(frames):
    return frames.at(EVERY_PIXEL).reshape(-1, *ROWS.shape)[:, 2:-2, 2:-2]


def test_of_a_ramp_that_moves_and_warms_only_the_warming_is_left():
    left = within_the_border(steadied([ramp(*move) + rise for rise, move in enumerate(MOVES_PX)]))
    assert left == pytest.approx(np.broadcast_to(np.arange(3)[:, None, None], left.shape), abs=1e-4)


def test_each_band_of_rows_has_its_own_moves():
    frames = [ramp(*(np.multiply.outer(move, ROWS // 10))) for move in MOVES_PX]
    left = within_the_border(steadied(frames, moves_px=[band * MOVES_PX for band in range(3)]))
    assert np.abs(left).max() < 1e-4


@pytest.mark.parametrize("move_px", [0.05, -0.3])
def test_under_a_tenth_is_left_of_what_a_soft_edge_changes(move_px):
    frames = [ndtr((ROWS - 14 - COLUMNS / 40 - each) / 0.8) for each in (0, move_px)]
    left = within_the_border(steadied(frames, moves_px=[[(0, 0), (move_px, 0)]]))
    assert np.abs(left).max() < 0.1 * np.abs(frames[1] - frames[0]).max()


def test_the_light_that_a_faint_halo_moves_is_taken_off_too():
    frames = [0.1 * ndtr((ROWS - 14 - each) / 4) for each in (0, 0.2)]
    left = within_the_border(steadied(frames, moves_px=[[(0, 0), (0.2, 0)]]))
    assert abs(left.sum()) < 0.02 * abs((frames[1] - frames[0]).sum())


def test_neither_a_bad_pixel_moves_nor_a_stuck_cluster():
    picture = np.zeros(ROWS.shape)
    picture[12, 17], picture[20:22, 8:10] = 5, 500
    assert not steadied([picture] * 3).at(EVERY_PIXEL).any()


def test_weighted_sums_are_those_of_the_steadied_pixels():
    random = np.random.default_rng(0)
    frames, weights = steadied(random.normal(0, 1, (3, *ROWS.shape))), random.normal(0, 1, (2, 3))
    assert frames.weighted(weights).reshape(2, -1) == pytest.approx(
        weights @ frames.at(EVERY_PIXEL), abs=1e-5
    )
