import numpy as np
import pytest

from pvhotspot.kernels.geometry.edges import LEFT, TOP
from pvhotspot.kernels.geometry.lens import Lens
from pvhotspot.kernels.geometry.outline import find_outline
from pvhotspot.kernels.geometry.profiles import STEPS, Profiles
from support.drawing import SHAPE, between, cell_places, noisy, photographed, silicon, usual_pose

NOTHING, LENS = np.zeros(SHAPE, bool), Lens.guessed(0.6)
Y_MM, X_MM = cell_places(0.3, 0.3)  # the cell's first row and column are the frame's twelfth
CELL = silicon(Y_MM, X_MM)
LINES = find_outline(noisy(6 * photographed(CELL, 0.6)), usual_pose(), NOTHING, 8).lines
POSE = usual_pose().moved(np.array([0.3, 0.3, 0, 0, 0, 0]))


def profiles_of(samples, more=0.0):
    return Profiles.of(noisy(photographed(samples, 0.6) + more), NOTHING, LINES, POSE)


def steps_on(side, marked):
    return STEPS[marked[LINES.side == side].any(axis=0)].tolist()


def test_the_cameras_shading_is_taken_out():
    radii2 = np.add.outer(*((np.arange(size) - (size - 1) / 2) ** 2 for size in SHAPE))
    even, shaded = profiles_of(6 * CELL), profiles_of(6 * CELL, 0.8 * radii2 / radii2.max())
    assert shaded.values == pytest.approx(even.values, abs=0.03)


def test_a_lone_edge_has_nothing_near_it():
    profiles = profiles_of(6 * CELL)
    assert not (profiles.near_busbars(LINES, LENS) | profiles.past_other_edges(LINES, LENS)).any()


def test_a_busbar_shadows_the_steps_within_the_lens_reach():
    near = profiles_of(6 * CELL * (1 - between(Y_MM, 5, 5.4))).near_busbars(LINES, LENS)
    assert (steps_on(TOP, near), steps_on(LEFT, near)) == ([3, 4, 5, 6, 7], [])


def test_a_bar_shadows_only_the_lines_that_cross_it():
    near = profiles_of(6 * CELL).near_bars((np.arange(SHAPE[0]) == 17, NOTHING[0]), LINES, 2.2)
    assert (steps_on(TOP, near), steps_on(LEFT, near)) == ([3, 4, 5, 6, 7], [])


def test_the_background_counts_up_to_where_it_changes():
    past = profiles_of(6 * CELL - 0.3 * (Y_MM < -8)).past_other_edges(LINES, LENS)
    assert steps_on(LEFT, past) == []
    assert steps_on(TOP, past)[0] == STEPS[0]
    assert -7 <= steps_on(TOP, past)[-1] <= -4
