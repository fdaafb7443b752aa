import numpy as np
import pytest

from pvhotspot.kernels.geometry.lens import Lens
from pvhotspot.kernels.geometry.metal import find_metal
from pvhotspot.kernels.geometry.mirror import Mirror
from pvhotspot.kernels.geometry.outline import find_outline
from pvhotspot.kernels.geometry.warmth import measure_warmth
from support.drawing import SHAPE, between, cell_places, noisy, photographed, silicon, usual_pose

MIRROR = -5.0
NOTHING = np.zeros(SHAPE, bool)
Y_MM, X_MM = cell_places(turn_deg=1.0)
INSIDE = np.s_[16:-16, 16:-16]


def dimming(emitting, contrast=6.0, covered=NOTHING):
    picture = noisy(MIRROR + contrast * photographed(silicon(Y_MM, X_MM) * emitting, 0.5))
    outline, found = find_outline(picture, usual_pose(), NOTHING, 8), np.zeros(SHAPE)
    mirror = Mirror.beside(picture, outline, covered, MIRROR)
    warmth = measure_warmth(picture, outline, covered, mirror, 4)
    metal = find_metal(picture, outline, Lens.guessed(0.5), covered, mirror, warmth)
    found.flat[metal.pixels] = metal.dimming
    return found


@pytest.mark.parametrize("contrast", [6.0, -6.0], ids=["warm cell", "cold cell"])
def test_a_busbar_and_a_speck_dim_each_pixel_by_their_share_of_it(contrast):
    lack = 0.9 * (between(X_MM, 30, 31) + (np.hypot(Y_MM - 20, X_MM - 55) < 0.8))
    found, drawn = dimming(1 - lack, contrast)[INSIDE], photographed(lack, 0.5)[INSIDE]
    assert found[drawn > 0.08] == pytest.approx(drawn[drawn > 0.08], abs=0.02)
    assert not found[drawn < 0.01].any()


def test_neither_the_edges_nor_uneven_warmth_are_metal():
    assert not dimming(1.0).any()
    assert dimming(1 + 0.15 * (X_MM - 40) / 40).max() < 0.05  # one side is 15 % dimmer than the middle


@pytest.mark.parametrize("slope", [0.0, 0.15], ids=["evenly warm", "unevenly warm"])
def test_a_dull_patch_is_dim_all_over(slope):
    from_patch_mm = np.hypot(Y_MM - 30, X_MM - 25)
    found = dimming((1 + slope * (X_MM - 40) / 40) * (1 - 0.25 * (from_patch_mm < 14)))
    assert found[photographed(from_patch_mm < 13, 0.5) > 0.999] == pytest.approx(0.25, abs=0.04)


def test_what_is_covered_anyway_is_left_out():
    covered = NOTHING.copy()
    covered[:40] = True
    found = dimming(1 - 0.9 * between(X_MM, 30, 31), covered=covered)
    assert not found[:40].any()
    assert found[40:70].any(axis=1).all()
