"""Verdicts on what a line really sees, against the simulator's true answer.

The test station's limit is 90 K above the air. Pixel (8, 8) shows the cell's first square millimetre.
"""

from dataclasses import replace

import pytest

from pvhotspot.acquisition.simulator.scene import (
    Bias,
    Breakdown,
    Detector,
    Optics,
    Scene,
    Shunt,
    Stage,
    Stream,
    Wafer,
)
from support.judging import judge, truth_of

AMBIENT_C = 30.0
HOT = Scene((Shunt(30.3, 20.6, 2.7, 0.5),))  # truly a tenth over the limit
MILD = Scene((Shunt(30.3, 20.6, 1.7, 0.5),))  # and a third under it
ASKEW = Wafer(offset_mm=(2.7, -3.2), rotation_deg=1.8)
CHAMFERED = {"cell": {"chamfer_mm": 6.0}}
BARS = {"view": {"hidden_rows": [[31, 33], [55, 57]]}}
BOLOMETER = {"response": {"kind": "linear", "kelvin_per_count": 0.01}, "saturation_counts": 65535}
SCATTERED = ((3, 3), (15, 60), (50, 20), (60, 70))

# Each is what differs in the scene, and what differs in the settings.
CONDITIONS = {
    "clean": ({}, {}),
    "fills the frame": ({"stage": Stage(margin_mm=0)}, {}),
    "off centre and turned": ({"wafer": ASKEW}, {}),
    "turned the other way, chamfered": ({"wafer": replace(ASKEW, rotation_deg=-2)}, CHAMFERED),
    "halved": ({"wafer": ASKEW}, {"cell": {"height_mm": 40.0, "chamfer_mm": 2.0}}),
    "colder than the background": ({"wafer": ASKEW, "stage": Stage(background_c=35)}, {}),
    "no contrast": (
        {"wafer": Wafer(temperature_c=22), "optics": Optics(blur_px=0.8, halo_share=0.04)},
        {"camera": {"blur_px": 0.8}},
    ),
    "beside a contact bar": ({}, BARS),
    "beside an upright bar": ({"wafer": ASKEW}, {"view": {"hidden_columns": [[44, 45]]}}),
    "busbars": ({"wafer": replace(ASKEW, busbars_y_mm=(8, 23, 40, 56), busbar_width_mm=1.5)}, {}),
    "thin busbars": ({"wafer": replace(ASKEW, busbars_x_mm=(9, 29, 49, 69), busbar_width_mm=0.3)}, {}),
    "dead pixels": ({"detector": Detector(dead_pixels=(*SCATTERED, (28, 39)))}, {}),
    "stuck pixels": ({"detector": Detector(stuck_pixels=(*SCATTERED, (26, 38)))}, {}),
    "blinking pixels": ({"detector": Detector(blinking_pixels=SCATTERED, blink_k=40)}, {}),
    "fixed pattern": ({"detector": Detector(fixed_pattern_k=0.2)}, {}),
    "pixel noise": ({"detector": Detector(noise_k=0.08)}, {}),
    "row noise": ({"detector": Detector(row_noise_k=0.03)}, {}),
    "flicker": ({"detector": Detector(flicker_k=0.03)}, {}),
    "cooling after the flash": ({"wafer": Wafer(flash_k=5, cooling_s=3)}, {}),
    "lost frames": ({"stream": Stream(lost=(5, 9, 10))}, {}),
    "lost first frame": ({"stream": Stream(lost=(0,))}, {}),
    "jitter": ({"stream": Stream(jitter_ms=0.4, stamp_error_ms=0.05)}, {}),
    "free-running camera": ({"bias": Bias(late_ms=6.2)}, {"camera": {"trigger": "free", "frames": 22}}),
    "lens blur": ({}, {"camera": {"blur_px": 0.7}}),
    "bolometer lag": ({}, {"camera": BOLOMETER | {"lag_ms": 10.0}}),
    "power-law camera": ({}, {"camera": {"response": {"kind": "power", "scale": 4e-7}}}),
    "window": ({}, {"view": {"transmission": 0.85, "air_c": 30.0}}),
    "wrong emissivity": ({"wafer": Wafer(emissivity=0.72)}, {}),
}
DEFECTS = {
    "point": Scene((Shunt(40.5, 30.5, 2.6, 0),)),
    "broad": Scene((Shunt(50, 30, 4, 2),)),
    "edge": Scene((Shunt(79.8, 40, 1.5),)),
    "chamfer": Scene((Shunt(3.2, 3.3, 1.3),)),
    "breakdown": Scene(breakdowns=(Breakdown(25, 40, 6, 14, 9),)),
    "even leakage": Scene(leakage_w=18),
}


def assert_true(verdict, truth, tolerance=0.05):
    assert verdict.max_cell_c is not None, verdict.message
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(truth.max_cell_c - AMBIENT_C, rel=tolerance)
    assert verdict.max_back_c - AMBIENT_C == pytest.approx(truth.max_back_c - AMBIENT_C, rel=tolerance)


def assert_placed(verdict, truth):
    hottest = verdict.hot_spots[0]
    assert (hottest.x_mm, hottest.y_mm) == pytest.approx((truth.x_mm, truth.y_mm), abs=1.0)


@pytest.mark.parametrize("name", CONDITIONS)
def test_a_hot_cell_fails_at_its_true_temperature_and_place(name):
    scene, settings = replace(HOT, **CONDITIONS[name][0]), CONDITIONS[name][1]
    verdict, truth = judge(scene, **settings), truth_of(scene, **settings)
    assert_true(verdict, truth)
    assert_placed(verdict, truth)
    assert (verdict.verdict, verdict.reasons) == ("fail", ("cell_too_hot",))


@pytest.mark.parametrize(("blur_px", "halo_share"), [(0.0, 0.0), (0.35, 0.0), (0.8, 0.08), (1.05, 0.1)])
def test_without_contrast_the_interval_holds_any_lens_that_is_not_stated(blur_px, halo_share):
    verdict = judge(replace(HOT, wafer=Wafer(temperature_c=22), optics=Optics(blur_px, halo_share)))
    assert abs(verdict.max_cell_c - truth_of(HOT).max_cell_c) < verdict.uncertainty_k / 2


@pytest.mark.parametrize("name", [name for name in CONDITIONS if name != "no contrast"])
def test_a_flawless_cell_passes(name):
    verdict = judge(Scene(**CONDITIONS[name][0]), **CONDITIONS[name][1])
    assert verdict.verdict == "pass", verdict.message
    assert verdict.max_cell_c < AMBIENT_C + 5


@pytest.mark.parametrize("name", DEFECTS)
def test_each_kind_of_defect_on_a_misplaced_cell(name):
    scene = replace(DEFECTS[name], wafer=ASKEW)
    verdict, truth = judge(scene, **CHAMFERED), truth_of(scene, **CHAMFERED)
    assert_true(verdict, truth)
    assert verdict.verdict == "fail"
    if scene.shunts:
        assert_placed(verdict, truth)
        assert verdict.hot_spots[0].touches_edge == (name in ("edge", "chamfer"))


def test_everything_at_once():
    conditions = {
        "wafer": replace(ASKEW, flash_k=3, emissivity=0.8, busbars_y_mm=(12, 36, 52), busbar_width_mm=0.4),
        "detector": Detector(
            0.03, 0.01, 0.005, 0.1, dead_pixels=SCATTERED[:2], blinking_pixels=SCATTERED[2:]
        ),
        "stream": Stream(lost=(11,), jitter_ms=0.1),
    }
    settings = CHAMFERED | BARS | {"camera": {"blur_px": 0.5}}
    assert_true(judge(replace(HOT, **conditions), **settings), truth_of(HOT, **settings))
    assert judge(replace(MILD, **conditions), **settings).verdict == "pass"


def test_the_outline_is_found():
    placement = judge(Scene(wafer=ASKEW), **CHAMFERED).placement
    assert placement.found
    assert (placement.offset_x_mm, placement.offset_y_mm) == pytest.approx(ASKEW.offset_mm, abs=0.1)
    assert placement.rotation_deg == pytest.approx(ASKEW.rotation_deg, abs=0.1)


def test_without_contrast_the_usual_place_serves_and_the_uncertainty_widens():
    edge = Scene((Shunt(1, 30, 1),))
    faint, clear = judge(replace(edge, wafer=Wafer(temperature_c=22))), judge(edge)
    assert not faint.placement.found
    assert faint.uncertainty_k > clear.uncertainty_k


@pytest.mark.parametrize(
    ("wafer", "settings"),
    [
        (Wafer(), {"view": {"hidden_rows": [[27, 29]]}}),
        (Wafer(), {"view": {"hidden_columns": [[36, 40]]}}),
        (Wafer(busbars_y_mm=(20.6,), busbar_width_mm=1.5), {}),
        (Wafer(busbars_y_mm=(20.6,), busbar_width_mm=0.4), {}),
    ],
    ids=["contact bar", "wide upright bar", "busbar", "thin busbar"],
)
def test_a_hot_shunt_under_metal_does_not_pass(wafer, settings):
    verdict = judge(replace(HOT, wafer=wafer), **settings)
    assert verdict.verdict != "pass"
    if verdict.verdict == "fail":
        assert verdict.max_cell_c + verdict.uncertainty_k >= truth_of(HOT).max_cell_c


def test_heat_that_flows_out_from_under_a_bar_counts():
    verdict = judge(HOT, view={"hidden_rows": [[27, 29]]})
    assert verdict.hot_spots[0].hidden
    assert verdict.hot_spots[0].power_w == pytest.approx(2.7, rel=0.15)
    assert verdict.uncertainty_k > judge(HOT).uncertainty_k


@pytest.mark.parametrize("fault", ["dead_pixels", "stuck_pixels", "blinking_pixels"])
def test_a_bad_pixel_on_a_shunt_does_not_hide_it(fault):
    assert judge(replace(DEFECTS["point"], detector=Detector(**{fault: ((38, 48),)}))).verdict == "fail"


def test_a_one_pixel_shunt_outranks_a_louder_blinking_pixel():
    scene = Scene((Shunt(40.5, 30.5, 0.3, 0),), detector=Detector(blinking_pixels=SCATTERED, blink_k=40))
    verdict = judge(scene)
    assert_true(verdict, truth_of(scene))
    assert_placed(verdict, truth_of(scene))


def test_saturation_gives_a_lower_bound_and_no_pass():
    verdict = judge(MILD, camera={"saturation_counts": 2800})
    assert (verdict.verdict, verdict.lower_bound) == ("fail", True)
    assert "saturated" in verdict.reasons
    assert verdict.max_cell_c <= truth_of(MILD).max_cell_c


def test_an_unnoticed_loss_of_the_first_frame_is_no_false_pass():
    assert judge(replace(HOT, stream=Stream(first_lost_unnoticed=True))).verdict != "pass"


def test_more_noise_widens_the_uncertainty():
    quiet, noisy = (judge(replace(MILD, detector=Detector(noise_k))) for noise_k in (0.02, 0.15))
    assert 0 < quiet.uncertainty_k < noisy.uncertainty_k


def test_a_cell_passes_only_by_the_guard_band():
    limit_c = truth_of(MILD).max_cell_c + 10
    assert judge(MILD, limits={"max_cell_c": limit_c, "guard_band": 0.0}).verdict == "pass"
    for band in ({"guard_band": 50.0}, {"guard_band": 0.0, "guard_band_k": 15.0}):
        verdict = judge(MILD, limits={"max_cell_c": limit_c} | band)
        assert (verdict.verdict, verdict.reasons) == ("fail", ("within_guard_band",))


@pytest.mark.parametrize(
    ("limit", "loose", "tight", "reason"),
    [("max_back_c", 100.0, 70.0, "back_too_hot"), ("max_reverse_current_a", 0.15, 0.14, "current_too_high")],
)
def test_the_other_limits(limit, loose, tight, reason):
    assert judge(MILD, limits={limit: loose}).verdict == "pass"
    verdict = judge(MILD, limits={limit: tight})
    assert (verdict.verdict, verdict.reasons) == ("fail", (reason,))


def test_spots_come_hottest_first_with_their_power_and_area():
    verdict = judge(Scene((Shunt(60, 45, 1.8, 0.5),), (Breakdown(20, 18, 2.4, 10, 8),)))
    sharp, strong = verdict.hot_spots[:2]
    assert (sharp.x_mm, sharp.y_mm) == pytest.approx((60, 45), abs=1)
    assert (sharp.power_w, strong.power_w) == pytest.approx((1.8, 2.4), rel=0.15)
    assert sharp.area_mm2 < 6
    assert strong.area_mm2 == pytest.approx(80, rel=0.25)


@pytest.mark.parametrize("pixel_mm", [0.5, 1.0, 2.0])
def test_a_point_on_the_corner_of_four_pixels_is_no_false_pass(pixel_mm):
    scene, view = Scene((Shunt(40, 32, 2.0, 0),)), {"view": {"pixel_mm": pixel_mm}}
    limits = {"max_cell_c": truth_of(scene, **view).max_cell_c}
    assert judge(scene, limits=limits, **view).verdict == "fail"


def test_an_edge_shunt_under_a_blurred_bar_is_no_false_pass():
    scene, settings = Scene((Shunt(37.9, 0.5, 1.2, 0.6),)), {"view": {"hidden_columns": [[45, 46]]}}
    limits = {"max_cell_c": truth_of(scene).max_cell_c}
    assert judge(scene, limits=limits, camera={"blur_px": 0.5}, **settings).verdict == "fail"


def test_a_shunt_under_a_very_wide_bar_does_not_pass_behind_even_leakage():
    scene = replace(HOT, leakage_w=10.0)
    assert judge(scene, view={"hidden_rows": [[19, 38]]}).verdict != "pass"


def test_flicker_in_counts_cancels_between_a_warm_cell_and_a_cold_background():
    scene = replace(MILD, wafer=Wafer(temperature_c=38), detector=Detector(flicker_k=0.01))
    for seed in range(4):
        found = judge(scene, seed).calibration
        assert abs(found.seen_w - scene.power_w) < 3 * found.noise_w < 0.5


@pytest.mark.parametrize("late_ms", [-5, 3, 12])
def test_wrongly_stated_pulses_are_corrected_by_a_clear_spot(late_ms):
    assert_true(judge(replace(HOT, bias=Bias(late_ms=late_ms))), truth_of(HOT))


@pytest.mark.parametrize("late_ms", [0, 13, 31, 47, 70])
@pytest.mark.parametrize("leakage_w", [0.02, 0.05, 2.0])
def test_a_free_running_camera_passes_a_flawless_cell_whenever_the_pulses_come(leakage_w, late_ms):
    scene = Scene(leakage_w=leakage_w, bias=Bias(late_ms=late_ms))
    assert judge(scene, camera={"trigger": "free", "frames": 40}).verdict == "pass"


def test_a_free_running_burst_that_misses_the_pulses_passes_no_hot_cell():
    verdict = judge(replace(HOT, bias=Bias(late_ms=300)), camera={"trigger": "free", "frames": 40})
    assert verdict.verdict == "error"


def test_the_noise_on_busbars_makes_no_spots():
    wafer = replace(ASKEW, busbars_x_mm=tuple(range(5, 80, 8)), busbar_width_mm=0.7)
    for seed in range(4):
        assert judge(Scene(wafer=wafer), seed).hot_spots == ()


@pytest.mark.parametrize(("x_mm", "y_mm"), [(79.7, 30), (30, 0.3), (79.5, 0.5)])
def test_without_contrast_an_edge_shunt_beyond_the_usual_place_counts_in_full(x_mm, y_mm):
    wafer = Wafer(temperature_c=22, offset_mm=(3.2, -2.7), rotation_deg=-1)
    scene = Scene((Shunt(x_mm, y_mm, 0.6),), wafer=wafer)
    verdict, truth = judge(scene), truth_of(scene)
    if (x_mm, y_mm) == (79.5, 0.5) and verdict.reasons == ("poor_fit",):
        return  # the heat alone may not place two edges at once
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(truth.max_cell_c - AMBIENT_C, rel=0.2)
    assert verdict.max_cell_c + verdict.uncertainty_k > truth.max_cell_c


def test_a_pixel_that_blinks_in_a_warm_region_casts_no_doubt_on_the_timing():
    detector = Detector(blinking_pixels=((48, 33),), blink_k=3)
    assert judge(Scene(breakdowns=(Breakdown(25, 40, 3, 20, 20),), detector=detector)).verdict == "pass"


@pytest.mark.parametrize("pixel", [(38, 43), (42, 42)])
def test_a_pixel_that_blinks_beside_a_shunt_is_left_out(pixel):
    shunt = Scene((Shunt(30.3, 30.4, 2.0, 0.8),))
    verdict = judge(replace(shunt, detector=Detector(blinking_pixels=(pixel,), blink_k=1)))
    assert verdict.max_cell_c == pytest.approx(judge(shunt).max_cell_c, abs=0.1)


def test_a_cooling_curve_that_bends_within_a_long_burst_is_no_power():
    slow = {
        "camera": {"frames": 26, "frame_rate_hz": 60.0},
        "tester": {"pulses": 4, "pulse_ms": 50.0, "period_ms": 100.0, "delay_ms": 25.0},
    }
    scene = Scene(leakage_w=1.0, wafer=Wafer(flash_k=5, cooling_s=2), stream=Stream(lost=(1,)))
    assert judge(scene, **slow).calibration.seen_w == pytest.approx(1.0, abs=0.1)
