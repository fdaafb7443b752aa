import numpy as np
import pytest

from pvhotspot.kernels.inversion.smooth import Deposit
from pvhotspot.kernels.thermal.heat import Sources
from support.exact_heat import (
    AS_STATED,
    CAPACITY_J_M2K,
    DIFFUSIVITY_M2_S,
    GRIDS,
    MARGIN_PX,
    pulsed,
    setup_of,
    source_frames,
)

AREA_M2 = 0.064 * 0.08


def mode_frames(down, across, density_w_m2):
    """Of a power density that is one cosine mode, which relaxes by itself."""
    rate = DIFFUSIVITY_M2_S * np.pi**2 * ((down / 0.064) ** 2 + (across / 0.08) ** 2) + 1e-9
    rows, columns = (
        np.cos(np.pi * waves * (np.arange(size) + 0.5) / size) * np.sinc(waves / size / 2)
        for waves, size in ((down, 64), (across, 80))
    )
    image = np.pad(np.outer(rows, columns), MARGIN_PX) * density_w_m2 / CAPACITY_J_M2K
    return pulsed(lambda since_s: -np.expm1(-rate * since_s) / rate * image)


def smooth_power(frames, **changes):
    setup = setup_of(frames, **changes)
    return Deposit(setup.data, GRIDS).power(setup, [], AS_STATED)


@pytest.mark.parametrize(("down", "across"), [(0, 1), (2, 3), (7, 5)])
def test_a_cosine_mode_comes_back_alone_and_at_its_power(down, across):
    found = smooth_power(mode_frames(0, 0, 1000) + mode_frames(down, across, 600))
    coarse = GRIDS.coarse
    wave = np.outer(np.cos(np.pi * down * coarse.y_m / 0.064), np.cos(np.pi * across * coarse.x_m / 0.08))
    density = coarse.dct.inverse(found.modes)
    assert np.std(density - 600 * wave) < 0.05 * np.std(600 * wave)  # the mean is `total_w`'s to tell
    assert found.total_w.value == pytest.approx(1000 * AREA_M2, rel=0.005)


@pytest.mark.parametrize(("y_mm", "x_mm"), [(30.3, 40.6), (0.2, 17.0), (63.5, 79.5)])
def test_the_total_is_a_shunts_power_wherever_it_lies(y_mm, x_mm):
    assert smooth_power(source_frames(y_mm, x_mm, 1.5, 0.3)).total_w.value == pytest.approx(1.5, rel=0.015)


def test_even_heat_goes_on_under_a_bar():
    found = smooth_power(mode_frames(0, 0, 1000), hidden_rows=[[30, 33], [55, 58]])
    assert found.total_w.value == pytest.approx(1000 * AREA_M2, rel=0.01)


def test_the_totals_standard_deviation_is_its_scatter():
    random, frames = np.random.default_rng(1), mode_frames(0, 0, 200)
    totals = [
        smooth_power(frames + random.normal(0, 0.03, frames.shape), noise_k=0).total_w for _ in range(30)
    ]
    errors = [(total.value - 200 * AREA_M2) / total.sd for total in totals]
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.4


def test_the_pixels_that_gather_a_soft_lens_light_add_their_noise():
    noise = np.random.default_rng(1).normal(0, 0.03, mode_frames(0, 0, 0).shape)
    found = smooth_power(noise, noise_k=0, blur_px=1.5)
    gathered = (64 + 8) * (80 + 8)  # four pixels beyond each edge
    assert found.mean_noise >= 0.03 * np.sqrt(gathered) / (64 * 80)


@pytest.mark.parametrize(("lines", "own"), [((18, 88, 1), np.s_[1:, 0]), ((18, 1, 104), np.s_[0, 1:])])
def test_the_noise_of_rows_or_columns_counts_in_their_own_modes(lines, own):
    random = np.random.default_rng(2)
    frames = random.normal(0, 0.03, (18, 88, 104))
    plain, striped = (smooth_power(frames + random.normal(0, sd, lines), noise_k=0) for sd in (0, 0.03))
    assert np.median(striped.noise[own] / plain.noise[own]) > 6  # the root of a line's pixels is 8 or 9


def test_the_filter_for_noise_spares_a_weak_source_that_is_known():
    clean = source_frames(30.3, 40.6, 0.05, 0.3)
    setup = setup_of(clean + np.random.default_rng(1).normal(0, 0.03, clean.shape), noise_k=0)
    deposit, coarse = Deposit(setup.data, GRIDS), GRIDS.coarse
    true = Sources(*np.array([[30.3e-3], [40.6e-3], [0.3e-3], [0.05]])).modes(coarse)
    weights = true * coarse.gaussian(GRIDS.split_m)
    alone, spared = (
        np.vdot(weights, deposit.power(setup, [], AS_STATED, known).modes) / np.vdot(weights, true)
        for known in (0.0, true)
    )
    assert alone < 0.8
    assert spared == pytest.approx(1, abs=0.1)
