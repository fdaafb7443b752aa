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


@pytest.mark.parametrize(
    ("shares", "moves_px"),
    [
        ((1, 0, 0, 0), MOVES_PX),
        ((0, 0, 1, 0), MOVES_PX),
        ((1, 1, 1, 1), MOVES_PX),
        ((1, 0.5, 0.4, 1), 0 * MOVES_PX),
    ],
    ids=["top", "left", "all round", "unevenly all round, on a still table"],
)
def test_edges_that_leak_add_nothing_to_the_moves(shares, moves_px):
    def heated(move_px, rise_k):
        y_mm, x_mm = cell_places(*move_px, turn_deg=1.5)
        heat = np.tensordot(shares, np.exp(-np.abs([y_mm, 64 - y_mm, x_mm, 80 - x_mm]) / 2), 1)
        return photographed(silicon(y_mm, x_mm) * (6 + rise_k * heat), 0.6)

    for band in found_px([heated(*each) for each in zip(moves_px, (0, 1, 1.2, 0.3, 0.2), strict=True)]):
        # Where no edge is cool, opposite ones cancel only most of a swell of 0.3 px.
        assert band == pytest.approx(moves_px, abs=0.05 if all(shares) else 0.025)


def test_a_cell_that_warms_evenly_does_not_move():
    found = found_px(
        [cell(move) * (1 + rise) for move, rise in zip(MOVES_PX, np.arange(5) / 40, strict=True)]
    )
    for band in found:
        assert band == pytest.approx(MOVES_PX, abs=0.02)


def test_a_picture_without_edges_shows_no_move():
    assert not found_px(np.zeros((5, *SHAPE))).any()
