"""Against the differential equations, stepped through by SciPy."""

import numpy as np
import pytest
from scipy import signal

from pvhotspot.kernels.lockin.timing import Drive, PeriodicTiming, PulsedTiming

STEP_S = 2e-6
RATES = np.array([0.5, 40, 125, 900])  # one is the lag's own
PULSES_S = np.array([[0.0075, 0.0275], [0.0475, 0.0675]])
TIME_S = 0.005 * np.arange(18)


def stepped(time_s, pulses_s, rate, drive):
    power = np.zeros(time_s.size)
    for start_s, end_s in pulses_s + drive.late_s:
        is_on = (time_s > start_s) & (time_s < end_s)
        power[is_on] = -np.expm1((start_s - time_s[is_on]) / drive.rise_s) if drive.rise_s else 1
    system = [1], np.polymul([1, rate], [drive.lag_s, 1])
    return signal.lfilter(*signal.bilinear(*system, fs=1 / STEP_S), power)


@pytest.mark.parametrize("exposure_s", [0, 0.002])
@pytest.mark.parametrize(
    "drive", [(0, 0, 0), (0.001, 0, 0), (-0.001, 0.003, 0), (0.001, 0.002, 0.008)], ids=str
)
def test_pulses_as_the_frames_see_them(drive, exposure_s):
    drive, fine_s = Drive.of(*drive), np.arange(-0.005 + STEP_S / 2, 0.1, STEP_S)
    found = PulsedTiming(TIME_S, PULSES_S, exposure_s, np.arange(18)).response(RATES, drive)
    exposed_s = TIME_S[:, None] + exposure_s * np.linspace(-0.495, 0.495, 100)
    for rate, series in zip(RATES, found.T, strict=True):
        exact = np.interp(exposed_s, fine_s, stepped(fine_s, PULSES_S, rate, drive)).mean(axis=1)
        assert series == pytest.approx(exact, abs=1e-3 * exact.max())


def test_frames_that_were_merged_show_their_mean_however_many():
    time_s, rate = np.linspace(0, 0.02, 5000), 40.0
    timing = PulsedTiming(time_s, np.array([[0, 0.02]]), 0.0, np.arange(5000) // 500)
    exact = (-np.expm1(-rate * time_s) / rate).reshape(10, 500).mean(axis=1)
    assert timing.response(np.array([rate]), Drive(0, 0, 0))[:, 0] == pytest.approx(exact)


@pytest.mark.parametrize(
    ("drive", "tolerance"), [((0, 0, 0), 1e-3), ((0.002, 0, 0.008), 1e-3), ((0, 0.001, 0), 0.02)], ids=str
)
def test_a_lock_in_image_is_the_fundamental_of_a_long_train(drive, tolerance):
    """A slow rise is modelled to first order only."""
    drive, fine_s = Drive.of(*drive), np.arange(STEP_S / 2, 0.32, STEP_S)
    pulses_s, last = 0.04 * np.arange(8)[:, None] + [0, 0.02], fine_s > 0.28
    phase = 2 * np.pi * 25 * (fine_s[last] - 0.01)  # 0 in a pulse's middle
    for rate, found in zip(RATES[1:], PeriodicTiming(25.0).response(RATES[1:], drive).T, strict=True):
        series = stepped(fine_s, pulses_s, rate, drive)[last]
        exact = 2 * np.mean(series * np.array([np.cos(phase), np.sin(phase)]), axis=1)
        assert found == pytest.approx(exact, abs=tolerance * np.hypot(*exact))
