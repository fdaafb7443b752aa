import numpy as np
import pytest

from pvhotspot.kernels.geometry.bars import measure_slack_px, nearest_a_corner_m, past_bars
from pvhotspot.kernels.geometry.lens import Lens
from support.drawing import SHAPE, between, cell_places, noisy, photographed, silicon, usual_pose

LENS = Lens.guessed(0.7)
LISTED = np.isin(np.arange(SHAPE[0]), [30, 31, 32, 55, 56, 57])  # the cell's 18 to 21 and 43 to 46 mm
COLUMNS = np.arange(SHAPE[1])
PLACES = np.s_[16:72], (COLUMNS > 16) & (COLUMNS < 88), (COLUMNS < 8) | (COLUMNS > 95)


def past_drawn_bars(slack_mm, lower_mm=0.0):
    y_mm = cell_places()[0] - lower_mm
    return 1 - sum(between(y_mm, at + slack_mm, at + 3 - slack_mm) for at in (18, 43))


@pytest.mark.parametrize("slack_px", [0.0, 0.4, 0.8])
def test_a_bar_throws_the_shadow_that_is_drawn(slack_px):
    drawn = photographed(past_drawn_bars(slack_px), 0.7)
    assert past_bars(LISTED, LENS, slack_px) == pytest.approx(drawn[:, 50], abs=0.01)


@pytest.mark.parametrize("bars_k", [0.0, 4.0, 6.0, 9.0], ids=["cool", "warm", "like the cell", "hot"])
@pytest.mark.parametrize(("slack_px", "lower_mm"), [(0.0, 0.0), (0.3, 0.25), (0.9, -0.5)])
def test_the_slack_is_found_whatever_the_bars_temperature_and_place(slack_px, lower_mm, bars_k):
    past, cell_k = past_drawn_bars(slack_px, lower_mm), 6 * silicon(*cell_places(turn_deg=1.5))
    picture = noisy(photographed(past * cell_k + (1 - past) * bars_k, 0.7))
    rows, on_cell, beside = PLACES
    assert measure_slack_px(picture, rows, on_cell, beside, LISTED, LENS) == pytest.approx(slack_px, abs=0.01)


def test_without_contrast_a_bar_fills_its_rows():
    assert measure_slack_px(noisy(photographed(past_drawn_bars(0.5), 0.7)), *PLACES, LISTED, LENS) == 0


def test_the_worst_hidden_place_is_where_the_outermost_bar_crosses_the_edge():
    none = np.zeros(SHAPE[0], bool), np.zeros(SHAPE[1], bool)
    assert nearest_a_corner_m((LISTED, none[1]), usual_pose()) == pytest.approx((0.0185, 0))
    assert nearest_a_corner_m((LISTED, np.arange(SHAPE[1]) == 88), usual_pose()) == pytest.approx((0, 0.0035))
    assert nearest_a_corner_m(none, usual_pose()) == (0, 0)
