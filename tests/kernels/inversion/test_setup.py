from dataclasses import replace

import pytest

from support.drawing import SHAPE
from support.exact_heat import AS_STATED, MARGIN_PX, setup_of, source_frames


@pytest.mark.parametrize("distance_mm", [2, 3, 4])
def test_the_signal_beside_a_point_source_is_that_of_greens_function(distance_mm):
    setup = setup_of(source_frames(30.5, 40.5, 1.0, 0.0), 1e-5)
    shown = setup.data.strength[MARGIN_PX + 30, MARGIN_PX + 40 + distance_mm]
    assert setup.point_signal(distance_mm / 1e3, AS_STATED.mean) == pytest.approx(shown, rel=0.04)


def test_heat_in_a_row_that_is_read_later_seems_to_come_earlier():
    setup = replace(setup_of(source_frames(53.5, 40.5, 1.0, 0.5), 0.02), readout_s=0.016)
    later_s = 0.016 * ((MARGIN_PX + 53) / (SHAPE[0] - 1) - 0.5)
    assert setup.at_heat(AS_STATED.mean).late_s == pytest.approx(-later_s, rel=0.01)
