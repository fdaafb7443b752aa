from dataclasses import replace

import numpy as np
import pytest

from pvhotspot.kernels.geometry.layout import usual_layout
from pvhotspot.kernels.geometry.lens import Lens
from pvhotspot.kernels.inversion.row_noise import find_row_noise, find_trembling
from support.drawing import SHAPE, between, cell_places, noisy, photographed, silicon
from support.stations import station

NOISE = 0.002
SETTINGS = station(view={"hidden_rows": [[30, 32], [55, 57]]})
LAYOUT = usual_layout(SETTINGS.cell, SETTINGS.view, Lens.guessed(0.7), None, SHAPE)
Y_MM, X_MM = cell_places()
SPOT = 5 * np.exp(-((Y_MM - 22) ** 2 + (X_MM - 30) ** 2) / 2)  # beside the first bar
HEAT = photographed(
    (0.05 + SPOT) * silicon(Y_MM, X_MM) * (1 - between(Y_MM, 18, 21) - between(Y_MM, 43, 46)), 0.7
)


def channels(offsets, heat=1.0):
    return noisy(np.multiply.outer([1.0, -0.5, 0.2], heat * HEAT) + offsets[..., None], NOISE)


def test_each_rows_noise_is_read_from_the_background():
    offsets = np.random.default_rng(1).normal(0, 0.01, (3, SHAPE[0]))
    found, _ = find_row_noise(channels(offsets, 0.04), LAYOUT.hidden, LAYOUT, NOISE)
    clear = np.r_[10:28, 40:54, 60:78]  # with the two rows beyond each edge that the lens lights
    assert np.std((found - offsets)[:, clear]) < 0.002


@pytest.mark.parametrize(
    ("of_rows", "of_columns", "most"), [(0, 0, 0.03), (0.5, 0, 0.035), (0, 0.5, 0.035), (0.5, 0.5, 0.1)]
)
def test_what_is_left_in_the_cells_mean_is_small_and_known(of_rows, of_columns, most):
    """In units of a pixel's noise. Either kind of line alone leaves what the background's pixels do."""
    random, errors, stated = np.random.default_rng(2), [], []
    for _ in range(40):
        common = sum(
            sd * random.normal(size=(6, *shape))
            for sd, shape in ((1, (1, 1)), (of_rows, (SHAPE[0], 1)), (of_columns, (1, SHAPE[1])))
        )
        images = (common + random.normal(size=common.shape)).astype(np.float32)
        found, left = find_row_noise(images, LAYOUT.hidden, replace(LAYOUT, search_m=0), 1.0)
        errors += list((common - found[..., None])[:, np.r_[12:30, 33:55, 58:76], 12:92].mean(axis=(1, 2)))
        stated.append(left)
    assert np.std(errors) < most
    assert 0.9 < np.mean(stated) / np.std(errors) < 1.35


@pytest.mark.parametrize("size", [0.0, 0.004])
def test_a_trembling_shadow_is_told_from_even_heat_and_from_a_spot_beside_the_bar(size):
    offsets = np.zeros((3, SHAPE[0]))
    offsets[:, [29, 33, 54, 58]] = size * np.outer([1, -1, 0.5], [1, 0.6, 0.9, -0.7])
    found = find_trembling(channels(offsets), 0 * offsets, LAYOUT.hidden, LAYOUT, NOISE)
    assert found == pytest.approx(offsets, abs=0.0015)
