"""A pass needs evidence. Each guard has a cell here that would get another verdict without it.

The test station's limit is 120 °C, in air of 30 °C.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pvhotspot.acquisition.recording import Reading
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import (
    Bias,
    Crack,
    Detector,
    Optics,
    Ringing,
    Scene,
    Shunt,
    Speck,
    Stage,
    Wafer,
)
from pvhotspot.daemon.inspection.evidence import check_balance, shows_heat
from pvhotspot.daemon.inspection.running import RunningEstimate
from pvhotspot.kernels.inversion.calibration import Estimate
from pvhotspot.kernels.inversion.whitening import Misfit
from pvhotspot.kernels.reasons import Refusal
from support.judging import inspector, judge, truth_of
from support.stations import station

HOT = Scene((Shunt(30.3, 20.6, 2.7, 0.5),))
MILD = Scene((Shunt(30.3, 20.6, 1.7, 0.5),))
GUARD_BANDS = pytest.mark.parametrize("limits", [{}, {"guard_band": 0.0}], ids=["guard band", "none"])


def outcome(verdict):
    return verdict.verdict, *verdict.reasons


def unwatched(scene):
    """The pulses come after the burst, and flicker with no background in view drowns the total power."""
    return replace(scene, bias=Bias(late_ms=200), stage=Stage(margin_mm=0), detector=Detector(flicker_k=0.05))


@GUARD_BANDS
def test_a_hot_cell_whose_pulses_the_burst_missed_is_refused(limits):
    verdict = judge(unwatched(HOT), limits=limits)
    assert outcome(verdict) == ("error", "power_not_seen")
    assert "trigger" in verdict.message


@pytest.mark.parametrize("phase_deg", range(0, 360, 90))
@pytest.mark.parametrize("row_noise_k", [0.02, 0.1])
def test_shake_and_row_noise_are_no_evidence_of_heat(row_noise_k, phase_deg):
    """The burst misses the pulses, and the total is too noisy to tell. Only edges and rows show a signal."""
    hot = Scene((Shunt(0, 0, 0.4, 0),), leakage_w=0.0)
    assert truth_of(hot).max_cell_c > 70
    scene = replace(
        hot,
        bias=Bias(late_ms=200),
        optics=Optics(blur_px=0.9),
        wafer=Wafer(temperature_c=32),
        stage=Stage(ringing=(Ringing(0.005, 25, phase_deg=phase_deg, direction_deg=0),)),
        detector=Detector(row_noise_k=row_noise_k, flicker_k=0.05),
    )
    assert judge(scene, limits={"max_cell_c": 70.0}).verdict == "error"


@pytest.mark.parametrize("seed", [7, 70])
def test_column_noise_is_no_evidence_of_heat(seed):
    """With these seeds, the few columns beside the cell go down while the pulses should be on."""
    detector = Detector(flicker_k=0.004, column_noise_k=0.012)
    scene = Scene(
        (Shunt(0, 0, 0.4, 0),), leakage_w=0.0, bias=Bias(late_ms=200), optics=Optics(0.7), detector=detector
    )
    assert judge(scene, seed, limits={"max_cell_c": 70.0}).verdict == "error"


def test_an_exposure_that_flickers_is_no_evidence_of_heat():
    """It changes the warm cell more than its background, so subtracting that leaves some."""
    scene = Scene((Shunt(0, 0, 0.4, 0),), leakage_w=0.0, bias=Bias(late_ms=200), optics=Optics(0.7))
    recording, judging = simulate(station(), scene), inspector(limits={"max_cell_c": 70.0})
    for seed in range(50):
        exposures = np.random.default_rng(seed).normal(1, 1e-3, (18, 1, 1))
        frames = np.rint(700 + exposures * (recording.frames - 700.0)).astype(np.uint16)
        assert judging.inspect(replace(recording, frames=frames)).verdict.verdict == "error"


@pytest.mark.parametrize(("frequency_hz", "phase_deg"), [(31, 225), (22, 0), (27, 90)])
def test_warm_bars_that_shake_over_a_cool_cell_are_no_evidence_of_heat(frequency_hz, phase_deg):
    ringing = Ringing(0.25, frequency_hz, 0.3, phase_deg, 80)
    stage = Stage(frame_px=(80, 96), bars_c=30, bars_y_mm=(-16.2, 15.8), bar_width_mm=1.6, ringing=(ringing,))
    scene = Scene(leakage_w=1.2, wafer=Wafer(temperature_c=22.2), stage=stage, bias=Bias(applied=False))
    scene = replace(scene, optics=Optics(0.7, distortion=-0.02))
    assert judge(scene, view={"hidden_rows": [[23, 24], [55, 56]]}).reasons == ("no_cell",)


@pytest.mark.parametrize(
    ("misfit", "counts"),
    [(Misfit(0.1, 0.1, 0), True), (Misfit(0.7, 0, 0), False), (Misfit(0.3, 0.3, 0), False)],
)
def test_a_peak_is_evidence_only_if_a_heat_source_explains_it(misfit, counts):
    fits, smooth = [SimpleNamespace(peak_beyond_shake=100, misfit=misfit)], SimpleNamespace(inner_sigmas=0)
    assert shows_heat(SimpleNamespace(smooth=smooth, in_spots_w=Estimate(0, 1), fits=fits)) is counts


def test_frames_that_lack_well_over_half_the_power_and_four_times_their_noise_are_refused():
    def balance(total_w):
        fits = [SimpleNamespace(peak_beyond_shake=100, misfit=Misfit(0, 0, 0))]
        smooth = SimpleNamespace(total_w=total_w, inner_sigmas=total_w.value / total_w.sd)
        seen = SimpleNamespace(smooth=smooth, in_spots_w=Estimate(0, 1), fits=fits)
        check_balance(seen, Reading(-12.0, -0.625), Estimate(1.0, 0.03))

    balance(Estimate(3.1, 1.5))
    with pytest.raises(Refusal, match=r"7\.50 W and the frames show 3\.10 W"):
        balance(Estimate(3.1, 1.0))


def test_power_too_small_to_harm_passes_unseen_and_the_interval_holds_its_worst_place():
    in_corner = Scene((Shunt(0.0, 0.0, 0.3, 0),), leakage_w=0.0)
    verdict = judge(unwatched(in_corner))
    assert outcome(verdict) == ("pass",)
    assert verdict.max_cell_c + verdict.uncertainty_k > truth_of(in_corner).max_cell_c - 1


def test_unseen_power_counts_against_the_back_face_too():
    scene = unwatched(Scene((Shunt(0.0, 0.0, 0.3, 0),), leakage_w=0.0))
    found = judge(scene)
    # Under its true temperature, and within the guard band of the most that it can be.
    for limit_c in (truth_of(scene).max_back_c - 1, found.max_back_c + 1.25 * found.uncertainty_k):
        assert outcome(judge(scene, limits={"max_back_c": limit_c})) == ("error", "power_not_seen")


@GUARD_BANDS
def test_a_shunt_that_a_wide_bar_hides_whole_is_refused_though_other_heat_shows(limits):
    in_view = Shunt(60, 52, 1.0, 1.0), Shunt(20, 52, 1.0, 1.0)
    scene = Scene((*in_view, Shunt(30.3, 20.6, 1.8, 0)), leakage_w=3.0)  # enough for the balance to hold
    limit_c = round(truth_of(scene).max_cell_c) - 5.0
    changes = {"view": {"hidden_rows": [[17, 40]]}, "limits": limits | {"max_cell_c": limit_c}}
    verdict = judge(scene, **changes)
    assert outcome(verdict) == ("error", "power_not_seen")
    assert "bars" in verdict.message
    assert outcome(judge(Scene(in_view, leakage_w=3.0), limits=changes["limits"])) == ("pass",)


def test_a_leaking_edge_beside_the_place_that_is_trusted_is_refused():
    edge = Scene(cracks=(Crack(0, 20, 2.0, 0, 40),), leakage_w=6.0, detector=Detector(row_noise_k=0.02))
    settings = {"view": {"find_outline": False}, "limits": {"max_cell_c": truth_of(edge).max_cell_c - 5}}
    assert outcome(judge(edge, **settings)) == ("fail", "cell_too_hot")
    for seed in range(6):
        verdict = judge(replace(edge, wafer=Wafer(temperature_c=22, offset_mm=(-4, 0))), seed, **settings)
        assert outcome(verdict) == ("error", "poor_fit")
        assert "view.offset_mm" in verdict.message


@pytest.mark.parametrize(
    ("flaws", "cause"),
    [
        ({"detector": Detector(row_noise_k=0.05, flicker_k=0.05), "stage": Stage(0)}, "noise"),
        ({"optics": Optics(0.5)}, "emissivity"),
        ({"wafer": Wafer(temperature_c=22.0)}, "room's temperature"),
        ({"wafer": Wafer(specks=(Speck(30.3, 20.6, 0.9),))}, "metal, a bar"),
    ],
)
def test_a_cell_within_the_guard_band_is_told_what_widens_it(flaws, cause):
    scene = Scene((Shunt(30.3, 20.6, 1.5),), **flaws)
    verdict = judge(scene, limits={"max_cell_c": judge(scene).max_cell_c + 1})
    assert outcome(verdict) == ("fail", "within_guard_band")
    assert cause in verdict.message


def test_the_back_face_has_a_guard_band_of_its_own():
    found = judge(MILD)
    close, clear = (found.max_back_c + share * found.uncertainty_k for share in (0.5, 2))
    verdict = judge(MILD, limits={"max_back_c": close})
    assert outcome(verdict) == ("fail", "within_guard_band")
    assert "back face" in verdict.message
    assert outcome(judge(MILD, limits={"max_back_c": clear})) == ("pass",)


def test_no_current_at_all_is_refused_even_with_good_contact():
    assert outcome(judge(Scene(bias=Bias(contact=False, contact_ok=True)))) == ("error", "bias_too_small")


def test_probes_that_miss_a_hot_cell_are_told_by_the_current():
    missed = Bias(contact=False, current_offset_a=2e-5)  # 10 MΩ·cm² would draw 61 µA
    assert outcome(judge(replace(HOT, bias=missed))) == ("error", "no_contact")


def test_a_cell_that_leaks_next_to_nothing_passes_once_contact_is_vouched_for():
    tight = Scene(leakage_w=12 * 2e-5)
    assert outcome(judge(tight)) == ("error", "no_contact")
    assert outcome(judge(replace(tight, bias=Bias(contact_ok=True)))) == ("pass",)
    assert outcome(judge(tight, tester={"min_current_a": 1e-5})) == ("pass",)


def test_a_failed_contact_check_is_refused_whatever_the_current():
    assert outcome(judge(replace(MILD, bias=Bias(contact_ok=False)))) == ("error", "no_contact")


@pytest.mark.parametrize("stated_v", [-12.0, 12.0])
def test_a_supply_that_sags_does_not_make_a_hot_cell_pass(stated_v):
    tester = {"voltage_v": stated_v}
    assert outcome(judge(replace(HOT, bias=Bias(reached=0.8)), tester=tester)) == ("error", "bias_too_small")
    assert outcome(judge(replace(MILD, bias=Bias(reached=0.95)), tester=tester)) == ("pass",)


@pytest.mark.parametrize("thickness_um", [0.15, 150e3, 0.0, -150.0, np.nan, np.inf])
def test_an_absurd_thickness_is_refused(thickness_um):
    verdict = judge(replace(MILD, wafer=Wafer(reported_thickness_um=thickness_um)))
    assert outcome(verdict) == ("error", "bad_reading")


def test_the_thickness_tolerance_covers_a_thin_wafer_unless_its_own_thickness_comes():
    # It is as much duller as it is thinner, so its frames show just the tester's power.
    cell, thin = {"thickness_tolerance_um": 30.0}, Wafer(thickness_um=125.0, emissivity=0.85 * 125 / 150)
    exact, tolerant = judge(replace(MILD, wafer=thin)), judge(replace(MILD, wafer=thin), cell=cell)
    true_c = truth_of(MILD, cell={"thickness_um": 125.0}).max_cell_c
    assert exact.max_cell_c + exact.uncertainty_k < true_c < tolerant.max_cell_c + tolerant.uncertainty_k
    gauged = judge(replace(MILD, wafer=replace(thin, reported_thickness_um=125.0)), cell=cell)
    assert gauged.uncertainty_k < 0.7 * tolerant.uncertainty_k


@pytest.mark.parametrize("current_factor", [0.75, 0.85])
def test_once_the_gain_is_learnt_a_low_reading_does_not_cool_a_hot_cell(current_factor):
    running, good = RunningEstimate(station()), judge(MILD)
    for _ in range(20):
        running.update(good)
    recording = simulate(station(), replace(HOT, bias=Bias(current_factor=current_factor)))
    verdict = inspector().inspect(replace(recording, gain_prior=running.gain())).verdict
    assert outcome(verdict) == ("fail", "cell_too_hot")
    assert verdict.max_cell_c - 30 == pytest.approx(truth_of(HOT).max_cell_c - 30, rel=0.05)


def test_a_cell_of_which_over_two_fifths_are_hidden_is_refused():
    def behind(bar_px):
        return judge(Scene(), view={"hidden_rows": [[top, top + bar_px - 1] for top in (14, 29, 44, 59)]})

    assert outcome(behind(6)) == ("pass",)  # 24 of its 64 rows
    assert outcome(behind(7)) == ("error", "out_of_view")


def test_a_signal_that_no_heat_source_could_make_is_a_poor_fit():
    recording = simulate(station(), MILD)
    frames = recording.frames.astype(float)
    row_gains = np.resize([0.1, 1.9], frames.shape[1])[:, None]  # the total stays the same
    striped = frames[0] + row_gains * (frames - frames[0])
    verdict = inspector().inspect(replace(recording, frames=striped.round().astype(np.uint16))).verdict
    assert outcome(verdict) == ("error", "poor_fit")


def test_a_reflection_that_flashes_with_the_pulses_is_bad_timing():
    recording = simulate(station(), Scene(leakage_w=1.0))
    assert outcome(inspector().inspect(recording).verdict) == ("pass",)
    rows, columns = np.indices(recording.frames.shape[1:])
    glint = 100 * np.exp(-((rows - 30) ** 2 + (columns - 40) ** 2) / 8)
    is_on = np.searchsorted(recording.pulses_s.ravel(), recording.time_s) % 2
    frames = (recording.frames + is_on[:, None, None] * glint).round().astype(np.uint16)
    verdict = inspector().inspect(replace(recording, frames=frames)).verdict
    assert outcome(verdict) == ("error", "bad_timing")
    assert "reflection" in verdict.message


@pytest.mark.parametrize(
    "view",
    [{"wafer": Wafer(temperature_c=22)}, {"stage": Stage(margin_mm=0)}],
    ids=["no contrast", "no margin"],
)
def test_a_lens_that_no_edge_shows_is_not_taken_for_perfect(view):
    scene = Scene((Shunt(30.3, 20.6, 1.7, 0.2),), optics=Optics(blur_px=0.7), **view)
    verdict, true_c = judge(scene), truth_of(scene).max_cell_c
    assert not verdict.optics.measured
    assert abs(verdict.optics.blur_px - 0.7) < 2 * verdict.optics.blur_sd_px
    assert abs(verdict.max_cell_c - true_c) < verdict.uncertainty_k
    assert judge(scene, limits={"max_cell_c": true_c}).verdict != "pass"


def test_a_soft_lens_that_no_edge_shows_does_not_let_a_shunt_under_a_bar_pass():
    point = Scene((Shunt(30.3, 20.5, 1.5, 0.1),))
    scene = replace(point, wafer=Wafer(temperature_c=23.5), stage=Stage(background_c=23.3))
    settings = {"view": {"hidden_rows": [[28, 28]]}, "limits": {"max_cell_c": truth_of(point).max_cell_c}}
    verdict = judge(replace(scene, optics=Optics(blur_px=1.05, halo_share=0.1)), **settings)
    assert not verdict.optics.measured
    assert verdict.verdict == "fail"


def test_a_thickness_tolerance_costs_little_once_the_gain_is_learnt():
    # A thin wafer's spot shows hotter on the tester, by nearly as much as it gets hotter in the module.
    running, cell = RunningEstimate(station()), {"thickness_tolerance_um": 15.0}
    for _ in range(20):
        running.update(judge(MILD))
    thin = replace(MILD, wafer=Wafer(thickness_um=136.0), detector=Detector(noise_k=0.1))
    recording = replace(simulate(station(), thin), gain_prior=running.gain())
    verdict = inspector(cell=cell).inspect(recording).verdict
    rise_k = truth_of(MILD, cell={"thickness_um": 136.0}).max_cell_c - 30
    assert abs(verdict.max_cell_c - 30 - rise_k) < verdict.uncertainty_k < 0.07 * rise_k
