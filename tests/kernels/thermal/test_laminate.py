"""The covers of one cosine mode, against finite differences through their depth."""

import numpy as np
import pytest
from scipy import linalg

from pvhotspot.kernels.thermal.laminate import cover, resistance_m2k_w
from pvhotspot.kernels.thermal.stack import Stack
from support.stations import station

MOUNTING, H_W_M2K, SHEET_W_K = station().mounting, 12.0, 0.02
FACES = MOUNTING.front, MOUNTING.back
K2 = [1.0, 1e3, 1e5, 1e6]


def conductances(face, k2, slices=100):
    """In W/m²K, among nodes from the cell to the outer face."""
    depth_m = np.repeat([layer.thickness_mm / 1e3 / slices for layer in face.layers], slices)
    conductivity = np.repeat([layer.conductivity_w_mk for layer in face.layers], slices)
    across, along = conductivity / depth_m, k2 * conductivity * depth_m / 2
    own = np.append(across + along, H_W_M2K) + np.append(0, across + along)
    return np.diag(own) - np.diag(across, 1) - np.diag(across, -1)


def exact_cover(face, k2):
    matrix = conductances(face, k2)
    rises = -linalg.solve(matrix[1:, 1:], matrix[1:, 0])
    return matrix[0] @ np.append(1, rises), rises[-1], linalg.inv(matrix[1:, 1:])[-1, -1]


@pytest.mark.parametrize("k2", K2)
@pytest.mark.parametrize("face", FACES, ids=["glass", "foil"])
def test_a_cover_is_its_layers(face, k2):
    assert cover(face, np.array(H_W_M2K), np.array(k2)) == pytest.approx(exact_cover(face, k2), rel=1e-3)


def test_even_heat_meets_the_layers_and_the_air_in_series():
    assert resistance_m2k_w(MOUNTING.front) == pytest.approx(0.5e-3 / 0.32 + 3.2e-3)
    admittance = cover(MOUNTING.front, np.array(H_W_M2K), np.array(1e-6)).admittance
    assert 1 / admittance == pytest.approx(resistance_m2k_w(MOUNTING.front) + 1 / H_W_M2K)


@pytest.mark.parametrize("k2", K2)
def test_a_stack_answers_as_the_wafer_between_its_covers(k2):
    stack = Stack(FACES, np.full(2, H_W_M2K), SHEET_W_K)
    (front, _, _), (back, to_back, _) = (exact_cover(face, k2) for face in FACES)
    wafer = 1 / (SHEET_W_K * k2 + front + back)
    found = stack.response(np.array([stack.wafer, stack.back]), stack.wafer, np.array(k2))
    assert found == pytest.approx([wafer, to_back * wafer], rel=0.01)


@pytest.mark.parametrize("cold_at_m", [0.01, np.inf])
def test_a_thinly_covered_wafers_edge_is_a_fin(cold_at_m):
    film = MOUNTING.front.layers[0].model_copy(update={"thickness_mm": 1e-3})
    stack = Stack(
        (MOUNTING.front.model_copy(update={"layers": (film,)}),) * 2, np.full(2, H_W_M2K), SHEET_W_K
    )
    decay = np.sqrt(50**2 + 2 * H_W_M2K / SHEET_W_K)
    found = stack.wafer @ stack.edge_impedance(np.array([50.0]), cold_at_m)[0] @ stack.wafer
    assert found == pytest.approx(np.tanh(decay * cold_at_m) / (SHEET_W_K * decay), rel=1e-3)
