import numpy as np
import pytest

from pvhotspot.kernels.inversion.smooth import Deposit
from pvhotspot.kernels.inversion.uneven import uneven_w
from support.exact_heat import AS_STATED, CAPACITY_J_M2K, GRIDS, MARGIN_PX, pulsed, setup_of, source_frames

ON_CELL = np.pad(np.ones((64, 80)), MARGIN_PX)
ONE_EVEN_WATT = pulsed(lambda since_s: since_s / (CAPACITY_J_M2K * 0.064 * 0.08) * ON_CELL)
DEFECTS = {
    "a shunt": [(30.3, 40.6, 1.5, 0.3)],
    "in a corner": [(63.5, 79.5, 1.5, 0.3)],
    "a wide one": [(30.3, 40.6, 1.5, 4.0)],
    "a crack": [(20 + step, 25 + 1.5 * step, 0.1, 0.5) for step in range(15)],
}


def uneven(frames):
    setup = setup_of(frames)
    smooth = Deposit(setup.data, GRIDS).power(setup, [], AS_STATED)
    return uneven_w(smooth.unfiltered, smooth.noise, GRIDS)


@pytest.mark.parametrize("leakage_w", [0, 5])
@pytest.mark.parametrize("name", DEFECTS)
def test_it_is_the_defects_power_whatever_the_leakage(name, leakage_w):
    frames = sum(source_frames(*source) for source in DEFECTS[name]) + leakage_w * ONE_EVEN_WATT
    assert uneven(frames).value == pytest.approx(1.5, rel=0.025)


def test_even_leakage_is_none():
    assert uneven(5 * ONE_EVEN_WATT).value == pytest.approx(0, abs=0.02)


def test_a_shaken_edge_warm_on_one_side_and_cold_on_the_other_is_none():
    shaken = sum(
        source_frames(y_mm, 0.0, 0.04, 0.5) - source_frames(y_mm, 80.0, 0.04, 0.5) for y_mm in range(4, 64, 8)
    )
    assert uneven(shaken + 5 * ONE_EVEN_WATT).value == pytest.approx(0, abs=0.03)


def test_its_standard_deviation_is_its_scatter_and_flicker_adds_nothing():
    random, frames = np.random.default_rng(0), source_frames(30.3, 40.6, 0.3, 0.3)
    values, sds = np.transpose(
        [
            uneven(frames + random.normal(0, 0.05, frames.shape) + random.normal(0, 0.02, (18, 1, 1)))
            for _ in range(40)
        ]
    )
    assert values.mean() == pytest.approx(0.3, rel=0.03)
    assert 0.6 < values.std() / sds.mean() < 1.3
