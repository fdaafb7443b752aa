"""The simulated frames against exact solutions of the heat equation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import k1, ndtr

from pvhotspot.acquisition.simulator.exposure import expose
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
)
from support.stations import station

CAPACITY_J_M2K = 2330 * 705 * 150e-6
DIFFUSIVITY_MM2_S = 148 / (2330 * 705) * 1e6
TIME_S = np.arange(18) * 0.005
PULSES_S = np.array([[0.0075, 0.0275], [0.0475, 0.0675]])


def rise_k(scene, cell=None, camera=None, **changes):
    """Through a camera whose counts are kelvins, of a black cell that fills the frame."""
    settings = station(
        cell={"emissivity": 1.0, "conductivity_exponent": 0.0} | (cell or {}),
        camera={"response": {"kind": "power", "scale": 1.0, "exponent": 1.0}} | (camera or {}),
        **changes,
    )
    frames = expose(settings, replace(scene, stage=replace(scene.stage, margin_mm=0)), TIME_S, PULSES_S)
    return frames - frames[0]


def spot(*shunts, **changes):
    return Scene(shunts, leakage_w=0, **changes)


def exact_k(shunts, x_mm, y_mm, pixel_mm=1.0, blur_mm=0.0, lag_s=0.0, time_s=TIME_S):
    """A pixel's mean on an endless sheet: the Green's function, summed over the time that the bias was on."""
    step_s = 2e-6
    age_s = np.arange(step_s / 2, time_s[-1], step_s)
    rate_k_s = 0
    for shunt in shunts:
        width_mm = np.sqrt(shunt.sigma_mm**2 + blur_mm**2 + 2 * DIFFUSIVITY_MM2_S * age_s)
        across, down = (
            ndtr((mm + pixel_mm / 2) / width_mm) - ndtr((mm - pixel_mm / 2) / width_mm)
            for mm in (x_mm - shunt.x_mm, y_mm - shunt.y_mm)
        )
        rate_k_s += shunt.power_w * across * down / (CAPACITY_J_M2K * (pixel_mm / 1e3) ** 2)

    def switched_on_k(since_s):
        past = age_s < since_s
        followed = -np.expm1((age_s[past] - since_s) / lag_s) if lag_s else 1
        return np.sum(rate_k_s[past] * followed) * step_s

    return np.array(
        [sum(switched_on_k(t - on) - switched_on_k(t - off) for on, off in PULSES_S) for t in time_s]
    )


def assert_follows(simulated_k, expected_k):
    assert simulated_k == pytest.approx(expected_k, abs=0.01 * expected_k.max())


@pytest.mark.parametrize("shunt", [Shunt(30.5, 20.5, 2, 0), Shunt(30.9, 20.2, 2, 0.1), Shunt(30, 20, 2, 2)])
def test_a_spot_and_its_neighbours_follow_the_greens_function(shunt):
    frames = rise_k(spot(shunt))
    for column in (30, 31, 33):
        assert_follows(frames[:, 20, column], exact_k([shunt], column + 0.5, 20.5))


def test_a_point_in_a_fine_pixel():
    shunt = Shunt(30.125, 20.125, 2, 0)
    frames = rise_k(spot(shunt), view={"pixel_mm": 0.25})
    assert_follows(frames[:, 80, 120], exact_k([shunt], 30.125, 20.125, pixel_mm=0.25))


def test_an_edge_is_a_mirror():
    shunt = Shunt(0.4, 20.5, 1, 0.1)
    assert_follows(rise_k(spot(shunt))[:, 20, 0], exact_k([shunt, replace(shunt, x_mm=-0.4)], 0.5, 20.5))


def test_a_chamfer_is_a_mirror():
    shunt, image = Shunt(8.5, 8.5, 1, 0.1), Shunt(7.5, 7.5, 1, 0.1)
    frames = rise_k(spot(shunt), cell={"chamfer_mm": 16.0})
    assert_follows(frames[:, 8, 8], exact_k([shunt, image], 8.5, 8.5))


def test_offset_and_turn_put_the_spot_where_geometry_says():
    # 30 mm right of the centre and turned clockwise, so it moves down.
    angle = np.radians(3)
    in_frame = Shunt(40 + 2 + 30 * np.cos(angle), 32 - 1 + 30 * np.sin(angle), 2)
    frames = rise_k(spot(Shunt(70, 32, 2), wafer=Wafer(offset_mm=(2, -1), rotation_deg=3)))
    for row, column in ((32, 71), (32, 72), (33, 71)):
        assert_follows(frames[:, row, column], exact_k([in_frame], column + 0.5, row + 0.5))


def test_blur_and_lag():
    shunt = Shunt(36.2, 24.5, 2, 0)
    frames = rise_k(spot(shunt), camera={"blur_px": 0.7, "lag_ms": 10.0})
    assert_follows(frames[:, 24, 36], exact_k([shunt], 36.5, 24.5, blur_mm=0.7, lag_s=0.01))


def test_conductivity_falls_with_temperature_as_in_a_radial_solution():
    walls_m = np.linspace(0, 0.015, 151)
    areas_m2, start_k = np.pi * np.diff(walls_m**2), 28 + 273.15
    heat_w = -12 * np.diff(np.exp(-(walls_m**2) / (2 * 0.001**2)))

    def warming(_, kelvin):
        conductivity = 148 * ((kelvin[1:] + kelvin[:-1]) / 600) ** -1.3
        inward_w = 2 * np.pi * walls_m[1:-1] * 150e-6 * conductivity * np.diff(kelvin) / walls_m[1]
        return (heat_w + np.diff(np.pad(inward_w, 1))) / (CAPACITY_J_M2K * areas_m2)

    radial_k = solve_ivp(warming, (0, 0.0175), np.full(150, start_k), "LSODA", rtol=1e-6).y[:, -1] - start_k
    offsets_m = np.linspace(-0.475e-3, 0.475e-3, 20)
    expected_k = np.interp(
        np.hypot(offsets_m, offsets_m[:, None]), walls_m[1:] - walls_m[1] / 2, radial_k
    ).mean()
    scene = spot(Shunt(30.5, 20.5, 12, 1.0))
    assert rise_k(scene, cell={"conductivity_exponent": -1.3})[5, 20, 30] == pytest.approx(
        expected_k, rel=0.01
    )
    assert rise_k(scene)[5, 20, 30] < 0.95 * expected_k


@pytest.mark.parametrize("loss_w_m2k", [0.0, 2000.0])
def test_the_cell_holds_the_energy_that_it_was_given(loss_w_m2k):
    scene = Scene((Shunt(0, 0, 1), Shunt(50.3, 40, 2)), (Breakdown(20, 50, 3, 12, 5),), leakage_w=4)
    frames = rise_k(scene, cell={"conductivity_exponent": -1.3}, tester={"heat_loss_w_m2k": loss_w_m2k})
    heated_s = np.concatenate([np.linspace(*pulse, 1000) for pulse in PULSES_S])
    kept = np.exp(-loss_w_m2k / CAPACITY_J_M2K * (TIME_S[-1] - heated_s)).mean()
    assert frames[-1].sum() * 1e-6 * CAPACITY_J_M2K == pytest.approx(10 * 0.04 * kept, rel=0.005)


def test_the_flash_decays():
    frames = rise_k(spot(wafer=Wafer(flash_k=4, cooling_s=0.5)))
    assert frames[:, 5, 5] == pytest.approx(4 * np.expm1(-TIME_S / 0.5), abs=1e-3)


def test_the_scene_overrules_the_settings():
    shunt = Shunt(36.2, 24.5, 2, 0)
    truths = {"optics": Optics(0.7), "detector": Detector(lag_ms=10.0), "wafer": Wafer(thickness_um=120.0)}
    frames = rise_k(spot(shunt, **truths), camera={"blur_px": 0.2, "lag_ms": 3.0})
    assert_follows(frames[:, 24, 36], exact_k([shunt], 36.5, 24.5, blur_mm=0.7, lag_s=0.01) * 150 / 120)


def test_a_gaussian_halo_is_a_second_wider_blur():
    shunt = Shunt(36.2, 24.5, 2, 0)
    frames = rise_k(spot(shunt, optics=Optics(0.5, halo_share=0.3, halo_px=3.0)))
    for column in (36, 42):
        core, halo = (exact_k([shunt], column + 0.5, 24.5, blur_mm=mm) for mm in (0.5, np.hypot(0.5, 3)))
        assert_follows(frames[:, 24, column], 0.7 * core + 0.3 * halo)


def test_an_exposure_is_the_mean_over_its_time():
    shunt = Shunt(30.5, 20.5, 2, 0.1)
    frames = rise_k(spot(shunt), camera={"exposure_ms": 5.0})
    instants = [exact_k([shunt], 30.5, 20.5, time_s=TIME_S + s) for s in (np.arange(10) - 4.5) * 5e-4]
    assert_follows(frames[:, 20, 30], np.mean(instants, axis=0))


@pytest.mark.parametrize("row", [10, 59])
def test_each_row_is_read_at_its_own_time(row):
    shunt, late_s = Shunt(30.5, row + 0.5, 2, 0.1), 0.004 * (row / 63 - 0.5)
    frames = rise_k(spot(shunt), camera={"readout_ms": 4.0, "lag_ms": 8.0})
    heat = [shunt, replace(shunt, y_mm=128 - shunt.y_mm)]
    assert_follows(frames[:, row, 30], exact_k(heat, 30.5, row + 0.5, lag_s=0.008, time_s=TIME_S + late_s))
    even = rise_k(Scene(leakage_w=100), camera={"readout_ms": 4.0})
    rate_k_s = 100 / (CAPACITY_J_M2K * 80 * 64e-6)
    assert even[3, row, 5] == pytest.approx(rate_k_s * (0.0075 + late_s), rel=1e-3)


def test_a_supply_that_rises_and_falls_slowly_is_a_lag():
    shunt = Shunt(30.5, 20.5, 2, 0.1)
    frames = rise_k(spot(shunt, bias=Bias(rise_ms=2.0, fall_ms=2.0)))
    assert_follows(frames[:, 20, 30], exact_k([shunt], 30.5, 20.5, lag_s=0.002))


def test_a_slow_rise_and_a_low_bias_give_less_energy():
    scene = Scene((Shunt(50, 40, 2),), leakage_w=8, bias=Bias(reached=0.5))
    frames = rise_k(scene, tester={"rise_ms": 3.0})
    expected_j = 10 / 4 * 2 * (0.02 - 0.003 * (1 - np.exp(-20 / 3)))
    assert frames[-1].sum() * 1e-6 * CAPACITY_J_M2K == pytest.approx(expected_j, rel=0.005)


@pytest.mark.parametrize("end_mm", [(36.5, 20.5), (35.5, 24.5)])
def test_a_crack_is_a_row_of_spots(end_mm):
    start, along = np.array([30.5, 20.5]), (np.arange(24) + 0.5) / 24
    spots = [Shunt(*(start + share * (end_mm - start)), 3 / 24, 0.15) for share in along]
    frames = rise_k(spot(cracks=(Crack(*start, 3, *end_mm, 0.15),)))
    row = int((20.5 + end_mm[1]) / 2)
    assert_follows(frames[:, row, 33], exact_k(spots, 33.5, row + 0.5))


@pytest.mark.parametrize("turn", [1, 1j, 0.8 + 0.6j])
def test_a_wide_open_crack_is_a_mirror(turn):
    places = [30.5 + 20.5j + turn * each for each in (0, 3j, -12 + 1.5j, 12 + 1.5j)]
    source, image, start, end = ((each.real, each.imag) for each in places)
    crack = Crack(*start, 0, *end, resistance_mm=1e4)
    frames = rise_k(spot(Shunt(*source, 1, 0.1), cracks=(crack,)))
    expected_k = exact_k([Shunt(*each, 1, 0.1) for each in (source, image)], *source)
    # It lies between two nodes, and so up to an eighth of a millimetre off.
    assert frames[:, 20, 30] == pytest.approx(expected_k, abs=0.015 * expected_k.max())


def test_a_ringing_table_moves_the_spot():
    shunt, mode = Shunt(30.5, 20.5, 2, 0.1), Ringing(0.4, 30.0, 0.1, 50.0, direction_deg=60.0)
    frames = rise_k(spot(shunt, stage=Stage(ringing=(mode,)), optics=Optics(0.5)))
    for number in (3, 5, 12):
        moved = 0.4 * np.exp(-TIME_S[number] / 0.1) * np.cos(60 * np.pi * TIME_S[number] + np.radians(50))
        expected_k = exact_k([shunt], 31.5 - moved / 2, 21.5 - moved * np.sqrt(0.75), blur_mm=0.5)
        assert frames[number, 21, 31] == pytest.approx(expected_k[number], rel=0.01)


def still(scene, **changes):
    """Frames of a black cell that reads 1 over a background of 0. It fills columns 8 to 87."""
    camera = {"response": {"kind": "power", "scale": 1.0, "exponent": 1.0}} | changes.pop("camera", {})
    settings = station(cell={"emissivity": 1.0} | changes.pop("cell", {}), camera=camera, **changes)
    scene = replace(scene, wafer=replace(scene.wafer, temperature_c=32.0))
    return (expose(settings, scene, TIME_S, PULSES_S[:0]) - 295.15) / 10


def edge(inside_px, blur_px):
    """A blurred step, averaged over pixels whose centres lie this far inside it."""
    return ndtr((np.asarray(inside_px)[..., None] + np.linspace(-0.495, 0.495, 100)) / blur_px).mean(axis=-1)


@pytest.mark.parametrize("blur_px", [0.4, 1.2])
def test_an_edge_is_blurred_before_the_pixels_average_it(blur_px):
    frames = still(Scene(wafer=Wafer(offset_mm=(0.3, 0)), optics=Optics(blur_px)))
    assert frames[0, 40, :20] == pytest.approx(edge(np.arange(20) - 7.8, blur_px), abs=0.004)


@pytest.mark.parametrize(("blur_px", "aliased"), [(0.35, 0.008), (0.6, 0.004)])
def test_defocus_spreads_an_edge_over_an_ellipse(blur_px, aliased):
    """Along an axis, an ellipse's light lies under half a circle."""
    optics, places = Optics(blur_px, defocus_px=(2.5, 1.2)), np.linspace(-1, 1, 101)
    frame = still(Scene(wafer=Wafer(offset_mm=(0.3, 0.3)), optics=optics))[0]
    for line, half_axis_px in zip((frame[40, :20], frame[:20, 48]), optics.defocus_px, strict=True):
        edges = edge(np.arange(20)[:, None] - 7.8 + half_axis_px * places, blur_px)
        assert line == pytest.approx(np.average(edges, 1, np.sqrt(1 - places**2)), abs=aliased)


def test_an_edge_exclusion_is_a_second_step():
    wafer, inside_px = (
        Wafer(offset_mm=(0.3, 0), exclusion_mm=0.6, exclusion_emissivity=0.3),
        np.arange(20) - 7.8,
    )
    expected = 0.3 * edge(inside_px, 0.5) + 0.7 * edge(inside_px - 0.6, 0.5)
    assert still(Scene(wafer=wafer, optics=Optics(0.5)))[0, 40, :20] == pytest.approx(expected, abs=0.004)


def test_each_edge_and_spot_has_the_blur_of_its_place():
    optics, corner_px = Optics(0.7, field_curvature=0.3, field_tilt=(0.4, -0.2)), np.hypot(48, 40)

    def blur_px(right_px, down_px, corner_px):
        right, down = right_px / corner_px, down_px / corner_px
        return 0.7 * (1 + 0.3 * (right**2 + down**2) + 0.4 * right - 0.2 * down)

    frame, columns = still(Scene(optics=optics))[0], np.r_[4:12, 84:92]
    blurs_px = blur_px(columns - 47.5, 20 - 39.5, corner_px)[:, None]
    assert frame[20, columns] == pytest.approx(edge(40 - np.abs(columns - 47.5), blurs_px), abs=0.004)
    shunt = Shunt(66.2, 18.5, 2, 0)
    expected_k = exact_k([shunt], 66.5, 18.5, blur_mm=blur_px(26.2, -13.5, np.hypot(40, 32)))
    assert_follows(rise_k(spot(shunt, optics=optics))[:, 18, 66], expected_k)


def test_fingers_dim_the_cell_by_their_area_and_grain_scatters_it():
    inner = np.s_[0, 12:68, 9:87]
    fingered = still(Scene(wafer=Wafer(finger_pitch_mm=2.0, finger_width_mm=0.1, offset_mm=(0.5, 0))))[inner]
    assert fingered[0, :4] == pytest.approx([0.91, 1, 0.91, 1], abs=1e-3)
    assert np.log(still(Scene(wafer=Wafer(grain=0.02)))[inner]).std() == pytest.approx(0.02, rel=0.1)


def test_an_exponential_halo_spreads_an_edge_as_its_bessel_function_says():
    frames = still(Scene(optics=Optics(0, 0.2, 2.0, "exponential")))
    scale = 2 / np.sqrt(3)
    for column in (2, 5):
        beyond = quad(lambda x: x * k1(x) / np.pi, (7.5 - column) / scale, 50)[0]
        assert frames[0, 40, column] == pytest.approx(0.2 * beyond, rel=0.05)


def test_a_bolometer_sees_the_ringing_late_and_row_by_row():
    stage = Stage(ringing=(Ringing(0.3, 20.0, 0.5, direction_deg=0),))
    camera = {"lag_ms": 8.0, "readout_ms": 4.0, "exposure_ms": 4.0, "blur_px": 0.6}
    frames, ago_s = still(Scene(stage=stage), camera=camera), np.arange(5e-6, 0.1, 1e-5)
    for row in (15, 65):
        read_s = TIME_S[:, None] + 0.004 * (row / 79 - 0.5) + np.linspace(-0.0018, 0.0018, 10)
        then_s = read_s[..., None] - ago_s
        moved_px = 0.3 * np.exp(-then_s / 0.5) * np.cos(40 * np.pi * then_s)
        sensed_px = np.average(moved_px, axis=2, weights=np.exp(-ago_s / 0.008)).mean(axis=1)
        assert frames[:, row, 8] == pytest.approx(edge(0.5 - sensed_px, 0.6), abs=0.003)


def test_a_chuck_stays_in_place_behind_the_cell():
    scene = Scene(
        wafer=Wafer(offset_mm=(1.0, 0.0)), stage=Stage(chuck_mm=3.4, support_c=25.0), optics=Optics(0.7)
    )
    right_px = np.arange(96) - 47.5
    cell, chuck = edge(40 - np.abs(right_px - 1), 0.7), edge(43.4 - np.abs(right_px), 0.7)
    assert still(scene)[0, 40] == pytest.approx(0.7 * cell + 0.3 * chuck, abs=0.005)


def test_belts_show_beside_the_cell_and_not_through_it():
    scene = Scene(
        stage=Stage(belts_y_mm=(-15.0, 20.0), belt_width_mm=9.0, support_c=25.0), optics=Optics(0.7)
    )
    down_px, picture = np.arange(80) - 39.5, still(scene)[0]
    belts = sum(edge(4.5 - np.abs(down_px - at_px), 0.7) for at_px in (-15, 20))
    assert picture[:, 2] == pytest.approx(0.3 * belts, abs=0.005)
    assert picture[:, 48] == pytest.approx(edge(32 - np.abs(down_px), 0.7), abs=0.005)


def test_a_support_that_is_turned_a_quarter_has_its_belts_run_down():
    stage = Stage(belts_y_mm=(20.0,), belt_width_mm=9.0, support_c=25.0, support_deg=90.0)
    belt = edge(4.5 - np.abs(np.arange(96) - 47.5 + 20), 0.7)
    assert still(Scene(stage=stage, optics=Optics(0.7)))[0, 2] == pytest.approx(0.3 * belt, abs=0.005)


def test_a_barrel_bends_the_edges_and_the_bars():
    stage = Stage(bars_y_mm=(20.0,), bar_width_mm=2.0, bars_c=22.0)
    frame = still(Scene(stage=stage, optics=Optics(0.4, distortion=-0.05)))[0]

    def seen_px(true_px, aside_px):
        return brentq(lambda px: px / (1 - 0.05 * (px**2 + aside_px**2) / (48**2 + 40**2)) - true_px, 0, 50)

    for row in (15, 40):
        assert frame[row, 48:].sum() == pytest.approx(seen_px(40, row - 39.5), abs=0.02)
    for column in (15, 48):
        dark = 1 - frame[55:65, column]
        centre_px = np.average(np.arange(55, 65) - 39.5, weights=dark)
        assert centre_px == pytest.approx(seen_px(20, column - 47.5), abs=0.03)


@pytest.mark.parametrize(
    ("side", "square"), [("top", (0, 1)), ("bottom", (2, 3)), ("left", (0, 2)), ("right", (1, 3))]
)
def test_a_half_cell_has_two_chamfers(side, square):
    frame = still(Scene(), cell={"chamfer_mm": 6.0, "cut_edge": side})[0]
    corners = frame[[8, 8, 71, 71], [8, 87, 8, 87]]
    assert corners == pytest.approx([float(corner in square) for corner in range(4)], abs=1e-3)


def test_a_speck_dims_its_own_area_and_the_heat_beneath():
    dimmed = still(Scene()) - still(
        Scene(wafer=Wafer(specks=(Speck(30.3, 20.6, 0.7, 0.2),)), optics=Optics(0))
    )
    assert dimmed[0].sum() == pytest.approx(0.8 * np.pi * 0.7**2, rel=0.03)
    shunt = Shunt(30.5, 20.5, 2, 0.1)
    frames = rise_k(spot(shunt, wafer=Wafer(specks=(Speck(30.5, 20.5, 0.9, 0.2),))))
    assert_follows(frames[:, 20, 30], 0.2 * exact_k([shunt], 30.5, 20.5))


def test_a_bolometer_has_been_following_the_flash_before_the_first_frame():
    frames = rise_k(spot(wafer=Wafer(flash_k=4, cooling_s=5)), camera={"lag_ms": 10.0})
    assert frames[:, 5, 5] == pytest.approx(4 * np.expm1(-TIME_S / 5) / (1 - 0.01 / 5), abs=5e-4)
