"""The true answer against exact solutions, a radial solver and a finer mesh."""

import numpy as np
import pytest
from pvlib.pvsystem import singlediode, v_from_i
from scipy.constants import Stefan_Boltzmann
from scipy.integrate import solve_bvp
from scipy.optimize import brentq
from scipy.special import j0, k0

from pvhotspot.acquisition.simulator.scene import Bias, Breakdown, Crack, Scene, Shunt, Wafer
from pvhotspot.acquisition.simulator.shadow import TrueSubstring
from pvhotspot.acquisition.simulator.truth import true_answer
from pvhotspot.config import InputError
from pvhotspot.config.module import Module
from support.stations import BARE, FOIL, GLASS, station

AMBIENT_C, AMBIENT_K = 30.0, 303.15
SHEET_W_K = 148 * 150e-6
LARGE = {"width_mm": 300.0, "height_mm": 300.0}
LINEAR = {"convection_w_m2k": 25.0}
_OFFSETS_M = (np.arange(100) - 49.5) * 1e-5
PIXEL_X_M, PIXEL_Y_M = np.meshgrid(_OFFSETS_M, _OFFSETS_M)


def linear_station(front=LINEAR, back=LINEAR, **cell):
    return station(
        cell=LARGE | {"conductivity_exponent": 0.0} | cell, mounting={"front": front, "back": back}
    )


def bessel_k(beside_m=0.0, above_m=0.0):
    """One watt at a point of an endless bare sheet, averaged over a pixel."""
    radius_m = np.hypot(PIXEL_X_M + beside_m, PIXEL_Y_M + above_m)
    return k0(radius_m * np.sqrt(50 / SHEET_W_K)).mean() / (2 * np.pi * SHEET_W_K)


def bare_loss_w_m2(rise_k):
    return (4 + 1.3 * np.abs(rise_k) ** 0.25) * rise_k + 0.7 * Stefan_Boltzmann * (
        (AMBIENT_K + rise_k) ** 4 - AMBIENT_K**4
    )


def test_a_point_on_a_bare_sheet_follows_the_bessel_function():
    truth = true_answer(linear_station(), Scene((Shunt(140.3, 155.8, 1, 0),), leakage_w=0))
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(bessel_k(), rel=0.005)
    assert (truth.x_mm, truth.y_mm) == pytest.approx((140.3, 155.8), abs=0.1)
    assert truth.max_back_c == truth.max_cell_c


def test_a_point_on_an_edge_meets_its_mirror_image():
    truth = true_answer(linear_station(), Scene((Shunt(300, 150, 1, 0),), leakage_w=0))
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(2 * bessel_k(0.5e-3), rel=0.01)


def test_a_point_on_a_chamfer_meets_its_mirror_image():
    lossy = {"convection_w_m2k": 100.0}  # so that the chamfer's ends are out of reach
    truth = true_answer(
        linear_station(lossy, lossy, chamfer_mm=75.0), Scene((Shunt(37.5, 37.5, 1, 0),), leakage_w=0)
    )
    radius_m = np.hypot(PIXEL_X_M + 0.5e-3, PIXEL_Y_M + 0.5e-3)
    expected_k = k0(radius_m * np.sqrt(200 / SHEET_W_K)).mean() / (np.pi * SHEET_W_K)
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(expected_k, rel=0.01)


def test_a_laminate_follows_the_hankel_transform():
    wavenumber = np.geomspace(0.01, 2e4, 4000)

    def admittance_and_transfer(face):
        admittance, transfer = 25.0, 1.0
        for layer in reversed(face["layers"]):
            depth, own = wavenumber * layer["thickness_mm"] / 1e3, wavenumber * layer["conductivity_w_mk"]
            transfer = transfer / (np.cosh(depth) + admittance / own * np.sinh(depth))
            admittance = own * (admittance + own * np.tanh(depth)) / (own + admittance * np.tanh(depth))
        return admittance, transfer

    (front, _), (back, transfer) = admittance_and_transfer(GLASS), admittance_and_transfer(FOIL)
    pixel = j0(wavenumber[:, None] * np.hypot(PIXEL_X_M, PIXEL_Y_M)[2::5, 2::5].ravel()).mean(axis=1)
    spectrum = (
        2 * pixel * np.exp(-((wavenumber * 0.3e-3) ** 2) / 2) / (SHEET_W_K * wavenumber**2 + front + back)
    )
    cell_k, back_k = (
        np.trapezoid(part * wavenumber, wavenumber) / (2 * np.pi) for part in (spectrum, spectrum * transfer)
    )

    settings = linear_station(LINEAR | {"layers": GLASS["layers"]}, LINEAR | {"layers": FOIL["layers"]})
    truth = true_answer(settings, Scene((Shunt(150, 150, 2, 0.3),), leakage_w=0))
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(cell_k, rel=0.006)
    assert truth.max_back_c - AMBIENT_C == pytest.approx(back_k, rel=0.006)


def test_even_heat_balances_the_faces_losses():
    def through_w_m2(face, cell_k):
        resistance = sum(layer["thickness_mm"] / 1e3 / layer["conductivity_w_mk"] for layer in face["layers"])
        return bare_loss_w_m2(brentq(lambda k: k + resistance * bare_loss_w_m2(k) - cell_k, 0, cell_k))

    area_m2 = (80 * 64 - 2 * 8**2) * 1e-6
    expected_k = brentq(lambda k: through_w_m2(GLASS, k) + through_w_m2(FOIL, k) - 15 / area_m2, 1, 500)
    truth = true_answer(
        station(cell={"chamfer_mm": 8.0}, mounting={"even_heating_w": 10.0}), Scene(leakage_w=5)
    )
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(expected_k, rel=0.003)


def test_both_nonlinearities_agree_with_a_radial_solution():
    def slopes(log_radius, state):
        """Of the rise, and of the heat that has been lost inside this radius."""
        radius_m, (rise_k, lost_w) = np.exp(log_radius), state
        outward_w = -4 * np.expm1(-(radius_m**2) / (2 * 0.5e-3**2)) - lost_w
        sheet_w_k = SHEET_W_K * ((AMBIENT_K + rise_k) / 300) ** -1.3
        return np.array(
            [-outward_w / (2 * np.pi * sheet_w_k), 4 * np.pi * radius_m**2 * bare_loss_w_m2(rise_k)]
        )

    log_radius = np.linspace(np.log(1e-6), np.log(0.3 / np.sqrt(np.pi)), 200)
    radial = solve_bvp(
        slopes, lambda centre, rim: (centre[1], rim[1] - 4), log_radius, np.full((2, 200), 4.0)
    )
    assert radial.success
    expected_k = radial.sol(np.log(np.hypot(PIXEL_X_M, PIXEL_Y_M)).ravel())[0].mean()
    settings = station(cell=LARGE, mounting={"front": BARE, "back": BARE})
    truth = true_answer(settings, Scene((Shunt(150, 150, 4, 0.5),), leakage_w=0))
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(expected_k, rel=0.006)


@pytest.mark.parametrize(
    "scene", [Scene((Shunt(3, 3.4, 1.2, 0.1),)), Scene(breakdowns=(Breakdown(30, 30, 6),))]
)
def test_a_finer_mesh_changes_little(scene):
    settings = station(cell={"chamfer_mm": 6.0})
    usual, finer = (true_answer(settings, scene, refine) for refine in (1, 1.6))
    assert usual.max_cell_c - AMBIENT_C == pytest.approx(finer.max_cell_c - AMBIENT_C, rel=0.006)
    assert usual.max_back_c - AMBIENT_C == pytest.approx(finer.max_back_c - AMBIENT_C, rel=0.006)


def test_weather_is_refused_rather_than_ignored():
    outdoors = {"wind_m_s": 1.0, "tilt_deg": 30.0, "sky_c": 0.0, "ground_c": 20.0}
    with pytest.raises(InputError, match="outdoors"):
        true_answer(station(mounting={"outdoors": outdoors}), Scene())
    with pytest.raises(InputError, match=r"neighbours\], cell.reverse_current_per_k"):
        changes = {"mounting": {"neighbours": {"gap_mm": 2.0}}, "cell": {"reverse_current_per_k": 0.003}}
        true_answer(station(**changes), Scene())


def test_the_square_and_the_thickness_are_the_true_ones_whatever_the_pixels():
    settings = station(
        cell=LARGE | {"conductivity_exponent": 0.0, "thickness_um": 190.0},
        mounting={"front": LINEAR, "back": LINEAR},
        view={"pixel_mm": 2.5},
        limits={"spot_mm": 1.0},
    )
    scene = Scene((Shunt(140.3, 155.8, 1, 0),), leakage_w=0, wafer=Wafer(thickness_um=150.0))
    assert true_answer(settings, scene).max_cell_c - AMBIENT_C == pytest.approx(bessel_k(), rel=0.005)


def test_a_leaking_edge_is_a_fin():
    truth = true_answer(linear_station(), Scene(cracks=(Crack(0, 0, 10, 300, 0, 0),), leakage_w=0))
    length_m = np.sqrt(SHEET_W_K / 50)
    expected_k = 10 / 0.3 / 50 * -np.expm1(-1e-3 / length_m) / 1e-3
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(expected_k, rel=0.005)


@pytest.mark.parametrize("turn", [1, np.exp(0.5j)])
def test_a_crack_beside_a_line_of_heat_reflects_a_share_of_it(turn):
    """Two fins, joined by a resistance."""

    def line(aside_mm, power_w, resistance_mm):
        start, end = (150 + 150j + turn * complex(along_mm, aside_mm) for along_mm in (-30, 30))
        return Crack(start.real, start.imag, power_w, end.real, end.imag, 0.3, resistance_mm)

    lossy = {"convection_w_m2k": 500.0}  # so that the ends are out of reach
    length_mm, settings = 1e3 * np.sqrt(SHEET_W_K / 1000), linear_station(lossy, lossy)
    whole_c, cracked_c = (
        true_answer(settings, Scene(cracks=(line(0, 10, 0), line(2, 0, mm)), leakage_w=0)).max_cell_c
        for mm in (0, 6)
    )
    reflected_k = 10 / 0.06 / (2 * length_mm) * 6 / (6 + 2 * length_mm) * np.exp(-4 / length_mm)
    assert cracked_c - whole_c == pytest.approx(reflected_k, abs=0.015 * (whole_c - AMBIENT_C))


def test_a_crack_leaves_the_laminate_whole():
    shunt, across = Shunt(39, 32, 1, 0.3), Crack(40, -1, 0, 40, 65, resistance_mm=1e4)
    whole_c, cracked_c = (
        true_answer(station(), Scene((shunt,), cracks=c)).max_cell_c for c in ((), (across,))
    )
    halved_c = true_answer(station(cell={"width_mm": 40.0}), Scene((shunt,))).max_cell_c
    assert whole_c + 10 < cracked_c < halved_c - 10


def test_fifty_shunts_add_up_and_the_hottest_need_not_be_the_strongest():
    places_mm = np.random.default_rng(0).normal(150, 4, (49, 2))
    shunts = [Shunt(150.3, 150.2, 0.15, 0), *(Shunt(x, y, 0.02, 0) for x, y in places_mm[:39])]
    shunts += [
        Shunt(x + 70, 150 + 20 * (number - 4.5), 0.16, 0) for number, (x, _) in enumerate(places_mm[39:])
    ]
    truth = true_answer(linear_station(), Scene(tuple(shunts), leakage_w=0))
    expected_k = sum(
        shunt.power_w * bessel_k((truth.x_mm - shunt.x_mm) / 1e3, (truth.y_mm - shunt.y_mm) / 1e3)
        for shunt in shunts
    )
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(expected_k, rel=0.006)
    assert (truth.x_mm, truth.y_mm) == pytest.approx((150.3, 150.2), abs=0.5)


DIODE = 2.1, 1e-11, 0.01, np.inf, 0.027  # pvlib's five parameters


def module_table(parallel=1, **changes):
    sheet = {key: float(value) for key, value in singlediode(*DIODE).items()}
    currents = {"isc_a": sheet["i_sc"], "imp_a": sheet["i_mp"], "string_current_a": parallel * sheet["i_mp"]}
    circuit = {"cells_per_bypass": 20, "bypass_v": 0.5, "parallel_substrings": parallel}
    return currents | circuit | {"voc_v": sheet["v_oc"], "vmp_v": sheet["v_mp"]} | changes


def reverse_v(share, ohm, parallel=1):
    """Of an ohmic cell, with pvlib's diodes."""

    def lit_v(current_a):
        return v_from_i(current_a, *DIODE) if current_a < DIODE[0] else -1e3

    string_a = module_table(parallel)["string_current_a"]

    def surplus_v(volts):
        current_a = (1 - share) * DIODE[0] + volts / ohm
        across_v = 20 * lit_v(string_a - current_a) if parallel == 2 else -0.5
        return 19 * lit_v(current_a) - volts - max(across_v, -0.5) if current_a < string_a else -1

    return brentq(surplus_v, 0, 50) if surplus_v(0) > 0 else 0


@pytest.mark.parametrize("parallel", [1, 2])
@pytest.mark.parametrize("share", [0.02, 0.15, 0.6, 1.0])
def test_the_operating_point_is_that_of_pvlibs_diodes(parallel, share):
    substring = TrueSubstring(Module(**module_table(parallel)), Scene(leakage_w=144 / 60))
    expected_v = reverse_v(share, 60, parallel)
    assert substring.operating_point(share) == pytest.approx(
        (expected_v, expected_v / 60), rel=0.002, abs=1e-9
    )


def test_breakdown_holds_the_voltage():
    substring = TrueSubstring(Module(**module_table(breakdown_v=4.0)), Scene(bias=Bias(-3.0)))
    assert substring.operating_point(1.0)[0] == 4.0
    assert substring.operating_point(1.0)[1] > 1.9


def test_the_worst_shadow_over_an_evenly_leaking_strip():
    """The lit end of a fin with adiabatic ends, for every share."""
    length_m, area_m2, per_m = 0.08, 0.08 * 0.064, np.sqrt(50 / SHEET_W_K)

    def lit_end_k(share):
        volts = reverse_v(share, 144)
        lit_w = volts * DIODE[0] + 900 * area_m2
        reach = 1 - np.sinh(per_m * length_m * share) / np.sinh(per_m * length_m)
        return (volts**2 / 144 + lit_w * reach) / (50 * area_m2)

    settings = station(
        cell={"conductivity_exponent": 0.0}, mounting={"front": LINEAR, "back": LINEAR}, module=module_table()
    )
    truth = true_answer(settings, Scene(leakage_w=1))
    assert truth.max_cell_c - AMBIENT_C == pytest.approx(
        max(map(lit_end_k, np.linspace(0, 1, 201))), rel=0.003
    )
