import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from pvhotspot.kernels.radiometry.keystone import Rectifier
from pvhotspot.kernels.radiometry.tilt import Pinhole, pixel_grid

DEGREES, MILLIMETRES = st.floats(-30, 30), st.floats(-100, 100)


@given(DEGREES, DEGREES, MILLIMETRES, MILLIMETRES)
def test_a_point_is_seen_as_by_a_camera_that_was_turned_in_space(east_deg, south_deg, x_mm, y_mm):
    turn = Rotation.from_rotvec([-south_deg, east_deg, 0], degrees=True)
    sight_mm = np.array([x_mm, y_mm, 0]) - turn.apply([0, 0, 500])
    right, down, back = turn.inv().apply(sight_mm)
    pixel = np.array([right, down]) * 500 / (0.8 * -back)

    pinhole, length_mm = Pinhole(0.8, 500, (east_deg, south_deg)), np.linalg.norm(sight_mm)
    assert pinhole.to_pixels(x_mm, y_mm) == pytest.approx(pixel, abs=1e-6)
    assert pinhole.to_plane(*pixel) == pytest.approx((x_mm, y_mm), abs=1e-6)
    angle_deg = np.degrees(np.arccos(min(-sight_mm[2] / length_mm, 1)))
    assert pinhole.angle_and_distance(*pixel) == pytest.approx((angle_deg, length_mm), abs=1e-4)


@pytest.mark.parametrize("tilt_deg", [(20, 0), (0, -20), (12, 15)])
def test_a_rectified_spot_keeps_its_place_and_height(tilt_deg):
    pinhole, (columns, rows) = Pinhole(1.0, 400, tilt_deg), pixel_grid((61, 81))

    def spot(x_mm, y_mm):
        return np.exp(-((x_mm - 21) ** 2 + (y_mm + 13) ** 2) / (2 * 1.5**2)).astype(np.float32)

    frame, rectifier = spot(*pinhole.to_plane(columns, rows)), Rectifier(pinhole, rows.shape)
    np.testing.assert_allclose(rectifier.image(frame), spot(columns, rows), atol=0.02)
    assert rectifier.mask(frame == frame.max())[30 - 13, 40 + 21]
