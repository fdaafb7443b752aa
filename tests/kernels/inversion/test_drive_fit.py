from dataclasses import replace

import numpy as np
import pytest

from pvhotspot.kernels.inversion.drive_fit import fit_drive, scale_sd
from pvhotspot.kernels.inversion.smooth import Deposit
from pvhotspot.kernels.lockin.timing import Drive
from support.exact_heat import AS_STATED, GRIDS, MARGIN_PX, TIME_S, setup_of, source_frames


def fitted(frames, prior=AS_STATED):
    setup = setup_of(frames, noise_k=0.01)
    smooth = Deposit(setup.data, GRIDS).power(setup, [], AS_STATED)
    return fit_drive(setup, smooth.channel_modes, smooth.mean_noise, GRIDS.coarse, prior)


def two_shunts(late_s):
    return source_frames(20.3, 30.6, 2.0, 0.5, late_s) + source_frames(45.0, 61.2, 1.5, 1.5, late_s)


@pytest.mark.parametrize("late_s", [-0.0015, 0.0, 0.002])
def test_late_pulses_are_found(late_s):
    mean, sd = fitted(two_shunts(late_s))
    assert mean.late_s + mean.lag_s == pytest.approx(late_s, abs=3e-4)  # a short lag is just a delay
    assert np.less(sd, AS_STATED.sd).all()


def test_a_detectors_lag_is_told_from_a_delay():
    # A lag is the mean of delays, weighted exponentially.
    delays, weights = np.polynomial.laguerre.laggauss(16)
    mean, _ = fitted(
        sum(w * two_shunts(0.005 * delay) for delay, w in zip(delays[:9], weights, strict=False))
    )
    assert (mean.late_s, mean.rise_s, mean.lag_s) == pytest.approx((0, 0, 0.005), abs=7e-4)


def test_a_learnt_shift_narrows_what_faint_heat_tells():
    faint, learnt = two_shunts(0) / 10, AS_STATED._replace(sd=AS_STATED.sd._replace(shift_s=5e-5))
    assert fitted(faint, learnt).sd.shift_s < 5e-5 < fitted(faint).sd.shift_s


def test_an_unknown_shift_leaves_the_scale_open_once_shake_has_taken_part_of_the_series():
    data, drive = setup_of(two_shunts(0)).data, AS_STATED._replace(sd=Drive(3e-4, 0, 0))
    weights, timing = data.demodulated.weights, data.demodulated.timing
    ringing = weights @ np.cos(2 * np.pi * 25 * timing.time_s - 0.5)
    weights = weights - np.outer(ringing, ringing @ weights) / (ringing @ ringing)
    shaken = replace(data, demodulated=replace(data.demodulated, weights=weights))
    assert scale_sd(data, drive) < 0.01 < 0.02 < scale_sd(shaken, drive)


@pytest.mark.parametrize("lines", [(18, 88, 104), (18, 88, 1), (18, 1, 104), (18, 1, 1)])
def test_noise_of_pixels_rows_columns_or_whole_frames_leaves_the_prior(lines):
    random = np.random.default_rng(0)
    for _ in range(12):
        assert fitted(np.zeros((18, 88, 104)) + random.normal(0, 0.02, lines)) == AS_STATED


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_an_edge_that_trembles_faintly_does_not_move_the_timing(phase):
    frames, trembling = two_shunts(0.002) / 50, 0.03 * np.sin(2 * np.pi * 22 * TIME_S[:, None] + phase)
    frames[:, MARGIN_PX:-MARGIN_PX, MARGIN_PX] += trembling
    mean, sd = fitted(frames)
    assert mean.shift_s == pytest.approx(0.002, abs=3 * sd.shift_s)
    assert sd.shift_s < 0.001
