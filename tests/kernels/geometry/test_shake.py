import numpy as np
import pytest

from pvhotspot.kernels.geometry.lens import Lens
from pvhotspot.kernels.geometry.outline import find_outline
from pvhotspot.kernels.geometry.shake import displacements_px, find_landmarks
from pvhotspot.kernels.lockin.changes import Changes
from support.drawing import SHAPE, cell_places, noisy, photographed, silicon, usual_pose

MOVES_PX = np.array([[0, 0], [0.1, -0.05], [-0.04, 0.12], [0.02, 0.0], [-0.15, -0.1]])


def found_px(frames, blur_px=0.6):
    frames = noisy(np.array(frames))
    hidden = np.zeros(SHAPE, bool)
    landmarks = find_landmarks(frames[0], hidden, find_outline(frames[0], usual_pose(), hidden, 8), 0.0)
    return displacements_px(landmarks, Changes(frames, frames[0]).at, Lens.guessed(blur_px))


def cell(move_px=(0, 0), blur_px=0.6):
    return 6 * photographed(silicon(*cell_places(*move_px, turn_deg=1.5)), blur_px)


@pytest.mark.parametrize("blur_px", [0.4, 1.0])
def test_each_frames_move_is_found(blur_px):
    for band in found_px([cell(move, blur_px) for move in MOVES_PX], blur_px):
        assert band == pytest.approx(MOVES_PX, abs=0.015)


def test_a_shunt_on_an_edge_is_no_move():
    y_mm, x_mm = cell_places(turn_deg=1.5)
    still, heat = cell(), photographed(silicon(y_mm, x_mm) * np.exp(-np.hypot(y_mm, x_mm - 30) / 2), 0.6)
    assert np.abs(found_px([still + rise * heat for rise in (0, 5, 10, 15, 5)])).max() < 0.01


def test_a_cell_that_warms_evenly_does_not_move():
    found = found_px(
        [cell(move) * (1 + rise) for move, rise in zip(MOVES_PX, np.arange(5) / 40, strict=True)]
    )
    for band in found:
        assert band == pytest.approx(MOVES_PX, abs=0.02)


def test_a_picture_without_edges_shows_no_move():
    assert not found_px(np.zeros((5, *SHAPE))).any()
