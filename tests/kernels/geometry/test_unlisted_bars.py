import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvhotspot.kernels.geometry.lens import Lens
from pvhotspot.kernels.geometry.outline import Outline
from pvhotspot.kernels.geometry.unlisted_bars import with_unlisted_bars
from support.drawing import SHAPE, between, cell_places, noisy, photographed, silicon, usual_pose

PLACE = (0.9, -0.6, 1.0)


def strip(middle_mm, width_mm, axis=0, turn_deg=0.0, distortion=0.0):
    return between(cell_places(0, 0, turn_deg, distortion)[axis] - middle_mm, -width_mm / 2, width_mm / 2)


def found(bar=0, bar_k=6, behind_k=0, emitting=1, axis=0, blur_px=0.7, distortion=0.0, cell_k=6, sd=0.05):
    """The lines under bars, none of which is listed. The floor reads 0."""
    cell = silicon(*cell_places(*PLACE, distortion))
    samples = (cell_k * emitting * cell + behind_k * (1 - cell)) * (1 - bar) + bar_k * bar
    pose = usual_pose().moved(np.array([*PLACE[:2], np.radians(PLACE[2]), 0, 0, distortion]))
    outline = Outline(pose, None, cell_k, sd, 0.0, 0.0, False)
    picture = noisy(photographed(samples, blur_px, 0.04), sd)
    return with_unlisted_bars(picture, outline, Lens.guessed(blur_px), np.zeros(SHAPE[axis], bool), axis)


def assert_hides(lines, bar, axis=0):
    """All that the bar half covers on the cell, and none that it does not touch."""
    covers = photographed(bar * silicon(*cell_places())).max(axis=1 - axis)
    assert lines[covers > 0.5].all()
    assert covers[lines].all()


@settings(max_examples=20)
@given(st.floats(12, 52), st.floats(1.3, 2.5), st.floats(3.5, 12), st.floats(0.3, 1), st.sampled_from([0, 1]))
def test_a_warm_bar_is_found_on_its_lines(middle_mm, width_mm, bar_k, blur_px, axis):
    bar = strip(middle_mm, width_mm, axis)
    assert_hides(found(bar, bar_k, axis=axis, blur_px=blur_px), bar, axis)


@pytest.mark.parametrize("bent", [{"turn_deg": 1.5}, {"distortion": -0.12}])
def test_a_bar_is_followed_across_the_cell(bent):
    bar = strip(9.3, 1.6, **bent)
    assert_hides(found(bar, distortion=bent.get("distortion", 0)), bar)


def test_so_is_a_cool_bar_on_a_cell_that_is_cooler_than_its_floor():
    assert_hides(found(bar := strip(30.2, 2), bar_k=-5, cell_k=-4), bar)


OTHERS = {
    "busbars": {"emitting": 1 - 0.9 * sum(strip(at_mm, 2) for at_mm in range(7, 60, 7))},
    "a bar that reads like the room, and so like a busbar": {"bar": strip(30, 2), "bar_k": 0.5},
    "a belt as warm as the cell": {"behind_k": 6 * strip(30, 7), "blur_px": 1.1},
    "a cooler belt": {"behind_k": 3.5 * strip(30, 7), "blur_px": 1.1},
    "a seam in a warm belt": {"behind_k": 5.75 * strip(30, 24) + 4 * strip(30, 2)},
    "a gripper on each side": {"bar": strip(20, 2) * strip(0, 20, 1) + strip(40, 2) * strip(80, 20, 1)},
    "noise": {"cell_k": 0.5, "sd": 0.1},
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_things_are_no_bars(name):
    assert not found(**OTHERS[name]).any()
