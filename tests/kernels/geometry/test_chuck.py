import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvhotspot.kernels.geometry.lens import Lens
from pvhotspot.kernels.geometry.measure_lens import measure_lens
from pvhotspot.kernels.geometry.outline import find_outline
from support.drawing import (
    SHAPE,
    between,
    cell_places,
    chuck,
    defocused,
    noisy,
    photographed,
    silicon,
    usual_pose,
)

NOTHING = np.zeros(SHAPE, bool)


def measured(behind_k, place=(0.9, -0.6, 1.0), blur_px=0.7, emitting=1.0, lens=lambda samples: samples):
    """The cell reads 6 K more than the floor."""
    cell = silicon(*cell_places(*place))
    picture = noisy(photographed(lens(6 * emitting * cell + behind_k * (1 - cell)), blur_px, 0.06))
    outline = find_outline(picture, usual_pose(), NOTHING, 8)
    return measure_lens(picture, NOTHING, (NOTHING[:, 0], NOTHING[0]), outline, usual_pose(), Lens.guessed(0))


@pytest.mark.parametrize("beyond_mm", [0.5, 1.5, 6])
@pytest.mark.parametrize("chuck_k", [-5, -0.7, 1.5, 3])
def test_a_rim_is_neither_blur_nor_halo_nor_the_edge(chuck_k, beyond_mm):
    pose, lens, _, found = measured(chuck_k * chuck(beyond_mm, turn_deg=-0.4))
    assert (lens.blur_px, lens.halo) == pytest.approx((0.7, 0.06), abs=0.025)
    assert (pose.row, pose.column, np.degrees(pose.angle)) == pytest.approx((44.4, 50.9, 1.0), abs=0.05)
    assert found.rim == pytest.approx(chuck_k, rel=0.2)


@pytest.mark.parametrize(
    ("chuck_k", "beyond_mm", "place"), [(5.2, 3.7, (1, 2, -1)), (4.8, 2.5, (2.5, 1, 0.5))]
)
def test_a_faint_edge_beside_a_plain_rim_does_not_wander_off(chuck_k, beyond_mm, place):
    pose = measured(chuck_k * chuck(beyond_mm, turn_deg=-0.5), place, 0.5)[0]
    assert pose.larger_m(usual_pose()) == pytest.approx((0, 0), abs=3e-4)


def test_the_chuck_is_found_where_it_was_drawn():
    found = measured(-3 * chuck(4, turn_deg=-0.8))[3]
    share = found.share(*np.indices(SHAPE), 1e-3, 1e-3)
    assert share == pytest.approx(photographed(chuck(4, turn_deg=-0.8)), abs=0.1)


@settings(max_examples=12)
@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(-2, 2), st.floats(0, 1.3))
def test_an_even_background_has_none(down_px, right_px, turn_deg, blur_px):
    assert measured(0, (down_px, right_px, turn_deg), blur_px)[3] is None


@pytest.mark.parametrize("half_axes_px", [(2, 2), (3, 3), (3.7, 2.4)])
def test_a_lens_that_is_out_of_focus_is_no_chuck(half_axes_px):
    _, lens, _, found = measured(0, blur_px=0.4, lens=lambda samples: defocused(samples, *half_axes_px))
    assert found is None
    assert 1 < lens.blur_px / np.sqrt(0.4**2 + np.square(half_axes_px).mean() / 4) < 1.25


@pytest.mark.parametrize(
    ("chuck_k", "beyond_mm", "place"),
    [(3, 3.0, (0, 0, 0)), (1.2, 1.5, (0, 0, 0)), (3, 1.5, (0.9, -0.6, 1.0))],
    ids=["wide", "faint", "off centre"],
)
def test_a_chuck_that_is_unlike_defocus_in_one_way_is_found(chuck_k, beyond_mm, place):
    assert measured(chuck_k * chuck(beyond_mm), place)[1].blur_px == pytest.approx(0.7, abs=0.04)


def test_a_busbar_just_within_an_edge_is_no_rim():
    busbars = between(np.abs(cell_places(0.2, 0.3, 0.6)[0] - 32), 28.5, 29.5)
    assert measured(0, (0.2, 0.3, 0.6), 1.1, emitting=1 - 0.9 * busbars)[3] is None


def test_edges_that_stay_unexplained_leave_the_blur_in_doubt():
    """A rim of the cell that is far brighter than the rest looks like a sharper lens."""
    y_mm, x_mm = cell_places(0.9, -0.6, 1.0)
    _, lens, _, _ = measured(0, emitting=0.2 + 0.4 * (1 - between(y_mm, 2, 62) * between(x_mm, 2, 78)))
    assert 0.7 - 3 * lens.blur_sd_px < lens.blur_px < 0.6
