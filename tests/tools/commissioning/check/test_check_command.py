import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from pvhotspot.acquisition.files.npz import save_recording
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import (
    NO_BIAS,
    Detector,
    Optics,
    Ringing,
    Scene,
    Shunt,
    Speck,
    Stage,
    Stream,
    Wafer,
)
from pvhotspot.acquisition.simulator.truth import true_answer
from pvhotspot.daemon.inspection.inspector import Inspector
from support.stations import station, write_station

STILL = Scene(bias=NO_BIAS)
REPLAY = {"source": "replay", "recordings": ["view.npz"], "paced": False}
COARSE = {"pixel_mm": 2.0}


@pytest.fixture
def check(pvhotspot):
    """The findings by name, for settings with these changes before a camera that sends `recording`."""

    def run(recording=None, **changes):
        save_recording("view.npz", recording or burst())
        changes |= {"camera": REPLAY | changes.get("camera", {}), "view": COARSE | changes.get("view", {})}
        write_station(Path("station.toml"), **changes)
        status, out, _ = pvhotspot("check --config station.toml --json")
        answer = json.loads(out)
        assert status == (not answer["fit"]) == any(found["status"] == "fail" for found in answer["findings"])
        return {found["name"]: found for found in answer["findings"]}

    return run


def burst(scene=STILL, **changes):
    return simulate(station(view=COARSE, **changes), scene)


def test_the_figures_of_a_fit_station(check):
    found = check()
    assert {finding["status"] for name, finding in found.items() if name != "leakage"} == {"ok"}
    values = {name: value for finding in found.values() for name, value in finding["values"].items()}
    assert values["frame_rate_hz"] == pytest.approx(200)
    assert values["pixel_noise_k"] == pytest.approx(0.02, rel=0.06)
    assert values["margin_mm"] == pytest.approx(8)
    assert values["sensitivity"] == pytest.approx(0.85, abs=0.02)

    settings = station(view=COARSE)
    at_limit = Scene((Shunt(40, 32, values["limit_shunt_w"], 0),), leakage_w=0)
    assert true_answer(settings, at_limit).max_cell_c == pytest.approx(120, abs=0.05 * 90)
    # Silicon conducts worse when hot, which the estimate leaves out.
    for share, clips in ((0.7, False), (1.1, True)):
        frames = burst(Scene((Shunt(41, 33, share * values["clipping_shunt_w"], 0),))).frames
        assert (frames.max() == 16383) == clips


@pytest.mark.parametrize(
    ("changes", "name", "status", "advice"),
    [
        ({"camera": {"frame_rate_hz": 400.0}}, "frame_rate", "fail", "camera.frame_rate_hz is 400"),
        ({"camera": {"frames": 12}}, "frame_rate", "warn", "raise camera.frames"),
        (
            {"camera": {"response": {"kind": "linear", "kelvin_per_count": 0.04}}},
            "response",
            "fail",
            "calibrate",
        ),
        ({"camera": {"saturation_counts": 2400}}, "headroom", "warn", "harmless shunts will saturate"),
        ({"view": {"pixel_mm": 1.5}}, "view", "fail", "move the camera back"),
        ({"view": {"transmission": 0.3}}, "sensitivity", "fail", "clean the window"),
        ({"tester": {"delay_ms": 500.0}}, "smallest_shunt", "fail", "calibrate delay"),
        (
            {"limits": {"max_cell_c": 1900.0}, "cell": {"thickness_um": 2000.0}},
            "limit_shunt",
            "warn",
            "check the limit",
        ),
        ({"analysis": {"method": "single-psf"}}, "settings", "fail", "passes hot cells"),
        ({"limits": {"max_cell_c": 25.0}}, "limit_shunt", "fail", "no cell can pass"),
    ],
)
def test_each_flaw_in_the_settings_comes_with_its_remedy(check, changes, name, status, advice):
    finding = check(**changes)[name]
    assert finding["status"] == status
    assert advice in " ".join(finding["advice"])


@pytest.mark.parametrize(
    ("limit", "face", "reached_c"),
    [({"max_excess_k": 25.0}, "max_cell_c", 55), ({"max_back_c": 60.0}, "max_back_c", 60)],
)
def test_the_limit_shunt_reaches_whichever_temperature_limit_comes_first(check, limit, face, reached_c):
    power_w = check(limits=limit | {"max_reverse_current_a": 1e-3})["limit_shunt"]["values"]["limit_shunt_w"]
    true = true_answer(station(view=COARSE), Scene((Shunt(40, 32, power_w, 0.2),), leakage_w=0))
    assert getattr(true, face) == pytest.approx(reached_c, abs=1)


def test_the_even_leakage_that_cannot_be_judged_is_named(check):
    limits = {"max_excess_k": 25.0}
    finding, settings = check(limits=limits)["leakage"], station(view=COARSE, limits=limits)
    least_w, most_w = finding["values"]["unseen_from_w"], finding["values"]["unseen_to_w"]
    assert finding["status"] == "warn"
    assert f"{1e3 * least_w / 12:.0f} " in finding["message"]

    in_a_corner = true_answer(settings, Scene((Shunt(0, 0, least_w, 0),), leakage_w=0))
    assert 25 / 1.5 < in_a_corner.max_cell_c - 30 < 25 * 1.5  # the guard band, and a step of the search
    flawless = (
        simulate(settings, Scene(leakage_w=each_w), 9) for each_w in (least_w / 2, least_w, 2 * most_w)
    )
    is_judged = [Inspector(settings).inspect(each).verdict.verdict != "error" for each in flawless]
    assert is_judged == [True, False, True]
    assert check(limits={"max_cell_c": 300.0})["leakage"]["status"] == "ok"


def test_a_poor_camera_is_warned_of(check):
    detector = Detector(noise_k=1.2, stuck_pixels=((9, 9), (20, 30)))
    found = check(burst(replace(STILL, detector=detector, stream=Stream(lost=(4,)))))
    assert found["frame_rate"]["values"]["lost_frames"] == 1
    assert found["noise"]["values"]["new_bad_pixels"] == 2
    assert [found[name]["status"] for name in ("frame_rate", "noise", "smallest_shunt")] == ["warn"] * 3
    assert found["limit_shunt"]["status"] == "fail"
    assert "lower the noise" in " ".join(found["limit_shunt"]["advice"])


def test_a_camera_that_filters_out_small_shunts_is_warned_of(check):
    recording = burst(Scene((Shunt(41, 33, 2.0, 0),), leakage_w=2.0))
    assert "filter" not in " ".join(check(recording)["noise"]["advice"])
    filtered = replace(recording, frames=ndimage.median_filter(recording.frames, (1, 3, 3)))
    assert "turn off the camera's spatial noise filter" in " ".join(check(filtered)["noise"]["advice"])


def test_counts_too_coarse_for_faint_heat_are_warned_of(check):
    camera = {"response": {"kind": "linear", "kelvin_per_count": 0.4}}
    recording = simulate(station(camera=camera), replace(STILL, detector=Detector(noise_k=0.3)))
    assert "one count is 0.40 K" in " ".join(check(recording, camera=camera)["noise"]["advice"])


def test_a_guard_band_that_leaves_no_room_is_unfit(check):
    found = check(limits={"guard_band_k": 95.0})
    assert (found["limit_shunt"]["status"], found["smallest_shunt"]["status"]) == ("fail", "warn")


def test_the_lens_and_the_table_are_measured(check):
    ringing = Ringing(0.1, frequency_hz=200 / 6, decay_s=1e3)  # whole periods, so its rms is 0.1 / √2
    scene = replace(STILL, optics=Optics(0.8, 0.06, distortion=-0.02), stage=Stage(20, ringing=(ringing,)))
    found = check(burst(scene), camera={"blur_px": 0.7})
    assert (found["focus"]["status"], found["shake"]["status"]) == ("ok", "ok")
    lens = found["focus"]["values"]
    assert lens["blur_px"] == pytest.approx(0.8, abs=0.03)
    assert (lens["halo"], lens["distortion"]) == pytest.approx((0.06, -0.02), rel=0.2)
    assert found["shake"]["values"]["shake_px"] == pytest.approx(0.1 / 2**0.5, rel=0.15)


@pytest.mark.parametrize(
    ("flaws", "remedies"),
    [
        (
            {"optics": Optics(1.5, 0.25, distortion=-0.05), "stage": Stage(20, ringing=(Ringing(0.5),))},
            ["turn the focus", "clean the lens", "longer lens", "come to rest"],
        ),
        ({"optics": Optics(0.8)}, ["camera.blur_px is 0,"]),
        ({"optics": Optics(0.7, field_tilt=(0.6, 0))}, ["camera.blur_px is 0,", "tilt the camera less"]),
        ({"wafer": Wafer(temperature_c=22.0)}, ["warmer than its background", "needs a cell's edges"]),
    ],
)
def test_each_flaw_in_the_view_comes_with_its_remedy(check, flaws, remedies):
    found = check(burst(replace(STILL, **flaws)))
    given = [*found["focus"]["advice"], *found["shake"]["advice"]]
    assert found["focus"]["status"] == "warn"
    assert all(remedy in advice for remedy, advice in zip(remedies, given, strict=True))


def test_a_lens_that_is_out_of_focus_is_told_so(check):
    found = check(burst(replace(STILL, optics=Optics(0.4, defocus_px=(2.5, 2.5)), stage=Stage(20))))
    assert "turn the focus" in found["focus"]["advice"][0]


def test_a_cell_that_mirrors_the_cold_detector_comes_with_its_remedy(check):
    recording = burst()
    rows, columns = np.indices(recording.frames.shape[1:])
    contrast = np.ptp(np.quantile(recording.frames[0], [0.1, 0.7]))
    narcissus = 0.3 * contrast * np.exp(-((rows - 18) ** 2 + (columns - 26) ** 2) / (2 * 4**2))
    found = check(replace(recording, frames=np.rint(recording.frames - narcissus).astype(np.uint16)))
    assert found["evenness"]["status"] == "warn"
    assert "at row 18 and column 26" in found["evenness"]["message"]
    assert "tilt the camera" in found["evenness"]["advice"][0]


def test_a_bar_that_has_moved_is_named(check):
    moved = burst(replace(STILL, stage=Stage(20, bars_y_mm=(5.0,), bar_width_mm=2.0, bars_c=27.0)))
    found = check(moved, view={"hidden_rows": [[26, 26]]})["bars"]
    assert (found["status"], found["message"]) == ("warn", "view.hidden_rows lacks 28")
    assert check(moved, view={"hidden_rows": [[28, 28]]})["bars"]["status"] == "ok"


def test_busbars_and_specks_are_no_dull_patch(check):
    wafer = Wafer(busbars_y_mm=(15.0, 45.0), busbar_width_mm=2.0, specks=(Speck(30, 30, 1.0),), grain=0.01)
    assert check(burst(replace(STILL, wafer=wafer, optics=Optics(0.8))))["evenness"]["values"] == {
        "dimming": 0
    }


@pytest.mark.parametrize("fault", ["frozen", "backwards", "nan"])
def test_a_broken_stream_is_unfit(check, fault):
    good = burst()
    changes = {
        "frozen": {"frames": good.frames[:1].repeat(18, axis=0)},
        "backwards": {"time_s": good.time_s[::-1]},
        "nan": {"frames": np.where(good.frames == good.frames.max(), np.nan, good.frames)},
    }
    found = check(replace(good, **changes[fault]))
    assert [(name, finding["status"]) for name, finding in found.items()] == [
        ("settings", "ok"),
        ("camera", "fail"),
    ]


def test_every_recipe_is_checked_and_a_biased_shunt_is_no_bad_pixel(pvhotspot):
    camera = {"source": "simulator", "paced": False}
    recipes = {"large": {"cell": {"width_mm": 120.0}}}
    write_station(
        Path("station.toml"), camera=camera, view=COARSE, recipes=recipes, simulator={"shunted_share": 1}
    )
    status, out, _ = pvhotspot("check --config station.toml")
    assert status == 1
    assert [line.split()[:3] for line in out.splitlines() if line.startswith(("warn", "fail"))] == [
        ["warn", "leakage", "[default]"],
        ["fail", "view", "[large]"],
    ]


def test_settings_without_a_source_are_unusable(pvhotspot):
    write_station(Path("station.toml"), view=COARSE)
    status, _, err = pvhotspot("check --config station.toml")
    assert status == 2
    assert "camera.source" in err
