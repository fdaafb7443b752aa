import numpy as np
import pytest

from pvhotspot.kernels.inversion.calibration import Calibrated, Estimate
from pvhotspot.kernels.inversion.power import fit_power, power_field, undetectable_w
from pvhotspot.kernels.inversion.preprocess import ABOVE_NOISE
from support.exact_heat import AS_STATED, GRIDS, setup_of, source_frames

SHUNTS = [(15.3, 20.6, 1.0, 0.2), (45.5, 60.1, 0.6, 0.5), (0.8, 50.0, 0.2, 0.3)]  # y, x, power and sigma


def seen_of(shunts, **view):
    return fit_power(setup_of(sum(source_frames(*each) for each in shunts), 0.01, **view), GRIDS, AS_STATED)


def test_each_shunt_gets_one_source_with_its_place_and_power():
    seen = seen_of(SHUNTS)
    found = [(1e3 * y_m[0], 1e3 * x_m[0], w[0]) for y_m, x_m, _, w in (fit.sources for fit in seen.fits)]
    assert np.array(found)[:, :2] == pytest.approx(np.array(SHUNTS)[:, :2], abs=0.05)
    assert np.array(found)[:, 2] == pytest.approx([1.0, 0.6, 0.2], rel=0.03)
    assert (seen.in_spots_w.value, seen.smooth.total_w.value) == pytest.approx((1.8, 1.8), rel=0.02)


def test_two_shunts_in_one_window_do_not_count_twice():
    seen = seen_of([(30.5, 40.5, 1.0, 0.2), (30.5, 44.5, 0.8, 0.2)])
    assert 0.95 < seen.in_spots_w.value < 1.83
    assert seen.smooth.total_w.value == pytest.approx(1.8, rel=0.03)


def test_the_field_has_the_testers_total_and_the_spots_have_the_gain():
    calibrated = Calibrated(Estimate(1.1, 0.0), Estimate(3.0, 0.0), Estimate(0.95, 0.0), 0.0)
    field = power_field(seen_of(SHUNTS[:1]), calibrated, GRIDS, thickness=1.2)
    assert field.smooth[0, 0] * 0.064 * 0.080 == pytest.approx(3.0)
    assert field.spots[0].sources.power_w.sum() == pytest.approx(1.1, rel=0.02)
    assert field.thickness == pytest.approx(1.2 * 0.95)


def test_the_strongest_source_that_a_bar_can_hide_just_stays_in_the_noise():
    bar = {"hidden_rows": [[40, 45]]}  # from 28 to 34 mm
    seen = seen_of(SHUNTS[:1], **bar)
    hidden = setup_of(source_frames(31.0, 40.5, undetectable_w(seen), 0.0), 1e-5, **bar).data
    assert hidden.strength.max() / seen.setup.data.noise == pytest.approx(ABOVE_NOISE, rel=0.1)
    assert undetectable_w(seen_of(SHUNTS[:1])) == 0
