import numpy as np
import pytest

from pvhotspot.kernels.calibration.emissivity import measure_emissivity
from pvhotspot.kernels.calibration.errors import FitError
from pvhotspot.kernels.radiometry.equation import Sight
from pvhotspot.kernels.radiometry.laws import PowerLaw

KELVIN, ROOM_K, TRANSMISSION = np.array([303.0, 333.0]), 295.0, 0.9
BLACK = Sight(PowerLaw(4.0), 1.0, TRANSMISSION, ROOM_K, ROOM_K)
TRUE = np.tile(np.linspace(0.75, 0.85, 40), (30, 1))
ON_CELL = np.pad(np.ones((24, 34), bool), 3)


def signals(emissivity, room_k=ROOM_K):
    """A grey body under Stefan and Boltzmann's law."""
    leaving = emissivity * KELVIN[:, None, None] ** 4 + (1 - emissivity) * room_k**4
    return TRANSMISSION * leaving + (1 - TRANSMISSION) * ROOM_K**4


def test_each_pixels_emissivity_is_found():
    found = measure_emissivity(BLACK, signals(TRUE), KELVIN, ON_CELL)
    assert found.mean == pytest.approx(0.8)
    assert (found.mean * found.relative)[ON_CELL] == pytest.approx(TRUE[ON_CELL])
    assert found.residuals_k == pytest.approx(0, abs=1e-6)


def test_a_busbar_is_bridged_because_the_next_cell_has_it_elsewhere():
    found = measure_emissivity(BLACK, signals(np.where(np.arange(40) == 20, 0.1, TRUE)), KELVIN, ON_CELL)
    assert not found.measured[:, 19:22].any()
    assert found.mean * found.relative == pytest.approx(TRUE, abs=0.015)


def test_a_warmer_room_than_stated_shows_in_the_residuals_alone():
    found = measure_emissivity(BLACK, signals(0 * TRUE + 0.8, ROOM_K + 4), KELVIN, ON_CELL)
    assert found.mean == pytest.approx(0.8)
    assert found.residuals_k == pytest.approx((303**4 + (299**4 - 295**4) / 4) ** 0.25 - 303)


def test_swapped_recordings_are_refused():
    with pytest.raises(FitError, match="which file is which"):
        measure_emissivity(BLACK, signals(TRUE)[::-1], KELVIN, ON_CELL)
