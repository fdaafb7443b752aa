import numpy as np
import pytest

from pvhotspot.kernels.thermal.edges import Edges, Path
from pvhotspot.kernels.thermal.modes import K2_NODES, Modes

HEIGHT_M, WIDTH_M = 0.06, 0.09
MODES = Modes((20, 24), HEIGHT_M, WIDTH_M, measure=False)


def wave(y_m, x_m):
    return 1 + np.outer(np.cos(3 * np.pi * y_m / HEIGHT_M), np.cos(2 * np.pi * x_m / WIDTH_M))


def test_an_image_goes_on_between_its_pixels_and_beyond_its_edges():
    amplitudes = MODES.dct.forward(wave(MODES.y_m, MODES.x_m).astype(np.float32))
    y_m, x_m = np.linspace(-0.01, 0.07, 9), np.linspace(0, 0.1, 7)
    np.testing.assert_allclose(MODES.evaluate(amplitudes, y_m, x_m), wave(y_m, x_m), atol=1e-5)


def test_a_table_gives_each_mode_the_value_of_its_wavenumber():
    k2 = np.add.outer((np.pi * np.arange(20) / HEIGHT_M) ** 2, (np.pi * np.arange(24) / WIDTH_M) ** 2)
    np.testing.assert_allclose(MODES.spread(1 / (K2_NODES + 1e3)), 1 / (k2 + 1e3), rtol=2e-3)


def test_a_pixels_mean_counts_the_modes_that_the_grid_cannot_hold():
    """A response that is the same at all wavenumbers gives each pixel its own heat."""
    np.testing.assert_allclose(MODES.pixel_averaged(np.ones(K2_NODES.size)), 1, atol=0.09)
    assert MODES.sinc2.min() < 0.2


@pytest.mark.parametrize("axis", [0, 1])
def test_an_edge_feels_the_rise_on_it(axis):
    edges = Edges((HEIGHT_M, WIDTH_M), MODES.shape, [Path(axis, np.ones(MODES.shape), 4)])
    amplitudes = MODES.dct.forward(wave(MODES.y_m, MODES.x_m).astype(np.float32))
    # The top, bottom, left and right edge, in modes that each count twice but for the first.
    exact = np.array([[[1, 0, 0.5, 0], [1, 0, -0.5, 0]], [[1, 0, 0, 0.5], [1, 0, 0, 0.5]]])
    np.testing.assert_allclose(edges.rises_k(amplitudes).reshape(2, 4), exact[axis], atol=1e-5)


def test_heat_that_leaves_one_edge_cools_the_cell_like_a_fin():
    size_m, shape, sheet_w_k, decay = (HEIGHT_M, WIDTH_M), (400, 4), 0.02, 30.0
    edges, modes = Edges(size_m, shape, [Path(0, np.ones(shape), 1)]), Modes(shape, *size_m, measure=False)
    y_m = np.array([0.002, 0.02, 0.06])
    found = edges.cooling_k(1 / (sheet_w_k * (modes.k2 + decay**2)), y_m, 0 * y_m)[:, 0]
    exact = np.cosh(decay * (HEIGHT_M - y_m)) / (sheet_w_k * decay * np.sinh(decay * HEIGHT_M))
    assert found == pytest.approx(exact, rel=1e-3)
