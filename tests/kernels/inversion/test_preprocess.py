import numpy as np
import pytest

from pvhotspot.kernels.reasons import Refusal
from support.exact_heat import MARGIN_PX, setup_of, source_frames

SHUNT = source_frames(30.5, 40.5, 1.0, 0.0)
ROW, COLUMN = MARGIN_PX + 30, MARGIN_PX + 40


def bad_pixels(frames):
    return np.argwhere(setup_of(frames, 0.02).data.hidden).tolist()


def test_a_channel_has_the_noise_of_a_frame_whatever_the_heat():
    assert setup_of(SHUNT, 0.02).data.noise == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize("power_w", [0.005, 0.03, 1.0, 10.0])
def test_a_point_source_in_the_middle_of_a_pixel_is_no_bad_pixel(power_w):
    assert bad_pixels(power_w * SHUNT) == []


@pytest.mark.parametrize("right_px", [3, 25], ids=["on warm silicon", "on cold"])
def test_a_blinking_pixel_is_bad(right_px):
    frames = SHUNT.copy()
    frames[:, ROW, COLUMN + right_px] += 3 * np.random.default_rng(0).integers(0, 2, 18)
    assert bad_pixels(frames) == [[ROW, COLUMN + right_px]]


def test_a_pixel_that_stands_still_beside_a_shunt_is_bad():
    frames = SHUNT.copy()
    frames[:, ROW + 1, COLUMN + 1] = 0
    assert bad_pixels(frames) == [[ROW + 1, COLUMN + 1]]


def test_the_widest_bar_sets_how_deep_a_source_can_hide():
    data = setup_of(SHUNT, hidden_rows=[[20, 20], [60, 64]]).data
    assert (data.deepest_px, data.hidden_fraction) == (3, pytest.approx(6 / 64, rel=0.05))


def test_a_cell_that_is_half_hidden_is_refused():
    with pytest.raises(Refusal, match=r"hide (48|49|50)% of the cell"):
        setup_of(SHUNT, hidden_rows=[[20, 51]])
