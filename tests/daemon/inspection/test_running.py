"""What a lane learns of its lens and timing, and the cells that profit by it or overrule it."""

from dataclasses import replace

import pytest

from pvhotspot.acquisition.files.npz import load_recording, save_recording
from pvhotspot.acquisition.recording import GainPrior, TimingPrior
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import (
    Bias,
    Breakdown,
    Crack,
    Detector,
    Optics,
    Scene,
    Speck,
    Stage,
    Stream,
    Wafer,
)
from pvhotspot.daemon.inspection.running import Priors, RunningEstimate
from support.judging import inspector, judge, taken_in, truth_of
from support.scenes import AMBIENT_C, ASKEW, LENS, SHUNT
from support.stations import station

FAINT = replace(SHUNT, wafer=Wafer(temperature_c=22), optics=LENS)
ON_TIME = Priors(GainPrior(1.0, 0.003), timing=TimingPrior(0, 0, 5e-4, 1.5e-4, 4e-4, 4e-4))


def rise_k(answer):
    return answer.max_cell_c - AMBIENT_C


def inspected(scene, priors, seed=0):
    """As a lane does it."""
    recording = simulate(station(), scene, seed)
    kept = taken_in(recording).recording(recording.reading, priors)
    return kept, inspector().inspect(kept, "cell").verdict


@pytest.fixture(scope="module")
def learnt():
    running = RunningEstimate(station())
    for seed in range(3):
        running.update(inspected(replace(SHUNT, optics=LENS), running.priors(), seed)[1])
    return running.priors()


def test_the_running_lens_serves_a_cell_without_contrast(learnt):
    alone, served = (inspected(FAINT, learnt._replace(lens=lens))[1] for lens in (None, learnt.lens))
    assert not served.optics.measured
    assert served.optics.blur_px == pytest.approx(LENS.blur_px, abs=0.05)
    assert rise_k(served) == pytest.approx(rise_k(truth_of(SHUNT)), rel=0.05)
    assert served.uncertainty_k < alone.uncertainty_k


def test_the_running_timing_follows_the_supply_and_serves_a_cell_that_cannot_show_it():
    slow, running = Bias(rise_ms=3.0, fall_ms=3.0), RunningEstimate(station())
    for seed, bias in enumerate([Bias(), *[slow] * 6]):
        running.update(inspected(replace(SHUNT, bias=bias), running.priors(), seed)[1])
    timing = running.priors().timing
    assert (timing.rise_s, timing.lag_s) == pytest.approx((0, 3e-3), abs=4e-4)  # a fall as slow is a lag

    even = Scene(leakage_w=1.0, bias=slow)
    alone, served = (inspected(even, Priors(timing=each))[1] for each in (None, timing))
    assert alone.calibration.seen_w < served.calibration.seen_w - 0.07
    assert served.calibration.seen_w == pytest.approx(1, abs=0.1)
    running.update(served)
    assert running.priors().timing == timing


def test_a_supply_that_is_far_slower_than_the_running_estimate_cools_no_shunt():
    scene = replace(SHUNT, bias=Bias(rise_ms=6.0), optics=Optics(0.7), detector=Detector(0.03, 0.01, 0.005))
    verdict = inspected(
        scene, Priors(GainPrior(1.0, 0.027), timing=TimingPrior(0, 0, 5e-4, 2e-4, 4e-4, 4e-4))
    )[1]
    assert verdict.timing.rise_ms == pytest.approx(6, abs=1)
    assert rise_k(verdict) == pytest.approx(rise_k(truth_of(SHUNT)), rel=0.03)


@pytest.mark.parametrize("lost", [(6, 11, 12, 14), (3, 11, 12, 13)])
def test_the_noise_of_a_flawless_cell_does_not_overrule_the_timing(lost):
    fast = {"pulse_ms": 2.0, "period_ms": 4.0, "delay_ms": 0.75}
    changes = {
        "cell": {"width_mm": 32.0, "height_mm": 24.0},
        "camera": {"frame_rate_hz": 2e3},
        "tester": fast,
    }
    verdict = judge(Scene(stage=Stage(margin_mm=0), stream=Stream(lost=lost)), 1, **changes)
    assert verdict.verdict == "pass"
    assert verdict.uncertainty_k < 15


def test_the_running_shift_sizes_a_shunt_under_a_wide_speck():
    """With its core hidden, a smaller source looks like an earlier one."""
    late, running = replace(SHUNT, optics=Optics(0.7), bias=Bias(late_ms=1.0)), RunningEstimate(station())
    for seed in range(20):
        running.update(inspected(late, running.priors(), seed)[1])
    timing = running.priors().timing
    assert timing.shift_s == pytest.approx(1e-3, abs=1e-4)

    wafer = replace(ASKEW, specks=(Speck(30.3, 20.6, 1.0),))
    covered, true_k = (
        replace(late, wafer=wafer, detector=Detector(fixed_pattern_k=0.05)),
        rise_k(truth_of(SHUNT)),
    )
    alone, served = (
        [rise_k(inspected(covered, ON_TIME._replace(timing=each), seed)[1]) for seed in range(4)]
        for each in (None, timing)
    )
    assert served == pytest.approx([true_k] * 4, rel=0.04)
    assert alone != pytest.approx([true_k] * 4, rel=0.04)


@pytest.mark.parametrize("late_ms", [-2.0, 2.0])
@pytest.mark.parametrize(
    "scene",
    [Scene(cracks=(Crack(20, 15, 3.0, 38, 27),)), Scene(breakdowns=(Breakdown(40, 30, 6.0, 20, 20),))],
)
def test_wide_heat_overrules_a_running_shift_that_no_longer_holds(scene, late_ms):
    verdict = inspected(replace(scene, wafer=ASKEW, optics=Optics(0.7), bias=Bias(late_ms=late_ms)), ON_TIME)[
        1
    ]
    assert verdict.timing.late_ms + verdict.timing.lag_ms == pytest.approx(late_ms, abs=0.2)
    assert rise_k(verdict) == pytest.approx(rise_k(truth_of(scene)), rel=0.02)


@pytest.mark.parametrize("late_ms", [0.0, 3.0])
def test_a_crack_that_runs_under_a_bar_is_not_taken_for_a_late_pulse(late_ms):
    """Its heat shows only as it flows out, so the timing must come from elsewhere."""
    scene = Scene(
        cracks=(Crack(30, 31.5, 4.9, 47, 31.5, 0.2),), optics=Optics(0.5), stage=Stage(frame_px=(80, 96))
    )
    scene, view = replace(scene, bias=Bias(late_ms=late_ms)), {"hidden_rows": [[38, 40]]}
    recording, true_k = simulate(station(view=view), scene), rise_k(truth_of(scene))
    learnt = ON_TIME._replace(timing=ON_TIME.timing._replace(shift_s=late_ms / 1e3))
    alone, served = (
        inspector(view=view).inspect(each.kept_with(recording)).verdict for each in (Priors(), learnt)
    )
    assert rise_k(served) == pytest.approx(true_k, rel=0.1)
    assert alone.verdict == "error" or rise_k(alone) + alone.uncertainty_k > true_k


def test_a_cell_without_heat_does_not_report_the_running_timing_as_its_own():
    assert inspected(Scene(), ON_TIME)[1].timing is None


@pytest.mark.parametrize("wafer", [FAINT.wafer, replace(ASKEW, reported_thickness_um=155.0)])
def test_a_kept_recording_gives_the_same_verdict_again(learnt, wafer, tmp_path):
    def lasting(verdict):
        return verdict.model_dump(exclude={"time", "latency_s"})

    recording, live = inspected(replace(FAINT, wafer=wafer), learnt, seed=7)
    save_recording(tmp_path / "kept.npz", recording)
    kept = load_recording(tmp_path / "kept.npz")
    assert lasting(inspector().inspect(kept).verdict) == lasting(live)
    for prior in ("gain_prior", "lens_prior", "timing_prior"):
        assert lasting(inspector().inspect(replace(kept, **{prior: None})).verdict) != lasting(live)


def test_a_cell_whose_edges_do_not_show_teaches_less_of_the_gain():
    def learnt(temperature_c):
        running, wafer = RunningEstimate(station()), Wafer(temperature_c=temperature_c)
        running.update(inspected(Scene(leakage_w=10.0, wafer=wafer), running.priors())[1])
        return running.gain().uncertainty

    assert learnt(22.0) > 2 * learnt(28.0)


def test_the_running_gain_ages_while_no_cell_is_clear_enough_to_tell_it():
    running, clear, faint = RunningEstimate(station()), judge(Scene(leakage_w=4.0)), judge(Scene())
    for _ in range(20):
        running.update(clear)
    assert running.gain().uncertainty < 0.03
    for _ in range(10_000):
        running.update(faint)
    assert running.gain().uncertainty > 0.1
