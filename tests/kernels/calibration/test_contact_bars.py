import numpy as np
import pytest

from pvhotspot.kernels.calibration.bars import find_bars
from support.drawing import between, cell_places, noisy, photographed, silicon

Y_MM, X_MM = cell_places()
ON_CELL = photographed(silicon(Y_MM, X_MM)) > 0.5


def rows_under(*spans_mm, bar_k=0.0, slope_k_mm=0.0):
    """The cell's first row is the frame's row 12."""
    bars = sum((between(Y_MM, *span) for span in spans_mm), 0 * Y_MM)
    samples = (10 + slope_k_mm * Y_MM) * silicon(Y_MM, X_MM) * (1 - bars) + bar_k * bars
    return find_bars(noisy(photographed(samples)), ON_CELL, 1.0)


@pytest.mark.parametrize("bar_k", [0, 20])
def test_a_bar_that_is_colder_or_warmer_hides_each_row_that_it_more_than_grazes(bar_k):
    assert rows_under((20, 22), (40.6, 42.05), bar_k=bar_k) == ((32, 33), (52, 53))


def test_a_busbar_is_none():
    assert rows_under((20.2, 20.8)) == ()


def test_a_cell_that_is_warmer_on_one_side_has_none():
    assert rows_under(slope_k_mm=0.1) == ()
    assert np.ravel(rows_under((50, 53), slope_k_mm=0.1)).tolist() == [62, 64]
