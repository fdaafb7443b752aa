"""The simulated camera and tester, and each of their faults."""

import numpy as np
import pytest

from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import (
    NO_BIAS,
    Bias,
    Chip,
    Detector,
    Scene,
    Shunt,
    Stage,
    Stream,
    Wafer,
    black_body,
)
from pvhotspot.acquisition.simulator.sight import LinesOfSight
from pvhotspot.config import InputError
from support.stations import station

QUIET = Detector(noise_k=0)
COUNTS_PER_K = 1.2e8 * np.exp(-3400 / 298.15) * 3400 / 298.15**2


def planck(celsius):
    return 1.2e8 / np.expm1(3400 / (celsius + 273.15))


def still(settings=None, **changes):
    """One frame's radiance, without bias or noise."""
    return simulate(settings or station(), Scene(detector=QUIET, bias=NO_BIAS, **changes)).frames[0] - 700.0


def test_the_seed_decides_the_noise():
    first, again, other = (simulate(station(), Scene(), seed).frames for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("response", "counts"),
    [
        ({"kind": "planck", "r": 4e5, "b": 1400.0, "f": 1.5, "offset": 50.0}, 4e5 / (np.exp(4) - 1.5) + 50),
        ({"kind": "linear", "kelvin_per_count": 0.04, "offset_k": 100.0}, 6250),
        ({"kind": "power", "scale": 1e-6, "offset": -100.0}, 1e-6 * 350**4 - 100),
    ],
)
def test_a_black_body_gives_the_responses_counts(response, counts):
    frames = simulate(station(camera={"response": response}), black_body(350 - 273.15, QUIET)).frames
    assert np.abs(frames - counts).max() <= 0.51


def test_emission_reflection_and_the_window_add_up():
    lamp = {"temperature_c": 90.0, "view_factor": 0.1}
    settings = station(view={"surfaces": [lamp], "transmission": 0.9, "air_c": 40.0})
    leaving = 0.6 * planck(50) + 0.4 * (0.9 * planck(22) + 0.1 * planck(90))
    frame = still(settings, wafer=Wafer(temperature_c=50, emissivity=0.6))
    assert frame[40, 40] == pytest.approx(0.9 * leaving + 0.1 * planck(40), abs=0.51)
    assert frame[0, 0] == pytest.approx(0.9 * planck(22) + 0.1 * planck(40), abs=0.51)


def silicon_px(settings, **wafer):
    return (still(settings, wafer=Wafer(temperature_c=80, **wafer)) - round(planck(22))) / (
        0.85 * (planck(80) - planck(22))
    )


@pytest.mark.parametrize("blur_px", [0.0, 1.0])
def test_the_outline_has_the_cells_area(blur_px):
    settings = station(cell={"chamfer_mm": 6.0}, camera={"blur_px": blur_px})
    shown = silicon_px(settings, offset_mm=(0.3, 1.1), rotation_deg=2, chips=(Chip(40, 0, 5),))
    assert shown.sum() == pytest.approx(80 * 64 - 2 * 6**2 - np.pi * 5**2 / 2, abs=3)


def test_a_busbar_narrower_than_a_pixel_dims_it_by_its_share():
    shown = silicon_px(station(), busbars_y_mm=(10.4,), busbar_width_mm=0.3, busbar_emissivity=0.085)
    assert shown[17:20, 40] == pytest.approx([1, 1 - 0.3 * 0.9, 1], abs=1e-3)


def test_patterns_scale_the_emission_or_all_of_the_radiance():
    pattern = np.linspace(0.9, 1.1, 96) * np.ones((80, 1))
    assert silicon_px(station(), emissivity_pattern=pattern)[40, 10:80] == pytest.approx(
        pattern[0, 10:80], abs=1e-3
    )
    frames = simulate(station(), black_body(60, Detector(noise_k=0, gain_pattern=pattern))).frames
    assert np.abs(frames - 700 - pattern * planck(60)).max() <= 0.51


def test_a_bar_hides_a_shunt_but_not_the_heat_beside_it():
    frames = simulate(
        station(view={"hidden_rows": [[27, 29]]}), Scene((Shunt(30, 20.5, 2),), detector=QUIET)
    ).frames
    assert np.abs(frames[:, 27:30] - 700 - planck(24)).max() <= 0.51
    assert frames[5, 30, 38] > frames[0, 30, 38] + 2 * COUNTS_PER_K


def test_a_tilted_camera_sees_a_keystone_and_a_gradient():
    view = {"distance_mm": 200.0, "tilt_deg": [30.0, 0.0], "emissivity_by_angle": [[0.0, 1.0], [90.0, 0.1]]}
    # From the lens at (100, 0, 173.2), a point 30 mm nearer lies 26 mm off the axis, at a depth of 185 mm.
    assert LinesOfSight(station(view=view), Scene()).pixel_of(70, 52) == (
        round(39.5 + 20 * 200 / 185),
        round(47.5 + 25.98 * 200 / 185),
    )
    angle_deg = np.degrees(np.arctan(70 / 173.2))
    assert silicon_px(station(view=view))[40, 76] == pytest.approx(1 - 0.01 * angle_deg, abs=0.003)


@pytest.mark.parametrize(
    ("name", "varies_along"),
    [
        ("noise_k", (0, 1, 2)),
        ("row_noise_k", (0, 1)),
        ("flicker_k", (0,)),
        ("fixed_pattern_k", (1, 2)),
        ("column_noise_k", (0, 2)),
        ("stripes_k", (2,)),
    ],
)
def test_each_noise_has_its_size_and_pattern(name, varies_along):
    scene = black_body(25, Detector(**{"noise_k": 0, name: 0.2}))
    frames = simulate(station(camera={"frames": 150}), scene).frames.astype(float)
    assert frames.std() == pytest.approx(0.2 * COUNTS_PER_K, rel=0.15)
    assert tuple(axis for axis in range(3) if np.ptp(frames, axis=axis).any()) == varies_along


def test_shading_grows_as_the_square_of_the_radius():
    frame = simulate(station(), black_body(25, Detector(noise_k=0, shading_k=2.0))).frames[0].astype(float)
    assert (frame[[0, 20], [0, 24]] - frame[40, 48]) / COUNTS_PER_K == pytest.approx([2, 0.48], abs=0.05)


def test_bad_pixels():
    detector = Detector(noise_k=0, dead_pixels=((28, 38),), stuck_pixels=((1, 1),), blinking_pixels=((2, 2),))
    frames = simulate(station(), Scene((Shunt(30.5, 20.5, 2),), detector=detector)).frames
    assert np.ptp(frames[:, 28, 38]) == 0 < np.ptp(frames[:, 28, 39])
    assert (frames[:, 1, 1] == 16383).all()
    assert np.diff(np.unique(frames[:, 2, 2])) == pytest.approx([3 * COUNTS_PER_K], abs=1)


def test_a_replaced_pixel_copies_its_neighbour_with_all_its_noise():
    frames = simulate(station(), Scene(detector=Detector(replaced_pixels=((28, 38), (0, 5))))).frames
    assert (frames[:, 28, 38] == frames[:, 27, 38]).all() and (frames[:, 0, 5] == frames[:, 1, 5]).all()
    assert (frames[:, 28, 39] != frames[:, 27, 39]).any()


def test_a_strong_shunt_clips():
    assert (
        simulate(station(camera={"saturation_counts": 3000}), Scene((Shunt(30, 20, 3),))).frames.max() == 3000
    )


def test_faults_of_whole_frames():
    stream = Stream(blank=(2,), repeated=(5, 6), shuttered=(8,), backwards=(10,), lost=(15, 16))
    recording = simulate(station(), Scene(stream=stream))
    frames = recording.frames
    assert not frames[2].any()
    assert np.array_equal(frames[4], frames[6])
    assert 0 < frames[8].std() < 2 < frames[7].std()
    assert np.flatnonzero(np.diff(recording.time_s) < 0).tolist() == [9]
    assert recording.time_s[-2:] == pytest.approx([0.070, 0.085])
    assert len(frames) == 16


def test_an_unnoticed_loss_of_the_first_frame_misplaces_the_pulses():
    recording = simulate(station(), Scene(stream=Stream(first_lost_unnoticed=True)))
    assert recording.time_s[0] == pytest.approx(0.005)
    assert recording.pulses_s[0, 0] - recording.time_s[0] == pytest.approx(0.0075)


def test_jittered_frames_show_the_time_of_their_stamp():
    recording = simulate(station(), Scene(leakage_w=200, detector=QUIET, stream=Stream(jitter_ms=0.5)))
    heated_s = np.clip(recording.time_s[:, None] - recording.pulses_s[:, 0], 0, 0.02).sum(axis=1)
    celsius = 28 + 200 * heated_s / (2330 * 705 * 150e-6 * 0.08 * 0.064)
    assert np.diff(recording.time_s).std() > 3e-4
    assert recording.frames[:, 40, 40] == pytest.approx(
        700 + 0.85 * planck(celsius) + 0.15 * planck(22), abs=0.51
    )


def test_what_the_tester_does_and_reports():
    def record(bias, **changes):
        return simulate(station(**changes), Scene(leakage_w=24, detector=QUIET, bias=bias))

    assert record(Bias()).reading.current_a == -2
    assert record(Bias(current_factor=0.5)).reading.current_a == -1
    assert record(Bias(reported=False)).reading is None
    assert not np.ptp(record(Bias(applied=False)).frames, axis=0).any()
    assert np.array_equal(record(Bias(late_ms=5)).frames[1:], record(Bias()).frames[:-1])
    assert record(Bias(), camera={"trigger": "free"}).pulses_s is None


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (Scene((Shunt(90, 20, 1),)), "not on the cell"),
        (Scene((Shunt(1, 1, 1),)), "not on the cell"),
        (Scene(stage=Stage(frame_px=(3000, 3000))), "too much to simulate"),
    ],
)
def test_impossible_scenes_are_refused(scene, message):
    with pytest.raises(InputError, match=message):
        simulate(station(cell={"chamfer_mm": 8.0}), scene)


@pytest.mark.parametrize(
    ("bias", "reading", "heat_w"),
    [
        (Bias(reached=0.5), (-6, -0.5), 3),
        (Bias(current_factor=0.8, current_offset_a=0.01), (-12, -0.81), 12),
        (Bias(contact=False, current_offset_a=1e-4), (-12, -1e-4), 0),
        (Bias(missed=(0,)), (-12, -1), 6),
        (Bias(late_ms=200), (-12, -1), 0),
    ],
)
def test_what_a_faulty_tester_says_and_does(bias, reading, heat_w):
    faulty, sound = (simulate(station(), Scene(leakage_w=12, detector=QUIET, bias=b)) for b in (bias, Bias()))
    assert (faulty.reading.voltage_v, faulty.reading.current_a) == pytest.approx(reading)
    warmed, fully = (
        int(taken.frames[-1, 40, 40]) - int(taken.frames[0, 40, 40]) for taken in (faulty, sound)
    )
    assert warmed == pytest.approx(fully * heat_w / 12, abs=1.5)


def test_the_gauge_and_the_contact_check_come_with_the_reading():
    wafer = Wafer(thickness_um=130, reported_thickness_um=131)
    reading = simulate(station(), Scene(wafer=wafer, bias=Bias(contact_ok=True))).reading
    assert (reading.thickness_um, reading.contact_ok) == (131, True)


def test_a_scene_that_names_no_bias_has_the_testers_voltage():
    settings = station(tester={"voltage_v": 16.0})
    assert simulate(settings, Scene(leakage_w=4)).reading.current_a == -0.25
    assert simulate(settings, Scene(bias=Bias(-12))).reading.voltage_v == -12
