import numpy as np
import pytest

from pvhotspot.kernels.inversion.extent import extent_of
from pvhotspot.kernels.thermal.heat import Sources
from support.drawing import usual_pose
from support.exact_heat import GRIDS


def extent(y_mm, x_mm, sigma_mm):
    """Of a Gaussian source of 2 W, with another one far off."""
    sources = Sources(*np.array([[y_mm, 55], [x_mm, 72], [sigma_mm, 1]]) / 1e3, np.array([2.0, 1.0]))
    return extent_of(sources, sources.modes(GRIDS.coarse, 1e-3), GRIDS, usual_pose())


@pytest.mark.parametrize("sigma_mm", [0.6, 1.2, 4.0, 6.0])
def test_a_spot_has_its_own_power_and_about_its_area_at_half_height(sigma_mm):
    power_w, area_m2, touches_edge = extent(28, 33, sigma_mm)
    assert power_w == pytest.approx(2.0, rel=0.07)
    assert 0.99 < area_m2 / (np.pi * 2 * np.log(2) * (sigma_mm / 1e3) ** 2) < 1.45
    assert not touches_edge


def test_a_point_is_as_large_as_a_pixel():
    assert extent(28, 33, 0.0).area_m2 == pytest.approx(1e-6)


@pytest.mark.parametrize(
    ("y_mm", "sigma_mm", "touches"), [(0.3, 0.2, True), (3, 0.2, False), (4, 4, True), (12, 4, False)]
)
def test_a_spot_touches_an_edge_that_it_reaches(y_mm, sigma_mm, touches):
    assert extent(y_mm, 33, sigma_mm).touches_edge is touches
