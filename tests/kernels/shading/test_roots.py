import numpy as np
import pytest

from pvhotspot.kernels.shading.roots import bisect


def test_each_element_finds_its_own_root_or_stops_at_its_bracket():
    cubes = np.array([-1, 1e-3, 2, 26, 100])
    assert bisect(lambda x: x**3 > cubes, 0.0, 3.0) == pytest.approx(np.cbrt(cubes).clip(0, 3), abs=1e-14)
