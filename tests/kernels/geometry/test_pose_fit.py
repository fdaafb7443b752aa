import math

import numpy as np
import pytest

from pvhotspot.kernels.geometry.edges import LEFT, TOP, EdgeLines
from pvhotspot.kernels.geometry.pose_fit import check_size, likeliest_pose
from pvhotspot.kernels.geometry.scan import Scan
from pvhotspot.kernels.reasons import Refusal
from support.drawing import usual_pose

USUAL = usual_pose()
SIDES, COUNT = np.repeat(np.arange(4), 30), np.tile(np.arange(30), 4)


def scan(outwards_px=0.0, is_past_rim=False):
    """Of the centred cell, whose edges lie on rows 11.5 and 75.5 and on columns 11.5 and 91.5."""
    along = np.where(SIDES >= LEFT, 15, 23) + 2 * COUNT
    across = np.array([11.5, 75.5, 11.5, 91.5])[SIDES] + (2 * (SIDES % 2) - 1) * outwards_px
    levels = np.full(SIDES.size, -6.0)
    return Scan(EdgeLines(SIDES, along, across), levels, levels, np.full(SIDES.size, 5.0) * is_past_rim)


def assert_centred(pose):
    assert (pose.row, pose.column, *np.multiply(pose.larger_m(USUAL), 1e3)) == pytest.approx(
        (43.5, 51.5, 0, 0), abs=0.2
    )


@pytest.mark.parametrize(("taller", "wider", "distortion"), [(0.02, -0.02, 0), (0.05, 0.05, -0.03)])
def test_a_size_may_be_off_by_a_millimetre_a_per_cent_and_the_distortion(taller, wider, distortion):
    check_size(USUAL.moved(np.array([0, 0, 0, -math.log1p(taller), -math.log1p(wider), distortion])), USUAL)


def test_distortion_does_not_excuse_one_side_alone():
    with pytest.raises(Refusal, match=r"measures 58\.9 mm, not 64 mm"):
        check_size(USUAL.moved(np.array([0, 0, 0, -math.log(0.92), 0, -0.08])), USUAL)


def test_on_a_chuck_most_of_a_side_may_cross_on_the_rim():
    on_rim = (SIDES == TOP) & (COUNT % 3 > 0)
    assert_centred(likeliest_pose(USUAL, [scan(1.5 * on_rim, ~on_rim)])[0])


def test_second_steps_far_outside_the_outline_are_no_rim():
    """Half of the side is broken off."""
    is_left = (SIDES == TOP) & (COUNT % 2 > 0)
    with pytest.raises(Refusal, match="not straight"):
        likeliest_pose(USUAL, [scan(is_left * (4.0 + COUNT % 5), True)])


def test_a_side_of_which_no_line_finds_the_edge_is_missing():
    scattered = np.where(SIDES == TOP, np.where(COUNT % 15, 4.0 * COUNT, 0), 0)
    with pytest.raises(Refusal, match="missing"):
        likeliest_pose(USUAL, [scan(scattered, SIDES != TOP)])


def test_an_outline_with_steps_within_it_is_the_chucks_though_it_has_the_cells_size():
    chuck = scan(np.array([1.5, -1.5, 0, 0])[SIDES])
    cell = scan(np.where(COUNT % 8, 0, 1.0), SIDES == TOP)
    assert_centred(likeliest_pose(USUAL, [chuck, cell])[0])


@pytest.mark.parametrize(("gap_px", "level"), [(1.0, 0.0), (3.0, -6.0)])
def test_a_deep_step_shows_a_chuck_only_if_a_clear_rim_does_too(gap_px, level):
    is_deep = (SIDES == TOP) & (COUNT < 5)
    found = scan(-9.0 * is_deep)._replace(gaps_px=9.0 * is_deep + gap_px * (SIDES == LEFT))
    assert found.chuck_within(USUAL) == level
