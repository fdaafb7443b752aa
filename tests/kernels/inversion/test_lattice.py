import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from pvhotspot.kernels.inversion.lattice import Lattice
from pvhotspot.kernels.inversion.window import Window
from support.drawing import SHAPE
from support.exact_heat import MARGIN_PX, setup_of

DATA = setup_of(np.zeros((18, *SHAPE))).data
EDGES = (MARGIN_PX - 0.5, MARGIN_PX - 0.5)


def lattice_at(row, column, is_fine, spreads_m2=(0.0,)):
    window = Window(DATA, round(row), round(column), 24)
    return window, Lattice(window, np.array([row, column]), EDGES, None, np.array(spreads_m2), is_fine)


@settings(max_examples=20)
@given(st.floats(MARGIN_PX, 30), st.floats(MARGIN_PX, 30), st.booleans())
def test_all_sources_and_their_heat_stay_on_the_cell(row, column, is_fine):
    window, lattice = lattice_at(row, column, is_fine, (0.0, 4e-6))
    assert min(lattice.y_m.min(), lattice.x_m.min()) > -1e-9
    powers_w = np.random.default_rng(0).random(lattice.y_m.size)
    for spread_w_m2 in lattice.spread_w_m2(powers_w):
        assert window.area_m2(spread_w_m2 * window.silicon) == pytest.approx(powers_w.sum(), rel=0.005)


@pytest.mark.parametrize("is_fine", [False, True])
def test_it_can_stand_for_even_heat_without_a_ripple(is_fine):
    window, lattice = lattice_at(40.3, 45.6, is_fine)
    near = np.ix_(*(np.abs(axis.middles - axis.middle) < 6 for axis in window.axes))
    densities = np.array([lattice.spread_w_m2(each)[0][near].ravel() for each in np.eye(lattice.y_m.size)]).T
    powers_w, _ = optimize.nnls(densities, np.full(len(densities), 1e5), maxiter=10_000)
    np.testing.assert_allclose(densities @ powers_w, 1e5, rtol=0.05)
