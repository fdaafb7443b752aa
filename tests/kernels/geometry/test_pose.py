import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.drawing import FINE, SHAPE, cell_places, usual_pose

poses = st.tuples(*(st.floats(-most, most) for most in (3, 3, 0.05, 0.02, 0.02, 0.04))).map(
    lambda change: usual_pose().moved(np.array(change))
)
seeded = settings(max_examples=25)


def test_pixels_show_the_places_that_a_drawing_has_there():
    pose = usual_pose().moved(np.array([1.5, -2.25, math.radians(2), 0, 0, -0.03]))
    rows, columns = ((np.arange(FINE * size) + 0.5) / FINE - 0.5 for size in SHAPE)
    found_m = np.array(pose.to_cell(rows[:, None], columns))
    np.testing.assert_allclose(1e3 * found_m, cell_places(1.5, -2.25, 2, -0.03), atol=1e-9)


@seeded
@given(poses, st.floats(0, SHAPE[0]), st.floats(0, SHAPE[1]))
def test_to_frame_undoes_to_cell(pose, row, column):
    assert pose.to_frame(*pose.to_cell(row, column)) == pytest.approx((row, column), abs=1e-3)


@seeded
@given(poses, st.floats(0, SHAPE[0]), st.floats(0, SHAPE[1]))
def test_a_pixels_area_is_that_of_its_corners(pose, row, column):
    y_m, x_m = pose.to_cell(row + np.array([-0.5, -0.5, 0.5, 0.5]), column + np.array([-0.5, 0.5, 0.5, -0.5]))
    shoelace_m2 = abs(x_m @ np.roll(y_m, 1) - y_m @ np.roll(x_m, 1)) / 2
    assert pose.pixel_m2(row, column) == pytest.approx(shoelace_m2, rel=1e-4)


@seeded
@given(poses)
def test_the_box_holds_the_cell_and_little_more(pose):
    is_cell = pose.depth_m(*pose.to_cell(*np.indices(SHAPE))) > 0
    for part, shown in zip(pose.box(), np.nonzero(is_cell), strict=True):
        assert 0 <= shown.min() - part.start <= 1
        assert 1 <= part.stop - shown.max() <= 2


@pytest.mark.parametrize(
    ("cut_edge", "is_whole"),
    [(None, "0000"), ("top", "1100"), ("bottom", "0011"), ("left", "1010"), ("right", "0101")],
)
def test_the_corners_of_a_cut_edge_have_no_chamfers(cut_edge, is_whole):
    pose = usual_pose(chamfer_mm=6.0, cut_edge=cut_edge)
    depths_mm = 1e3 * pose.depth_m(np.array([1, 1, 63, 63]) / 1e3, np.array([1, 79, 1, 79]) / 1e3)
    assert depths_mm == pytest.approx(
        [1 if each == "1" else -4 / math.sqrt(2) for each in is_whole], rel=1e-5
    )


def test_a_box_ends_with_the_frame():
    assert replace(usual_pose(), row=10.0).box(20) == (slice(0, 63), slice(0, SHAPE[1]))
