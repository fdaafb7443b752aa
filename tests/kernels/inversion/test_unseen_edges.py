from dataclasses import replace

import numpy as np
import pytest

from pvhotspot.kernels.geometry.edges import LEFT, RIGHT, EdgeLines
from pvhotspot.kernels.geometry.outline import Outline
from pvhotspot.kernels.inversion.unseen_edges import peaks_beside, placed_by_heat, reaches
from support.exact_heat import MARGIN_PX, setup_of, source_frames


def seen_at(y_mm, x_mm, down_px=0.0, turn_deg=0.0, sides=(LEFT, RIGHT)):
    """A shunt on a cell that is thought to lie elsewhere, and of which only these sides show."""
    data = setup_of(source_frames(y_mm, x_mm, 1.5, 0.3), noise_k=0.005).data
    pose = data.layout.pose.moved(np.array([down_px, 0, np.radians(turn_deg), 0, 0, 0]))
    lines = EdgeLines(np.array(sides, int), np.zeros(len(sides), int), np.zeros(len(sides)))
    outline = Outline(pose, lines, 300.0, 0.02, 299.0, 299.0, lacks_edge=len(sides) < 4)
    return replace(data, layout=replace(data.layout, pose=pose, outline=outline, search_m=0.01))


def test_heat_is_cut_at_an_edge_and_not_in_the_open():
    down, across = reaches(seen_at(0.5, 30.5), MARGIN_PX, MARGIN_PX + 30)
    assert (down.outwards, down.is_cut, across.is_cut) == (-1, True, False)
    assert down.shown_m == pytest.approx(0.5e-3, abs=2e-4)
    assert across.shown_m > 2e-3


@pytest.mark.parametrize("turn_deg", [-3, 0, 3])
@pytest.mark.parametrize("down_px", [-3, 3])
def test_the_edge_beside_a_spot_goes_where_its_heat_ends_however_the_cell_is_turned(down_px, turn_deg):
    pose = placed_by_heat(seen_at(0.5, 72.5, down_px, turn_deg)).layout.pose
    assert pose.to_cell(MARGIN_PX, MARGIN_PX + 72)[0] == pytest.approx(0.5e-3, abs=2e-4)


def test_a_spot_in_the_open_moves_nothing():
    data = seen_at(20.5, 30.5, down_px=3)
    assert placed_by_heat(data).layout.pose == data.layout.pose


def test_a_peak_beside_the_cell_counts_unless_the_edges_prove_it_foreign():
    assert peaks_beside(seen_at(0.5, 30.5, down_px=3)).size == 1
    assert peaks_beside(seen_at(0.5, 30.5)).size == 0
    assert peaks_beside(seen_at(0.5, 30.5, down_px=3, sides=range(4))).size == 0
