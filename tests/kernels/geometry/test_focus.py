import numpy as np
import pytest
from scipy import stats

from pvhotspot.kernels.geometry.focus import BOW_SD, FOCUS_SD, Focus

SHAPE = (61, 81)
CORNER_PX = np.hypot(*SHAPE) / 2


def focus(shares, sd):
    return Focus(SHAPE, np.zeros(4), np.array(shares), sd**2 * np.eye(4))


def test_a_tilt_softens_one_side_and_a_curved_field_both():
    tilted, curved, reach = focus([0, 0.2, 0, 0], 0), focus([0, 0, 0.3, 0.3], 0), 40 / CORNER_PX
    for column, side in ((0, -1), (40, 0), (80, 1)):
        assert tilted.at(30, column) == pytest.approx((np.exp(0.2 * side * reach), BOW_SD))
        assert curved.at(30, column)[0] == pytest.approx(np.exp(0.3 * (side * reach) ** 2))


def test_the_blur_is_known_least_far_from_where_it_was_measured():
    sds = [focus([0, 0, 0, 0], 0.1).at(30, column)[1] for column in (40, 60, 80)]
    assert sds[0] < sds[1] < sds[2]


@pytest.mark.parametrize("tilt", [0.02, 0.15, 0.2, 0.4])
def test_an_uneven_focus_counts_by_its_odds_against_an_even_one(tilt):
    measured, sd = np.array([0, tilt, 0, 0]), 0.05
    uneven, even = (stats.norm.pdf(measured, 0, each).prod() for each in (np.hypot(sd, FOCUS_SD), sd))
    variances = 1 / (sd**-2 + FOCUS_SD**-2)
    posterior = Focus(SHAPE, np.zeros(4), variances * measured / sd**2, np.diag(variances))
    assert posterior.or_even().shares == pytest.approx(uneven / (uneven + even) * posterior.shares)
