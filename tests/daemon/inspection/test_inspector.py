"""What the inspector offers beside a verdict on one short recording."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from pvhotspot.acquisition.recording import LockInImage, Reading
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Breakdown, Scene, Shunt, Wafer
from pvhotspot.daemon.inspection import intake
from pvhotspot.daemon.inspection.judging import Prediction, objections
from pvhotspot.daemon.inspection.running import Priors, RunningEstimate
from pvhotspot.kernels.reasons import Refusal
from support.judging import inspector, taken_in, truth_of
from support.stations import station

SCENE = Scene((Shunt(30.5, 20.5, 2.0, 0.6),), (Breakdown(55, 44, 3.0, 20, 16),))


def test_the_maps_show_the_verdict_and_the_true_power():
    result = inspector().inspect(
        simulate(station(), replace(SCENE, wafer=Wafer(offset_mm=(2.2, 1.1), rotation_deg=1.5)))
    )
    maps, verdict = result.maps, result.verdict
    assert np.unravel_index(maps.cell_c.argmax(), maps.cell_c.shape) == (20, 30)
    assert (maps.cell_c.max(), maps.back_c.max()) == pytest.approx(
        (verdict.max_cell_c, verdict.max_back_c), abs=2
    )
    assert maps.power_w_m2[14:27, 24:37].sum() * 1e-6 == pytest.approx(2.0, rel=0.06)
    assert maps.power_w_m2[39:49, 48:62].mean() == pytest.approx(3.0 / 320e-6, rel=0.05)
    # Evenly heated silicon only stores the heat: a quarter period late, by (2/π) p / (C ω).
    wave_k = (maps.amplitude_k * np.exp(1j * np.radians(maps.phase_deg)))[41:47, 51:59].mean()
    assert wave_k == pytest.approx(
        -2j / np.pi * 3.0 / 320e-6 / (2330 * 705 * 150e-6 * 2 * np.pi * 25), rel=0.12
    )


def test_a_lock_in_image_of_kelvins_functions_gives_the_true_temperature():
    fine = (np.arange(5 * 80) + 0.5) / 5
    radius_mm = np.hypot(fine[: 5 * 64, None] - 30.4, fine - 40.4)
    wave = special.kv(0, radius_mm * np.sqrt(2j * np.pi * 10 / (148 / 2330 / 705 * 1e6)))
    wave = wave.reshape(64, 5, 80, 5).mean(axis=(1, 3)) * 7e4
    wave[10, 10] = 40 * abs(wave).max()  # a bad pixel that outranks the source
    noise = np.random.default_rng(0).normal(0, 20, (2, 64, 80))
    image = LockInImage(wave.real + noise[0], noise[1] - wave.imag, 10.0, Reading(-10, -0.1))
    verdict, truth = (
        inspector().inspect(image).verdict,
        truth_of(Scene((Shunt(40.4, 30.4, 1.0, 0),), leakage_w=0)),
    )
    assert verdict.max_cell_c - 30 == pytest.approx(truth.max_cell_c - 30, rel=0.04)
    assert (verdict.hot_spots[0].x_mm, verdict.hot_spots[0].y_mm) == pytest.approx((40.4, 30.4), abs=0.3)
    assert inspector().inspect(replace(image, quadrature=-image.quadrature)).verdict.verdict == "error"


@pytest.mark.parametrize("trigger", ["hardware", "free"])
def test_a_burst_too_long_to_keep_is_still_judged(monkeypatch, trigger):
    changes = {"camera": {"frames": 100, "trigger": trigger}, "tester": {"pulses": 12}}
    recording = simulate(station(**changes), SCENE)
    monkeypatch.setattr(intake, "_MOST_KEPT_BYTES", 30 * recording.frames[0].nbytes)
    verdict = inspector(**changes).inspect(recording).verdict
    assert verdict.max_cell_c - 30 == pytest.approx(truth_of(SCENE).max_cell_c - 30, rel=0.04)
    assert taken_in(recording, **changes).recording(recording.reading, Priors()) is None


def test_threads_may_share_an_inspector():
    recordings = [simulate(station(), SCENE, seed) for seed in range(4)] * 4

    def hottest_c(recording):
        return inspector().inspect(recording).verdict.max_cell_c

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(hottest_c, recordings)) == [hottest_c(recording) for recording in recordings]


@pytest.mark.parametrize("dtype", ["float32", "float64", "int32", ">u2"])
def test_frames_of_any_real_type_give_the_same_verdict(dtype):
    recording = simulate(station(), SCENE)
    usual, other = (
        inspector().inspect(replace(recording, frames=recording.frames.astype(kind))).verdict
        for kind in ("u2", dtype)
    )
    assert other.max_cell_c == pytest.approx(usual.max_cell_c, abs=0.02)


@pytest.mark.parametrize("seed", range(40))
def test_garbage_never_passes_and_never_breaks_the_analysis(seed):
    random, recording = np.random.default_rng(seed), simulate(station(), Scene((Shunt(30.5, 20.5, 3.0),)))
    frames = [
        random.integers(0, 2**16, recording.frames.shape, np.uint16),
        recording.frames[:, : random.integers(1, 60), : random.integers(1, 60)],
        recording.frames * 10.0 ** random.choice([-300, -3, 3, 300]),
        recording.frames[::-1],
        random.permutation(recording.frames),
        -recording.frames.astype(float),
        recording.frames.byteswap(),
        recording.frames.transpose(0, 2, 1),
    ][seed % 8]
    verdict = inspector().inspect(replace(recording, frames=frames)).verdict
    assert verdict.verdict != "pass"
    assert "internal" not in verdict.reasons, verdict.message


@pytest.mark.parametrize(
    "field", ["cell_c", "back_c", "excess_k", "uncertainty_k", "back_uncertainty_k", "current_a"]
)
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_a_result_that_is_not_finite_is_refused(field, value):
    good = Prediction(50.0, 45.0, 5.0, 1.0, 1.0, 0.1, saturated=False)
    assert objections(good, station().limits) == {}
    with pytest.raises(Refusal):
        objections(replace(good, **{field: value}), station().limits)


def test_the_running_gain_learns_the_emissivity_but_not_a_window_going_blind():
    tracker = RunningEstimate(station())

    def run(emissivity):
        scene = Scene(leakage_w=4.0, wafer=Wafer(emissivity=emissivity))
        recording = replace(simulate(station(), scene), gain_prior=tracker.gain())
        verdict = inspector().inspect(recording).verdict
        for _ in range(5):
            tracker.update(verdict)
        return verdict

    run(0.75)
    assert tracker.gain().gain == pytest.approx(0.85 / 0.75, rel=0.04)
    assert tracker.gain().uncertainty < 0.05
    assert [run(emissivity).verdict for emissivity in (0.65, 0.55, 0.45, 0.35)][-1] == "error"


def test_the_running_gain_follows_a_duller_lot_at_once_but_a_low_meter_only_slowly():
    def gains_after(step):
        tracker, random, gains = RunningEstimate(station()), np.random.default_rng(0), []
        for true in [1.0] * 300 + [step] * 12:
            seen = {"own_gain": true * random.lognormal(0, 0.07), "own_uncertainty": 0.07}
            tracker.update(
                usual.model_copy(update={"calibration": usual.calibration.model_copy(update=seen)})
            )
            gains.append(tracker.gain())
        return gains[299], gains[-1]

    usual = inspector().inspect(simulate(station(), SCENE)).verdict
    before, dull = gains_after(1.15)
    assert before.gain == pytest.approx(1, abs=0.02) and before.uncertainty < 0.03
    assert dull.gain == pytest.approx(1.15, abs=0.05)
    assert gains_after(0.85)[1].gain > 0.96


def test_the_settings_hash_follows_what_changes_a_verdict():
    changes = (
        {},
        {"limits": {"max_cell_c": 99.0}},
        {"camera": {"lag_ms": 1.0}},
        {"analysis": {"method": "single-psf"}},
    )
    assert len({inspector(**change).settings_hash for change in changes}) == len(changes)
    assert inspector(station="other", mes={"deadline_s": 9.0}).settings_hash == inspector().settings_hash
