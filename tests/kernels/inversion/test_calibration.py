import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pvhotspot.kernels.inversion.calibration import Estimate, calibrate

EVEN, METER = Estimate(0.0, 0.0), Estimate(2.0, 0.01)


def test_a_clear_cell_sets_its_own_gain():
    found = calibrate(Estimate(1.7, 0.005), EVEN, METER, Estimate(1.0, 0.15), 0.0)
    assert found.gain.value == pytest.approx(2 / 1.7, rel=0.005)
    assert found.gain.sd == pytest.approx(0.013, abs=0.003)


def test_a_faint_cell_keeps_the_expected_gain():
    found = calibrate(Estimate(1.0, 30.0), EVEN, METER, Estimate(1.1, 0.03), 0.0)
    assert found.gain.value == pytest.approx(1.1, rel=0.01)


def test_a_spot_that_holds_all_the_power_sets_the_gain_however_noisy_the_total():
    found = calibrate(Estimate(1.0, 30.0), Estimate(2.4, 0.01), METER, Estimate(1.0, 0.15), 0.0)
    assert found.gain.value < 1
    assert found.surplus > 0  # or else the meter reads low


@pytest.mark.parametrize(("seen_w", "gain", "power_w"), [(2.6, 1.0, 2.6), (1.55, 2 / 1.55, 2.0)])
def test_where_meter_and_frames_disagree_the_hotter_story_counts(seen_w, gain, power_w):
    found = calibrate(Estimate(seen_w, 0.01), EVEN, METER, Estimate(1.0, 0.02), 0.0)
    assert (found.gain.value, found.power_w.value) == pytest.approx((gain, power_w), rel=0.01)


def test_with_a_known_gain_more_heat_means_a_thinner_wafer():
    found = calibrate(Estimate(2.2, 0.005), EVEN, METER, Estimate(1.0, 0.005), 0.08)
    assert found.thickness.value == pytest.approx(2 / 2.2, rel=0.015)
    assert found.thickness.sd < 0.04


@settings(max_examples=60)
@given(seen_w=st.floats(1.4, 2.9), prior_sd=st.floats(0.01, 0.3))
def test_the_interval_reaches_the_stories_of_both_meter_and_frames(seen_w, prior_sd):
    found = calibrate(Estimate(seen_w, 0.01), EVEN, METER, Estimate(1.0, prior_sd), 0.0)
    reach = found.gain.value * (1 + math.hypot(2 * found.gain.sd, found.surplus))
    assert reach > 0.99 * max(1.0, 2 / seen_w)


def test_where_the_frames_tell_nothing_the_gain_varies_with_all_of_the_thickness():
    found = calibrate(Estimate(1.0, 30.0), EVEN, METER, Estimate(1.0, 0.03), 0.05, is_learnt=True)
    assert found.covariance == pytest.approx(0.05**2, rel=0.1)


def test_where_the_frames_tell_nothing_only_a_dim_camera_widens_the_gain():
    found = calibrate(Estimate(1.0, 300.0), EVEN, METER, Estimate(1.0, 0.03), 0.0, is_learnt=True)
    # One cell in forty has a half-normal excess of 0.25, and the rest have the prior.
    mean = 0.025 * 0.25 * math.sqrt(2 / math.pi)
    assert found.gain.sd == pytest.approx(math.sqrt(0.975 * 0.03**2 + 0.025 * 0.25**2 - mean**2), rel=0.15)


@pytest.mark.parametrize("leakage_w", [0.0, 0.4, 1.9])
def test_the_own_gains_of_cells_that_leak_alike_have_no_bias(leakage_w):
    uneven_w, logs, weights = Estimate(2 - leakage_w, 0.04), [], []
    for seen_w in stats.norm.ppf((np.arange(60) + 0.5) / 60, 2, 0.35):
        own = calibrate(Estimate(seen_w, 0.35), uneven_w, METER, Estimate(1.0, 0.03), 0.0, True).own_gain
        logs.append(math.log(own.value))
        weights.append(own.sd**-2)
    assert np.average(logs, weights=weights) == pytest.approx(0, abs=0.01)


def test_a_cell_whose_total_is_lost_in_the_noise_teaches_nothing():
    assert (
        calibrate(Estimate(2.0, 0.7), Estimate(2.0, 0.01), METER, Estimate(1.0, 0.03), 0.0).own_gain is None
    )
