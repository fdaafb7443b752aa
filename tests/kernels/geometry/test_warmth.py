import numpy as np
import pytest

from pvhotspot.kernels.geometry.mirror import Mirror
from pvhotspot.kernels.geometry.outline import find_outline
from pvhotspot.kernels.geometry.warmth import beyond_texture, measure_warmth
from support.drawing import SHAPE, between, cell_places, noisy, photographed, silicon, usual_pose

MIRROR = -5.0
NOTHING = np.zeros(SHAPE, bool)
Y_MM, X_MM = cell_places(turn_deg=1.0)
INSIDE = np.s_[16:-16, 16:-16]
UNEVEN = 1 + 0.1 * (X_MM - 40) / 40 - 0.08 * ((Y_MM - 32) / 32) ** 2


def warmth_of(emitting, contrast=6.0):
    """And the cell's usual contrast, over the one drawn."""
    picture = noisy(MIRROR + contrast * photographed(silicon(Y_MM, X_MM) * emitting, 0.5))
    outline = find_outline(picture, usual_pose(), NOTHING, 8)
    return measure_warmth(picture, outline, NOTHING, Mirror.beside(picture, outline, NOTHING, MIRROR), 4), (
        outline.cell - MIRROR
    ) / contrast


@pytest.mark.parametrize("contrast", [6.0, -6.0], ids=["warm cell", "cold cell"])
@pytest.mark.parametrize(
    "lack",
    [0.0, 0.9 * between(X_MM % 10, 4, 5), 0.2 * (np.hypot(Y_MM - 30, X_MM - 25) < 15)],
    ids=["bare", "busbars", "a dull patch"],
)
def test_the_warmth_is_the_bare_silicon_s(lack, contrast):
    warmth, usual = warmth_of(UNEVEN * (1 - lack), contrast)
    found = usual * warmth.at(*np.indices(SHAPE))
    np.testing.assert_allclose(found[INSIDE], photographed(UNEVEN, 0.5)[INSIDE], atol=0.025)


def test_only_the_dim_side_of_a_cell_is_in_doubt():
    even, sloped = (warmth_of(1 + slope * (X_MM - 40) / 40)[0] for slope in (0.0, 0.15))
    assert even.dullness(44, 22) == pytest.approx(0, abs=1e-9)
    assert sloped.dullness(44, 82) == pytest.approx(0, abs=1e-9)
    # 30 mm left of the middle, against the brightest fifth, which begins 22 mm right of it.
    assert sloped.dullness(44, 22) == pytest.approx((1 + 0.15 * 22 / 40) / (1 - 0.15 * 30 / 40) - 1, abs=0.03)


def test_texture_is_not_dullness():
    assert beyond_texture(np.array([1.2, 1.0, 0.97, 0.7])) == pytest.approx([1, 1, 1, 0.7], abs=1e-3)
