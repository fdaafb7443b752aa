from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvhotspot.kernels.inversion.obstacles import held_back
from pvhotspot.kernels.inversion.power import fit_power
from support.drawing import SHAPE
from support.exact_heat import AS_STATED, GRIDS, MARGIN_PX, setup_of, source_frames


def held_back_of(frames, **view):
    return held_back(fit_power(setup_of(frames, 0.01, **view), GRIDS, AS_STATED).fits[0], 2.5e-3)


@settings(max_examples=15)
@given(st.floats(0.2, 32), st.floats(0.2, 40), st.floats(0.05, 2), st.floats(0.05, 0.8))
def test_nothing_holds_back_the_heat_of_a_whole_cell(y_mm, x_mm, power_w, sigma_mm):
    assert held_back_of(source_frames(y_mm, x_mm, power_w, sigma_mm)) == 0


def test_a_contact_bar_hides_heat_but_holds_none_back():
    assert held_back_of(source_frames(26.5, 40.3, 1.0, 0.2), hidden_rows=[[40, 43]]) == 0


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("apart_mm", [1.0, 1.5, 2.0])
def test_a_crack_that_passes_no_heat_holds_back_most_of_it(apart_mm, step):
    """It mirrors the source."""
    frames = sum(source_frames(30 + side * apart_mm, 40.3, 1.0, 0.2) for side in (-1, 1))
    is_reached = step * (np.arange(frames.shape[1]) - MARGIN_PX + 0.5 - 30) > 0
    assert 0.7 < held_back_of(frames * is_reached[:, None]) <= 1


def test_known_bad_pixels_hold_none_back():
    bad = np.zeros(SHAPE, bool)
    bad[MARGIN_PX + 32 :, MARGIN_PX + 30 : MARGIN_PX + 50] = True
    setup = setup_of(source_frames(29.5, 40.3, 1.0, 0.2), 0.01)
    data = replace(setup.data, images=setup.data.images * ~bad, hidden=bad, lost=bad.astype(np.float32))
    assert held_back(fit_power(replace(setup, data=data), GRIDS, AS_STATED).fits[0], 2.5e-3) == 0
