import numpy as np
import pytest

from pvhotspot.config.recipe import Cell
from pvhotspot.kernels.thermal.chamfer import Chamfer
from pvhotspot.kernels.thermal.grids import Grids
from pvhotspot.kernels.thermal.heat import Sources, spot_around

SMALLEST = Cell(width_mm=10.0, height_mm=10.0, thickness_um=150.0, chamfer_mm=2.5)


@pytest.mark.parametrize("spot_mm", [0.3, 2.0, 5.0])
@pytest.mark.parametrize("place_m", [(0.0, 2.5e-3), (1e-3, 1.5e-3), (2.5e-3, 0.0), (0.0, 5e-3)])
def test_a_spot_on_a_chamfer_has_squares_that_lie_wholly_on_the_cell(spot_mm, place_m):
    sources = Sources(*np.array([[place_m[0]], [place_m[1]], [0.0], [1.0]]))
    spot = spot_around(Grids(SMALLEST, 0.2, spot_mm), sources, *place_m, Chamfer(0.0, 0.0, 2.5e-3))
    rows, columns = np.nonzero(spot.on_cell)
    top_mm, left_mm = 1e3 * spot.y_m[rows] - spot_mm / 2, 1e3 * spot.x_m[columns] - spot_mm / 2
    assert rows.size
    assert min(top_mm.min(), left_mm.min()) > -1e-9
    assert (top_mm + left_mm).min() > 2.5 - 0.011 * spot_mm
