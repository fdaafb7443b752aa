import numpy as np
import pytest
from scipy import ndimage

from pvhotspot.kernels.calibration.robust import local_median, scatter


def test_a_few_wild_values_leave_the_scatter():
    residuals = np.random.default_rng(0).normal(0, 3, 20_000)
    residuals[::100] = 1e6
    assert scatter(residuals) == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize("reach", [1, 3])
def test_the_local_median_is_scipys(reach):
    image = np.random.default_rng(0).normal(size=(9, 14)).astype(np.float32)
    assert (local_median(image, reach) == ndimage.median_filter(image, 2 * reach + 1, mode="mirror")).all()
