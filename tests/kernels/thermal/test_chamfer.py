"""A chamfer's images against finite volumes. Lengths are in legs, and the corner lies at the origin."""

import numpy as np
import pytest

from pvhotspot.kernels.thermal.chamfer import Chamfer

PER_LEG, STEP = 12, 0.2  # volumes; of a step's stability limit, which is a quarter
CENTRES = (np.arange(6 * PER_LEG) + 0.5) / PER_LEG
SILICON = np.clip((np.add.outer(CENTRES, CENTRES) - 1) * PER_LEG + 0.5, 0, 1).round(3)
CHAMFER = Chamfer(0.0, 0.0, 1.0)


def mirrored(y, x, variance):
    down, across = (
        sum(np.exp(-0.5 * (CENTRES - each) ** 2 / variance) for each in (at, -at)) for at in (y, x)
    )
    return np.outer(down, across) / (2 * np.pi * variance)


def by_images(y, x, variance):
    images = CHAMFER.images(np.array([y]), np.array([x]), np.array([variance]))
    return mirrored(y, x, variance) + sum(weight * mirrored(*place, variance) for *place, weight in images)


def by_volumes(row, column, variance):
    density, is_on = np.zeros(SILICON.shape), SILICON > 0
    density[row, column] = PER_LEG**2
    for _ in range(round(variance * PER_LEG**2 / (2 * STEP))):
        down = np.diff(density, axis=0) * (is_on[1:] & is_on[:-1])
        across = np.diff(density, axis=1) * (is_on[:, 1:] & is_on[:, :-1])
        gained = np.diff(down, axis=0, prepend=0, append=0) + np.diff(across, axis=1, prepend=0, append=0)
        density += STEP * gained / np.maximum(SILICON, 0.5)
    return density


@pytest.mark.parametrize("sigma", [0.25, 0.5, 0.9, 1.4])
@pytest.mark.parametrize(("row", "column"), [(6, 6), (8, 9), (3, 9), (0, 12), (0, 16), (15, 15)])
def test_heat_spreads_as_by_finite_volumes_and_none_is_lost(row, column, sigma):
    expected = by_volumes(row, column, sigma**2)
    found = by_images(CENTRES[row], CENTRES[column], sigma**2)
    assert np.linalg.norm(SILICON * (found - expected)) < 0.1 * np.linalg.norm(SILICON * expected)
    assert (SILICON * found).sum() / PER_LEG**2 == pytest.approx(1, abs=0.015)


def test_close_to_its_middle_a_chamfer_is_a_mirror_in_any_corner():
    twin, sink = Chamfer(0.1, 0.2, 0.008).images(np.array([0.0958]), np.array([0.1959]), np.array([1e-7]))
    assert np.ravel(twin) == pytest.approx([0.0961, 0.1962, 1])
    assert sink[2] == pytest.approx(0)
