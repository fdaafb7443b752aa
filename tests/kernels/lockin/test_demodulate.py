import numpy as np
import pytest

from pvhotspot.daemon.inspection.optics import load_radiometer
from pvhotspot.kernels.lockin.burst import Accumulator
from pvhotspot.kernels.lockin.demodulate import Shake, demodulate, lock_in_weights
from pvhotspot.kernels.lockin.timing import Drive
from pvhotspot.kernels.radiometry.radiance import Radiance
from pvhotspot.kernels.reasons import Reason, Refusal
from pvhotspot.kernels.thermal.transient import pulse_response
from support.stations import station

SETTINGS = station()
RADIANCE = Radiance(load_radiometer(SETTINGS, SETTINGS.cell))


def demodulated(series, time_s, pulses_s, seed=0, noise=1e-4, shake=None):
    """Every pixel's radiance follows `series`, on an offset of its own. Steadying leaves its `shake`."""
    random = np.random.default_rng(seed)
    frames = (
        series[:, None, None]
        + random.normal(5, 0.5, (12, 16))
        + random.normal(0, noise, (time_s.size, 12, 16))
    )
    burst = Accumulator(RADIANCE, pulses_s)
    for frame, taken_s in zip(frames, time_s, strict=True):
        burst.add(RADIANCE.radiometer.counts(RADIANCE.kelvin(frame)), taken_s)
    changes, timing, *_ = burst.finish(0.0)
    series = np.zeros((len(changes), 1)) if shake is None else shake[:, None] / noise
    unsteadied = Shake(np.zeros((3, len(changes), 2)), series, lambda _: changes, lambda _: series)
    return demodulate(changes, 1.0, timing, Drive(0, 0, 0), unsteadied)


def square_pulses(count, start_s=0.0):
    return start_s + 0.04 * np.arange(count)[:, None] + [0, 0.02]


@pytest.mark.parametrize("periods", [3, 9, 40])
@pytest.mark.parametrize("clock_s", [0.0, 1.7e6])
def test_a_mode_gives_the_amplitude_and_phase_of_its_first_harmonic_however_long_the_burst(periods, clock_s):
    time_s, rate, omega = (np.arange(10 * periods) + 0.5) * 0.004, 300.0, 2 * np.pi / 0.04
    series = 0.5 * time_s + 1e3 * pulse_response(np.array([rate]), time_s, square_pulses(periods), 0, 0)[:, 0]
    found = demodulated(series, clock_s + time_s, square_pulses(periods, clock_s))
    exact = 2e3 / np.pi / (rate + 1j * omega)
    in_phase, quadrature = lock_in_weights(found) @ found.images.mean(axis=(1, 2))
    assert in_phase - 1j * quadrature == pytest.approx(exact, rel=0.05)


def test_two_frames_give_their_difference():
    found = demodulated(np.array([0.0, 42.0]), np.array([0.0, 0.06]), np.array([[0.0, 0.07]]))
    assert lock_in_weights(found) @ found.images[:, 3, 4] == pytest.approx([42, 0], abs=0.001)


@pytest.mark.parametrize("seed", range(8))
def test_offset_and_drift_leave_no_signal_and_noise_stays_as_it_is_whichever_frames_are_lost(seed):
    random = np.random.default_rng(seed)
    time_s = np.sort(random.permutation(50)[: random.integers(20, 50)]) * 0.005 - 0.007
    images = demodulated(-4 * time_s, time_s, square_pulses(6), seed, noise=0.02).images
    assert np.abs(images.mean(axis=(1, 2))).max() < 0.006
    assert images.std() == pytest.approx(0.02, rel=0.12)


@pytest.mark.parametrize("start_s", [-0.005, 4.0])
@pytest.mark.parametrize("frames_a_period", [3, 4, 6, 8])
def test_still_pixels_give_no_signal_at_any_frame_rate(frames_a_period, start_s):
    time_s = start_s + np.arange(50) * 0.04 / frames_a_period + np.random.default_rng(0).normal(0, 2e-5, 50)
    found = demodulated(np.full(50, 40.0), time_s, square_pulses(round(time_s[-1] / 0.04)))
    assert np.abs(found.images).max() < 0.002


def test_a_ringing_table_leaves_no_signal():
    time_s = np.arange(18) * 0.005 - 0.0075
    ringing = np.cos(2 * np.pi * 31 * time_s)
    assert np.abs(demodulated(ringing, time_s, square_pulses(2)).images).max() > 1
    assert np.abs(demodulated(ringing, time_s, square_pulses(2), shake=ringing).images).max() < 0.002


def test_a_table_that_moves_just_as_the_heat_does_is_refused():
    time_s = np.arange(18) * 0.005 - 0.0075
    stored = 50 * pulse_response(np.zeros(1), time_s, square_pulses(2), 0, 0)[:, 0]
    with pytest.raises(Refusal) as refusal:
        demodulated(stored, time_s, square_pulses(2), shake=stored)
    assert refusal.value.reason == Reason.POOR_FIT
