import numpy as np
import pytest

from pvhotspot.config.recipe import Wires
from pvhotspot.kernels.thermal.wires import StrungWires
from support.stations import station

WIRE_W_M_K = 390 * np.pi * 0.15e-3**2


def strung(**changes):
    return StrungWires(Wires(count=10, diameter_mm=0.3, **changes), station().cell)


@pytest.mark.parametrize(("along", "across_m"), [("height", 0.08), ("width", 0.064)])
def test_they_conduct_as_a_sheet_of_their_copper_and_only_along_themselves(along, across_m):
    k = np.array([0.0, 10.0, 1e4])
    found = strung(along=along).admittance_w_m2k(k, k)
    found = found if along == "height" else found.T
    assert found[1, 0] == pytest.approx(2 * 10 * WIRE_W_M_K / across_m * 10**2, rel=0.001)
    assert found[0, 1] == 0
    assert found[2, 0] < 1e-6  # finer than their pitch


def test_a_free_length_adds_its_own_resistance():
    short, long = (strung(free_mm=each).end_impedance(0.002, 0.02) for each in (0.0, 12.0))
    assert long - short == pytest.approx(0.005 / (10 * WIRE_W_M_K / 0.08))
