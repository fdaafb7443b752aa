import numpy as np
import pytest

from pvhotspot.kernels.radiometry.neighbours import filled


def test_a_lone_pixel_on_a_slope_is_restored_and_the_middle_of_a_cluster_is_left():
    slope, unknown = np.add.outer(np.arange(12.0), 3 * np.arange(12.0)), np.zeros((12, 12), bool)
    unknown[2, 3] = unknown[6:9, 6:9] = True
    found = filled(np.where(unknown, -1, slope), unknown)
    assert (found[2, 3], found[7, 7]) == pytest.approx((slope[2, 3], -1))
    assert found[6, 7] == pytest.approx(slope[5, 7])
    np.testing.assert_array_equal(found[~unknown], slope[~unknown])
