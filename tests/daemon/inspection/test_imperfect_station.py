"""Stations and cells that the settings do not describe, against the simulator's true answer."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from pvhotspot.acquisition.recording import GainPrior
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import (
    Bias,
    Breakdown,
    Crack,
    Detector,
    Optics,
    Ringing,
    Scene,
    Shunt,
    Speck,
    Stage,
    Wafer,
    empty_scene,
)
from pvhotspot.acquisition.simulator.truth import true_answer
from pvhotspot.config import load_settings
from pvhotspot.daemon.inspection.inspector import Inspector
from pvhotspot.daemon.inspection.station_model import StationModel
from support.judging import inspector, judge, judge_knowing_gain, taken_in, truth_of
from support.scenes import AMBIENT_C, ASKEW, LENS, SHUNT
from support.stations import station
from support.system import PVHOTSPOT

RINGING = Stage(ringing=(Ringing(0.15),))
BOLOMETER = {"response": {"kind": "linear", "kelvin_per_count": 0.01}, "saturation_counts": 65535}
HALF = {"cell": {"height_mm": 40.0, "chamfer_mm": 6.0, "cut_edge": "bottom"}}

# Each is what differs in the scene, and what differs in the settings.
STATIONS = {
    "blur": ({"optics": Optics(blur_px=0.9)}, {}),
    "out of focus": ({"optics": Optics(blur_px=0.4, defocus_px=(2.2, 2.2))}, {}),
    "halo": ({"optics": Optics(blur_px=0.4, halo_share=0.12)}, {}),
    "exponential halo": ({"optics": Optics(0.4, 0.1, halo_shape="exponential")}, {}),
    "distortion": ({"optics": Optics(blur_px=0.4, distortion=-0.03)}, {}),
    "ringing": ({"stage": RINGING, "optics": LENS}, {}),
    "slow and late supply": ({"bias": Bias(late_ms=1.5, rise_ms=3.0)}, {}),
    "long exposure": ({"detector": Detector(exposure_ms=4.0)}, {}),
    "bolometer": (
        {"detector": Detector(lag_ms=10.0, readout_ms=4.0)},
        {"camera": BOLOMETER | {"lag_ms": 8.0}},
    ),
    "speck": ({"wafer": replace(ASKEW, specks=(Speck(30.3, 20.6, 0.7),)), "optics": LENS}, {}),
    "a warm bar that is not listed": (
        {"stage": Stage(bars_y_mm=(-11.5,), bar_width_mm=1.8, bars_c=30.0), "optics": LENS},
        {},
    ),
    "unevenly warm": ({"wafer": replace(ASKEW, uneven_k=1.0), "optics": LENS}, {}),
    "fingers and grain": ({"wafer": replace(ASKEW, grain=0.01, finger_pitch_mm=1.3), "optics": LENS}, {}),
    "stripes and shading": ({"detector": Detector(column_noise_k=0.008, stripes_k=0.05, shading_k=0.6)}, {}),
    "all at once": ({"optics": LENS, "stage": RINGING, "bias": Bias(late_ms=1.0, rise_ms=2.0)}, {}),
}
FIFTY = tuple(
    Shunt(x_mm, y_mm, power_w)
    for x_mm, y_mm, power_w in np.random.default_rng(0)
    .uniform([2, 2, 0.02], [78, 62, 0.15], (49, 3))
    .tolist()
)
CELLS = {
    "crack": (Scene(cracks=(Crack(20, 15, 3.0, 38, 27),)), {}),
    "leaking edge": (Scene(cracks=(Crack(25, 0, 2.5, 50, 0),)), {}),
    "cluster": (Scene((Shunt(40, 30, 0.8), Shunt(42.2, 30.5, 0.7), Shunt(40.6, 32.4, 0.6))), {}),
    "fifty shunts": (Scene((*FIFTY, Shunt(52.4, 41.7, 0.7, 0.1))), {}),
    "half cell, in a cut corner": (Scene((Shunt(79.2, 39.3, 0.7),)), HALF),
    "half cell, on a chamfer": (Scene((Shunt(3.4, 3.3, 0.9),)), HALF),
}


def assert_true(verdict, truth):
    """Within 5 % of the rise, or else within an interval that is still of some use."""
    assert verdict.max_cell_c is not None, verdict.message
    rise_k = truth.max_cell_c - AMBIENT_C
    assert abs(verdict.max_cell_c - truth.max_cell_c) < max(0.05 * rise_k, verdict.uncertainty_k)
    assert verdict.uncertainty_k < 0.25 * rise_k


def assert_within_three_percent(scene, **changes):
    assert judge(scene, **changes).max_cell_c - AMBIENT_C == pytest.approx(
        truth_of(scene).max_cell_c - AMBIENT_C, rel=0.03
    )


@pytest.mark.parametrize("name", STATIONS)
def test_a_shunt_reads_true(name):
    flaws, settings = STATIONS[name]
    verdict, truth = judge(replace(SHUNT, **flaws), **settings), truth_of(SHUNT)
    assert_true(verdict, truth)
    hottest = verdict.hot_spots[0]
    assert (hottest.x_mm, hottest.y_mm) == pytest.approx((truth.x_mm, truth.y_mm), abs=0.4)


@pytest.mark.parametrize("name", STATIONS)
def test_a_flawless_cell_passes(name):
    flaws, settings = STATIONS[name]
    verdict = judge(replace(SHUNT, shunts=(), **flaws), **settings)
    assert verdict.verdict == "pass", verdict.message
    assert verdict.max_cell_c < AMBIENT_C + 5


@pytest.mark.parametrize("name", CELLS)
def test_each_kind_of_cell_reads_true_through_an_ordinary_lens(name):
    scene, settings = CELLS[name]
    verdict = judge(replace(scene, wafer=ASKEW, optics=LENS), **settings)
    assert_true(verdict, true_answer(station(**settings), scene))


@pytest.mark.parametrize(
    ("optics", "place_mm"),
    [
        (Optics(0.7, field_tilt=(0.5, 0)), (75.3, 58.6)),
        (Optics(0.7, 0.08, field_tilt=(0.3, 0.4)), (75.3, 58.6)),
        (Optics(1.0, field_curvature=-0.5), (40.2, 31.6)),
    ],
)
def test_a_shunt_reads_true_where_the_picture_is_softest(optics, place_mm):
    scene = Scene((Shunt(*place_mm, 1.5, 0.1),), wafer=ASKEW, optics=optics)
    assert_within_three_percent(scene)


@pytest.mark.parametrize("pixel_mm", [1.0, 1.01], ids=["true pixels", "pixels calibrated on such cells"])
@pytest.mark.parametrize("place_mm", [(40.3, 0.6), (0.9, 0.7)], ids=["an edge", "a corner"])
def test_a_shunt_reads_true_where_the_coatings_stop_short_of(place_mm, pixel_mm):
    wafer = replace(ASKEW, exclusion_mm=0.5, exclusion_emissivity=0.2)
    scene = Scene((Shunt(*place_mm, 0.5, 0.15),), wafer=wafer, optics=Optics(0.7))
    recording = replace(simulate(station(), scene), gain_prior=GainPrior(1.0, 0.03))
    assert_true(inspector(view={"pixel_mm": pixel_mm}).inspect(recording).verdict, truth_of(scene))


def judged_with_exclusion(scene, width_mm, emissivity, **changes):
    """On a lane that knows its gain well."""
    scene = replace(scene, wafer=replace(ASKEW, exclusion_mm=width_mm, exclusion_emissivity=emissivity))
    return judge_knowing_gain(scene, 0.01, **changes), truth_of(scene, **changes).max_cell_c


IN_A_CORNER = Scene((Shunt(0.3, 0.3, 0.4, 0.15),), optics=Optics(0.6))


def test_a_narrow_edge_exclusion_is_fitted_if_the_outline_is_as_much_too_small():
    verdict, true_c = judged_with_exclusion(IN_A_CORNER, 0.15, 0.2)
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(true_c - AMBIENT_C, rel=0.03)


@pytest.mark.parametrize(
    ("scene", "exclusion", "pixel_mm"),
    [
        (Scene(cracks=(Crack(25, 0, 2.5, 50, 0),), optics=Optics(0.5)), (0.3, 0.25), 0.6),
        (IN_A_CORNER, (0.2, 0.5), 1.0),
    ],
    ids=["a leaking edge", "too faint to be sure of"],
)
def test_the_interval_allows_for_an_edge_exclusion_that_is_not_fitted(scene, exclusion, pixel_mm):
    verdict, true_c = judged_with_exclusion(scene, *exclusion, view={"pixel_mm": pixel_mm})
    assert verdict.max_cell_c + verdict.uncertainty_k > true_c


def test_the_interval_allows_for_an_edge_exclusion_on_a_cell_as_warm_as_the_room():
    """With a meter that cannot make up for it, as on a line where the frames' total is noisy."""
    changes = {"cell": {"width_mm": 120.0, "height_mm": 120.0}, "tester": {"power_uncertainty": 0.15}}
    scene = Scene(
        cracks=(Crack(0, 28, 6.2, 0, 92, 0.16),),
        leakage_w=1.0,
        wafer=replace(ASKEW, temperature_c=22.4, exclusion_mm=0.6, exclusion_emissivity=0.35),
        stage=Stage(background_c=20.0),
        optics=Optics(1.0),
    )
    verdict = judge_knowing_gain(scene, 0.01, **changes)
    assert verdict.max_cell_c + verdict.uncertainty_k > truth_of(scene, **changes).max_cell_c


@pytest.mark.parametrize("pixel_mm", [0.9, 1.2])
def test_a_point_reads_true_under_a_supply_that_is_far_slower_than_stated(pixel_mm):
    scene = Scene((Shunt(30.3, 20.6, 2.0, 0.03),), wafer=ASKEW, optics=Optics(0.7), bias=Bias(rise_ms=3.0))
    changes = {"view": {"pixel_mm": pixel_mm}, "analysis": {"gain_uncertainty": 0.001}}
    verdict, truth = judge(scene, **changes), truth_of(scene, **changes)
    assert verdict.timing.rise_ms == pytest.approx(3.0, abs=0.3)
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(truth.max_cell_c - AMBIENT_C, rel=0.015)


@pytest.mark.parametrize(("busbars_y_mm", "rows"), [((3.0, 61.0), []), ((), [[11, 12], [67, 68]])])
def test_a_shunt_reads_true_with_a_busbar_or_bar_just_within_the_edges(busbars_y_mm, rows):
    scene = Scene(
        (Shunt(30.3, 20.6, 1.5, 0.1),),
        wafer=Wafer(offset_mm=(0.3, 0.2), rotation_deg=0.6, busbars_y_mm=busbars_y_mm),
        stage=Stage(frame_px=(80, 96), bars_y_mm=(-28.0, 28.0) if rows else None, bars_c=22.0),
        optics=Optics(blur_px=1.1),
    )
    assert_within_three_percent(scene, view={"hidden_rows": rows})


@pytest.mark.parametrize(("chuck_c", "chuck_mm"), [(20.0, 3.0), (22.7, 5.0), (22.7, 8.0), (24.0, 5.0)])
def test_a_shunt_reads_true_on_a_chuck_a_little_larger_than_the_cell(chuck_c, chuck_mm):
    scene = Scene(
        (Shunt(30.3, 20.6, 1.5, 0.1),),
        wafer=Wafer(offset_mm=(0.3, 0.2), rotation_deg=0.6),
        stage=Stage(margin_mm=14.0, chuck_mm=chuck_mm, support_c=chuck_c),
        optics=Optics(blur_px=0.8, halo_share=0.06),
    )
    assert_within_three_percent(scene)


SUPPORTS = {
    "a cold chuck that ends a pixel beyond it": {"chuck_mm": 1.0, "support_c": 17.0},
    "a chuck that is nearly as warm": {"chuck_mm": 6.0, "support_c": 26.0, "support_deg": -0.5},
    "a warmer chuck": {"chuck_mm": 5.0, "support_c": 30.0},
    "belts as warm as it": {"belts_y_mm": (-15.0, 15.0), "support_c": 27.0},
}


@pytest.mark.parametrize("support", SUPPORTS)
@pytest.mark.parametrize(
    "shunt", [Shunt(30.3, 20.6, 1.5, 0.1), Shunt(0.3, 30.6, 0.8, 0.1)], ids=["in", "edge"]
)
def test_a_shunt_reads_true_on(support, shunt):
    wafer, stage = Wafer(offset_mm=(0.3, 0.2), rotation_deg=0.6), Stage(margin_mm=12.0, **SUPPORTS[support])
    assert_within_three_percent(Scene((shunt,), wafer=wafer, stage=stage, optics=Optics(0.8, 0.05)))


def test_an_edge_may_be_nearer_where_a_chuck_has_passed_for_the_cell():
    scene = Scene(
        (Shunt(0.3, 30.6, 0.8, 0.1),),
        wafer=Wafer(offset_mm=(0.3, 0.2), rotation_deg=0.6),
        stage=Stage(margin_mm=12.0, chuck_mm=0.5, support_c=27.0),
        optics=Optics(1.0, 0.05),
    )
    verdict, true_c = judge(scene), truth_of(scene).max_cell_c
    assert verdict.max_cell_c + verdict.uncertainty_k > true_c + 0.1 * (true_c - AMBIENT_C)


def under_unseen_busbar(width_mm, blur_px=1.1, power_w=2.5, stated_room_c=22.0):
    """The rise, its uncertainty and the true rise. The cell is as warm as the room, so its metal hides."""
    busbars_y_mm = (21.1,) if width_mm else ()
    scene = Scene(
        (Shunt(30.3, 20.6, power_w, 0.05),),
        wafer=replace(ASKEW, temperature_c=22.0, busbars_y_mm=busbars_y_mm, busbar_width_mm=width_mm),
        stage=Stage(background_c=23.2),
        optics=Optics(blur_px),
    )
    verdict = inspector(view={"reflected_c": stated_room_c}).inspect(simulate(station(), scene)).verdict
    return verdict.max_cell_c - AMBIENT_C, verdict.uncertainty_k, truth_of(scene).max_cell_c - AMBIENT_C


def test_an_open_shunts_own_heat_speaks_against_unseen_metal():
    rise_k, uncertainty_k, true_k = under_unseen_busbar(0.0)
    assert abs(rise_k - true_k) < uncertainty_k < 0.22 * rise_k


@pytest.mark.parametrize(
    ("conditions", "least"),
    [((0.9,), 0.3), ((1.2, 1.1, 2.5, 25.8), 0.3), ((1.5, 0.5, 0.5), 0.55)],
    ids=["usually", "in a room that is not as stated", "more if it leaves a large misfit"],
)
def test_an_unseen_busbar_widens_the_interval_by_what_it_may_hide(conditions, least):
    rise_k, uncertainty_k, true_k = under_unseen_busbar(*conditions)
    assert uncertainty_k > max(true_k - rise_k, least * rise_k)


@pytest.mark.parametrize("temperature_c", [18.0, 25.0, 38.0])
def test_a_cells_warmth_takes_back_a_known_part_of_a_wrong_emissivity(temperature_c):
    true, dull = (
        Scene(leakage_w=50.0, wafer=Wafer(temperature_c=temperature_c, emissivity=each))
        for each in (0.85, 0.8)
    )
    exponent = np.log(judge(dull).calibration.seen_w / judge(true).calibration.seen_w) / np.log(0.8 / 0.85)
    layout = taken_in(simulate(station(), true)).finish().layout
    radiance = StationModel(station(), "default").radiance
    assert layout.emissivity_exponent(radiance, 1.0) == pytest.approx(exponent, abs=0.04)


@pytest.mark.parametrize("room_c", [18.0, 26.0])
def test_a_room_that_is_not_as_stated_does_not_rule_out_metal(room_c):
    """The cell is as warm as the room, so a busbar would not show. That the settings say 22 °C is no help."""

    def uncertainty_k(true_c):
        scene = replace(SHUNT, wafer=replace(ASKEW, temperature_c=true_c), stage=Stage(background_c=true_c))
        return (
            inspector().inspect(simulate(station(view={"reflected_c": true_c}), scene)).verdict.uncertainty_k
        )

    assert uncertainty_k(room_c) == pytest.approx(uncertainty_k(22.0), rel=0.15)


@pytest.mark.parametrize(("room_c", "cell_c"), [(18.0, 19.5), (18.0, 23.0), (20.0, 23.0), (20.0, 25.0)])
def test_a_speck_is_measured_against_the_true_room(room_c, cell_c):
    wafer = replace(ASKEW, temperature_c=cell_c, specks=(Speck(30.3, 20.6, 0.7),))
    scene = replace(SHUNT, wafer=wafer, optics=LENS, stage=Stage(background_c=room_c))
    verdict = inspector().inspect(simulate(station(view={"reflected_c": room_c}), scene)).verdict
    true_c = truth_of(SHUNT).max_cell_c
    assert verdict.max_cell_c == pytest.approx(true_c, abs=0.07 * (true_c - AMBIENT_C)), verdict.message
    assert verdict.max_cell_c + verdict.uncertainty_k > true_c


@pytest.mark.parametrize("seed", range(6))
def test_counts_far_coarser_than_the_noise_make_no_spots(seed):
    camera = BOLOMETER | {"response": {"kind": "linear", "kelvin_per_count": 0.4}}
    wafer = replace(ASKEW, temperature_c=26 + seed / 15, flash_k=2)
    scene = Scene(wafer=wafer, optics=LENS, detector=Detector(0.05, fixed_pattern_k=0.05))
    verdict = judge(scene, seed, camera=camera)
    assert (verdict.verdict, verdict.hot_spots) == ("pass", ())


@pytest.mark.parametrize("thickness_um", [120.0, 180.0])
def test_a_wafer_reads_true_at_its_own_thickness(thickness_um):
    wafer = replace(ASKEW, thickness_um=thickness_um, reported_thickness_um=thickness_um)
    scene = replace(SHUNT, wafer=wafer, optics=LENS)
    assert_true(judge(scene), true_answer(station(), scene))


def test_the_verdict_tells_what_the_station_is_like():
    verdict = judge(replace(SHUNT, **STATIONS["all at once"][0]))
    optics, timing = verdict.optics, verdict.timing
    assert optics.measured
    assert optics.blur_px == pytest.approx(LENS.blur_px, abs=0.05)
    assert optics.halo == pytest.approx(LENS.halo_share, abs=0.025)
    assert optics.distortion == pytest.approx(LENS.distortion, abs=0.003)
    assert optics.shake_px > 5 * judge(replace(SHUNT, optics=LENS)).optics.shake_px
    # The frames tell the whole delay far better than its parts.
    assert timing.late_ms + timing.rise_ms + timing.lag_ms == pytest.approx(3.0, abs=0.7)


def test_a_flawless_half_cell_passes_with_the_settings_that_init_writes(tmp_path):
    path = tmp_path / "station.toml"
    subprocess.run([PVHOTSPOT, "init", "--layout", "144-half", path], check=True, capture_output=True)
    settings = load_settings(path)
    verdict = Inspector(settings).inspect(simulate(settings, empty_scene(settings))).verdict
    assert verdict.verdict == "pass", verdict.message


def at_a_known_gain(scene, **changes):
    """The error and the uncertainty, as shares of the rise over a square millimetre."""
    changes["limits"] = {"spot_mm": 1.0}
    recording = replace(simulate(station(**changes), scene), gain_prior=GainPrior(1.0, 0.003))
    verdict = inspector(**changes).inspect(recording).verdict
    true_c = true_answer(station(**changes), scene).max_cell_c
    return np.divide([verdict.max_cell_c - true_c, verdict.uncertainty_k], true_c - AMBIENT_C)


@pytest.mark.parametrize(
    ("crack", "pixel_mm", "blur_px"),
    [
        (Crack(30.3, 25.2, 3.1, 35.3, 25.7, 0.15), 1.1, 0.8),  # a covered point would fit it too
        (Crack(30.3, 25.2, 3.1, 32.6, 29.7, 0.15), 1.1, 0.8),
        (Crack(30.3, 0, 3.0, 48.3, 0, 0.2), 1.16, 0.44),  # its sharpest pixels are far from its middle
    ],
)
def test_a_line_of_heat_reads_true_through_coarse_pixels(crack, pixel_mm, blur_px):
    wafer, detector = replace(ASKEW, rotation_deg=0.4), Detector(0.01, fixed_pattern_k=0.05)
    scene = Scene(cracks=(crack,), wafer=wafer, optics=Optics(blur_px), detector=detector)
    assert -0.025 < at_a_known_gain(scene, view={"pixel_mm": pixel_mm})[0] < 0.04


@pytest.mark.parametrize(
    ("apart_mm", "cell_c", "intervals"), [(2.6, 28.0, 1.5), (2.2, 22.2, 1), (2.6, 22.2, 2)]
)
def test_a_shunt_that_a_wide_speck_hides_among_others_widens_the_interval(apart_mm, cell_c, intervals):
    """The last needs more than the default guard band: a stated limit of cells as warm as the room."""
    shunts = (
        Shunt(40, 30, 1.2, 0.05),
        Shunt(40 + apart_mm, 30.3, 0.7, 0.4),
        Shunt(39.7, 30 + apart_mm, 0.5, 0.4),
    )
    wafer = replace(ASKEW, temperature_c=cell_c, specks=(Speck(40, 30, 0.9),))
    scene = Scene(shunts, wafer=wafer, optics=Optics(0.55), detector=Detector(fixed_pattern_k=0.05))
    error, uncertainty = at_a_known_gain(scene)
    assert error + intervals * uncertainty > 0


@pytest.mark.parametrize("y_mm", [0.15, 0.3])
def test_a_speck_on_the_cells_edge_does_not_cool_its_shunt(y_mm):
    """The first frame shows it only as a notch."""
    wafer, detector = replace(ASKEW, specks=(Speck(40, y_mm, 0.55),)), Detector(fixed_pattern_k=0.05)
    scene = Scene((Shunt(40, y_mm, 1.2, 0.15),), wafer=wafer, optics=Optics(0.95), detector=detector)
    error, uncertainty = at_a_known_gain(scene, view={"pixel_mm": 1.25})
    assert error + uncertainty > 0


def test_a_shunt_between_contact_bars_does_not_count_as_warming_them():
    scene = Scene((Shunt(30.3, 22.0, 3.0, 0.3),), detector=Detector(noise_k=0.005, fixed_pattern_k=0.05))
    verdict = judge(scene, view={"hidden_rows": [[top, top + 3] for top in (11, 23, 35, 47, 59)]})
    assert verdict.calibration.seen_w == pytest.approx(scene.power_w, rel=0.02)


@pytest.mark.parametrize(("radius_mm", "cell_c"), [(0.45, 23.0), (0.55, 24.0)])
def test_a_speck_that_the_first_frame_hardly_shows_does_not_cool_its_shunt(radius_mm, cell_c):
    point = Scene((Shunt(30.3, 20.6, 1.5, 0.05),))
    wafer = replace(ASKEW, temperature_c=cell_c, specks=(Speck(30.3, 20.6, radius_mm),))
    verdict = judge(replace(point, wafer=wafer, optics=Optics(blur_px=1.0), stage=Stage(background_c=15)))
    rise_k = truth_of(point).max_cell_c - AMBIENT_C
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(rise_k, rel=0.08)
    assert verdict.max_cell_c + verdict.uncertainty_k > AMBIENT_C + rise_k


def in_a_dull_patch(scene, radius_mm):
    """On a lane that knows its gain, so that the tester's power cannot make up for the patch."""
    wafer = replace(ASKEW, specks=(Speck(30.3, 20.6, radius_mm, emissivity=0.55),))
    recording = simulate(station(), replace(scene, wafer=wafer, optics=LENS))
    return inspector().inspect(replace(recording, gain_prior=GainPrior(1.0, 0.03))).verdict


@pytest.mark.parametrize("radius_mm", [9.0, 16.0])
@pytest.mark.parametrize("sigma_mm", [0.3, 3.0])
def test_a_dull_patch_does_not_cool_the_heat_in_it(sigma_mm, radius_mm):
    scene = Scene((Shunt(30.3, 20.6, 2.0, sigma_mm),), leakage_w=1.0)
    found_k = in_a_dull_patch(scene, radius_mm).max_cell_c - AMBIENT_C
    assert found_k == pytest.approx(truth_of(scene).max_cell_c - AMBIENT_C, rel=0.03)


@pytest.mark.parametrize("sigma_mm", [0.3, 3.0, 9.0])
def test_the_interval_reaches_heat_in_a_patch_that_is_half_the_cell(sigma_mm):
    scene = Scene((Shunt(30.3, 20.6, 2.0, sigma_mm),), leakage_w=1.0)
    verdict = in_a_dull_patch(scene, 28.0)
    assert verdict.max_cell_c + verdict.uncertainty_k > truth_of(scene).max_cell_c


def test_the_tester_s_power_shows_that_a_dim_side_is_only_cooler():
    scene = Scene(
        (Shunt(70.3, 20.6, 2.0, 0.3),), wafer=replace(ASKEW, temperature_c=24, uneven_k=2), optics=LENS
    )
    verdict = (
        inspector().inspect(replace(simulate(station(), scene), gain_prior=GainPrior(1.0, 0.03))).verdict
    )
    assert_true(verdict, truth_of(scene))


def test_even_heat_tells_the_rise_of_a_slow_supply_by_itself():
    seen = judge(Scene(leakage_w=8.0, wafer=ASKEW, bias=Bias(late_ms=1.0, rise_ms=3.0))).calibration
    assert seen.seen_w == pytest.approx(8.0, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_strong_even_heat_reads_true_through_a_quiet_camera(seed):
    """Neither is its swelling outline taken for shake, nor the shadows on it for heat of another course."""
    scene = Scene(
        leakage_w=12.0,
        wafer=replace(ASKEW, busbars_y_mm=(13.0, 32.0, 51.0), busbar_width_mm=0.3),
        stage=Stage(frame_px=(80, 96), bars_y_mm=(-24.2, -8.3, 7.8, 24.3), bar_width_mm=1.2),
        optics=replace(LENS, blur_px=1.0),
        detector=Detector(noise_k=0.005),
    )
    verdict = judge(scene, seed, view={"hidden_rows": [[row, row + 1] for row in (15, 31, 47, 63)]})
    assert verdict.calibration, verdict.message
    assert verdict.calibration.seen_w == pytest.approx(12.0, rel=0.015)


@pytest.mark.parametrize("stage", [Stage(), Stage(ringing=(Ringing(0.15, 41),))], ids=["still", "shaking"])
@pytest.mark.parametrize("sides", [1, 4])
def test_a_cell_that_leaks_along_whole_edges_is_not_taken_to_shake(sides, stage):
    edges = (
        Crack(2, 0, 2.5, 78, 0),
        Crack(2, 64, 2.2, 78, 64),
        Crack(0, 2, 1.8, 0, 62),
        Crack(80, 2, 2, 80, 62),
    )
    scene = Scene(cracks=edges[:sides])
    verdict = judge(replace(scene, wafer=ASKEW, optics=LENS, stage=stage))
    assert_true(verdict, truth_of(scene))


@pytest.mark.parametrize("phase_deg", [30, 210])
def test_a_shaking_table_does_not_change_what_an_edge_shunt_reads(phase_deg):
    edge = Scene((Shunt(0.6, 30.4, 1.5, 0.3),))
    ringing = Ringing(0.3, frequency_hz=40, phase_deg=phase_deg, direction_deg=0)
    scene = replace(edge, wafer=ASKEW, optics=Optics(blur_px=0.5), stage=Stage(ringing=(ringing,)))
    verdict = judge(scene, analysis={"gain_uncertainty": 0.01})
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(truth_of(edge).max_cell_c - AMBIENT_C, rel=0.04)


def test_a_shunt_on_a_chamfer_keeps_its_power_through_a_long_burst():
    settings = {
        "cell": {"chamfer_mm": 8.0},
        "tester": {"pulse_ms": 60.0, "period_ms": 120.0, "pulses": 3},
        "camera": {"frame_rate_hz": 60.0, "frames": 26},
        "analysis": {"gain_uncertainty": 0.005},
    }
    verdict = judge(Scene((Shunt(2.2, 6.1, 1.2, 0.3),), optics=Optics(blur_px=0.4)), **settings)
    assert verdict.hot_spots[0].power_w == pytest.approx(1.2, rel=0.06)


@pytest.mark.parametrize(
    ("leg_mm", "x_mm", "y_mm", "sigma_mm"),
    [(1.4, 0.7, 0.9, 0.6), (8.0, 4.6, 4.9, 0.3), (8.0, 8.4, 0.9, 0.9), (8.0, 2.6, 5.9, 0.6)],
    ids=["on a small one", "on the middle", "at the end", "between those"],
)
def test_a_shunt_at_a_chamfer_is_not_read_too_cool(leg_mm, x_mm, y_mm, sigma_mm):
    settings = {"cell": {"chamfer_mm": leg_mm}, "analysis": {"gain_uncertainty": 0.005}}
    scene = Scene((Shunt(x_mm, y_mm, 1.2, sigma_mm),), optics=Optics(blur_px=0.5))
    found_k, true_k = (each(scene, **settings).max_cell_c - AMBIENT_C for each in (judge, truth_of))
    assert 0.98 < found_k / true_k < 1.06


def test_a_chamfer_also_holds_back_the_heat_from_beyond_a_spots_window():
    settings = {"cell": {"chamfer_mm": 10.0}, "analysis": {"gain_uncertainty": 0.005}}
    scene = Scene(breakdowns=(Breakdown(15, 15, 5.0, 30, 30),), optics=Optics(blur_px=0.5))
    found_k, true_k = (each(scene, **settings).max_cell_c - AMBIENT_C for each in (judge, truth_of))
    assert found_k == pytest.approx(true_k, rel=0.01)


@pytest.mark.parametrize(
    ("wafer", "blur_px", "reach"),
    [
        (Wafer(specks=(Speck(30.3, 20.7, 0.6, 0.08),)), 1.0, 1.0),
        (Wafer(temperature_c=22, specks=(Speck(30.3, 20.5, 1.0, 0.07),)), 0.9, 0.5),
        (Wafer(temperature_c=22, busbars_y_mm=(20.7,), busbar_width_mm=1.2), 0.6, 0.5),
    ],
    ids=["a blurred speck", "a wide speck that does not show", "a busbar that does not show"],
)
def test_the_interval_reaches_a_point_under_metal(wafer, blur_px, reach):
    """Metal that does not show can hide twice as much as it does here."""
    scene = Scene((Shunt(30.3, 20.6, 2.0, 0.05),), leakage_w=1.0, wafer=wafer, optics=Optics(blur_px))
    verdict = judge(scene, analysis={"gain_uncertainty": 0.02}, camera={"blur_px": blur_px})
    assert verdict.max_cell_c + reach * verdict.uncertainty_k > truth_of(scene).max_cell_c


@pytest.mark.parametrize("power_w", [0.4, 2.0])
def test_the_interval_grows_by_what_an_unknown_emissivity_does(power_w):
    """A hot spot's signal grows faster than its power, so 5 % more signal is less than 5 % more power."""
    scene = Scene((Shunt(30.3, 20.6, power_w, 0.3),), leakage_w=2.0, optics=Optics(blur_px=0.4))
    # Flicker without a background hides the total, so the frames cannot tell the gain.
    scene = replace(scene, stage=Stage(margin_mm=0), detector=Detector(flicker_k=0.05))
    recording = simulate(station(), replace(scene, wafer=Wafer(temperature_c=23.5)))
    sure, unsure, higher = (
        inspector(camera={"blur_px": 0.4}).inspect(replace(recording, gain_prior=GainPrior(*prior))).verdict
        for prior in ((1.0, 0.001), (1.0, 0.03), (1.06, 0.001))
    )
    added_k = (unsure.uncertainty_k**2 - sure.uncertainty_k**2) ** 0.5
    assert added_k == pytest.approx(higher.max_cell_c - sure.max_cell_c, rel=0.15)


def test_the_interval_reaches_a_clusters_strongest_shunt_under_a_busbar():
    others = np.random.default_rng(0).uniform([33, 25, 0.05], [47, 39, 0.4], (24, 3)).tolist()
    cluster = Scene((Shunt(40.3, 32, 0.8, 0.3), *(Shunt(*each, 0.3) for each in others)))
    wafer = Wafer(busbars_y_mm=(32.0,), busbar_width_mm=1.6)
    scene = replace(cluster, wafer=wafer, optics=Optics(blur_px=0.5))
    verdict = judge(scene, analysis={"gain_uncertainty": 0.01})
    assert verdict.max_cell_c + verdict.uncertainty_k > truth_of(cluster).max_cell_c + 2


def test_a_leaking_edge_goes_on_under_a_contact_bar():
    cell = Scene(cracks=(Crack(0, 24, 2.0, 0, 38),))
    settings = {"view": {"hidden_rows": [[37, 39]]}, "analysis": {"gain_uncertainty": 0.005}}
    verdict = judge(replace(cell, optics=Optics(blur_px=0.5)), **settings)
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(truth_of(cell).max_cell_c - AMBIENT_C, rel=0.04)


@pytest.mark.parametrize("y_mm", [0, 64], ids=["first", "last"])
def test_a_bolometer_reads_a_leaking_edge_true_in_the_rows_that_it_reads_first_and_last(y_mm):
    settings = {
        "tester": {"pulse_ms": 60.0, "period_ms": 120.0, "pulses": 3, "delay_ms": 30.0},
        "camera": BOLOMETER | {"frame_rate_hz": 50.0, "frames": 21, "lag_ms": 8.0, "readout_ms": 20.0},
        "analysis": {"gain_uncertainty": 0.01},
    }
    cell = Scene(cracks=(Crack(25, y_mm, 3.0, 55, y_mm),))
    scene = replace(cell, optics=Optics(blur_px=0.6), detector=Detector(lag_ms=9.0, readout_ms=18.0))
    verdict = judge(scene, **settings)
    assert verdict.timing.rise_ms + verdict.timing.lag_ms == pytest.approx(9.0, abs=1.5)
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(truth_of(cell).max_cell_c - AMBIENT_C, rel=0.03)


@pytest.mark.parametrize("blur_px", [0.35, 1.05])
def test_a_bar_that_is_brighter_than_the_cell_does_not_cool_the_shunt_under_it(blur_px):
    point = Scene((Shunt(30.3, 20.8, 1.5, 0.1),))
    scene = replace(point, wafer=Wafer(temperature_c=23.5), stage=Stage(background_c=18, bars_c=24))
    settings = {"view": {"hidden_rows": [[28, 28]]}, "analysis": {"gain_uncertainty": 0.02}}
    verdict = judge(replace(scene, optics=Optics(blur_px)), **settings)
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(truth_of(point).max_cell_c - AMBIENT_C, rel=0.05)


@pytest.mark.parametrize("seed", [4, 57, 60, 70, 105])
def test_among_many_shunts_the_one_under_a_bar_is_found(seed):
    """Its rim is fainter than the others' peaks. Most of these have a brighter neighbour within 6 mm."""
    random, width_px = np.random.default_rng(seed), 2 + seed % 2
    others = [
        Shunt(*random.uniform([2, 2], [78, 62]), random.uniform(0.25, 0.55), random.uniform(0.1, 0.4))
        for _ in range(random.choice([12, 25, 40]))
    ]
    x_mm, y_mm = random.uniform(5, 75), 16 + width_px / 2 + random.uniform(-0.4, 0.4)
    scene = Scene(
        (Shunt(x_mm, y_mm, random.uniform(0.8, 1.1), 0.15), *others), optics=Optics(random.uniform(0.4, 1))
    )
    verdict = judge(scene, seed, view={"hidden_rows": [[24, 23 + width_px], [52, 51 + width_px]]})
    assert_true(verdict, truth_of(scene))
    assert (verdict.hot_spots[0].x_mm, verdict.hot_spots[0].y_mm) == pytest.approx((x_mm, y_mm), abs=1)


@pytest.mark.parametrize("blur_px", [0.35, 0.55])
@pytest.mark.parametrize("size", [(1, 1, 3), (1, 3, 3)], ids=["along the row", "all round"])
def test_a_camera_that_mends_bright_pixels_does_not_take_a_point_beyond_the_guard_band(size, blur_px):
    scene = Scene((Shunt(30.5, 20.5, 2.0, 0.1),), optics=Optics(blur_px))
    recording = replace(simulate(station(), scene), gain_prior=GainPrior(1.0, 0.01))
    medians = ndimage.median_filter(recording.frames, size)
    frames = np.where(recording.frames > medians + 100, medians, recording.frames)
    verdict, true_c = (
        inspector().inspect(replace(recording, frames=frames)).verdict,
        truth_of(scene).max_cell_c,
    )
    assert verdict.verdict == "error" or 5 < true_c - verdict.max_cell_c < 1.5 * verdict.uncertainty_k


@pytest.mark.parametrize(("row", "tolerance"), [(12, 0.1), (13, 0.05), (14, 0.05)])
def test_a_leaking_edge_beside_a_bar_is_not_read_far_too_hot(row, tolerance):
    """The bar begins 3 to 5 mm from it."""
    scene = Scene(cracks=(Crack(20, 0, 4.5, 60, 0),), optics=Optics(0.5))
    verdict = judge(scene, view={"hidden_rows": [[row - 1, row]]}, analysis={"gain_uncertainty": 0.02})
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(
        truth_of(scene).max_cell_c - AMBIENT_C, rel=tolerance
    )


@pytest.mark.parametrize("y_mm", [33.3, 33.6])
def test_a_crack_beside_a_bar_is_judged_before_the_lane_knows_that_its_pulses_are_late(y_mm):
    scene = Scene(cracks=(Crack(30, y_mm, 4.0, 47, y_mm),), optics=Optics(0.8), bias=Bias(late_ms=3.0))
    verdict, true_c = judge(scene, view={"hidden_rows": [[38, 40]]}), truth_of(scene).max_cell_c
    assert abs(verdict.max_cell_c - true_c) < verdict.uncertainty_k < 0.3 * (true_c - AMBIENT_C)


@pytest.mark.parametrize(("offset_mm", "rotation_deg"), [((0, 1), 2), ((1, 0), 2), ((2.5, 1.5), 1)])
def test_a_chuck_as_warm_as_a_turned_cell_does_not_pass_for_a_bowed_outline(offset_mm, rotation_deg):
    """Together they have nearly the cell's size, and the shunt seems to lie 4 mm farther from the edge."""
    settings = {"cell": {"width_mm": 182.0, "height_mm": 91.0}, "analysis": {"gain_uncertainty": 0.02}}
    wafer = Wafer(temperature_c=29.0, offset_mm=offset_mm, rotation_deg=rotation_deg)
    stage = Stage(margin_mm=11, chuck_mm=1.0, support_c=28.0)
    scene = Scene((Shunt(160, 3, 2.0, 1.0),), optics=Optics(0.6), wafer=wafer, stage=stage)
    verdict = judge(scene, **settings)
    assert verdict.max_cell_c + verdict.uncertainty_k > truth_of(scene, **settings).max_cell_c
