import numpy as np
import pytest
from scipy import ndimage

from pvhotspot.kernels.calibration.errors import FitError
from pvhotspot.kernels.calibration.noise import measure_noise


def frames_with(count, white, row=0.0, column=0.0, frame=0.0, seed=0):
    random = np.random.default_rng(seed)
    shapes = (48, 56), (48, 1), (1, 56), (1, 1)
    parts = zip((white, row, column, frame), shapes, strict=True)
    return 5000 + sum(random.normal(0, size, (count, *shape)) for size, shape in parts)


def test_the_parts_are_told_apart_in_a_scene_that_drifts():
    drift = np.arange(400)[:, None, None] * np.linspace(0, 0.5, 56)
    noise = measure_noise(frames_with(400, 3.4, 2.0, 0.5, 1.0) + drift, 16383)
    assert (noise.white, noise.row, noise.column) == pytest.approx((3.4, 2.0, 0.5), rel=0.04)
    assert noise.frame == pytest.approx(1.0, rel=0.12)
    assert noise.pixel == pytest.approx(np.linalg.norm([3.4, 2.0, 0.5, 1.0]), rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_a_short_burst_reads_true_and_has_no_bad_pixels(seed):
    noise = measure_noise(frames_with(8, 4.0, seed=seed), 16383)
    assert (noise.pixel, noise.white) == pytest.approx((4, 4), rel=0.025)
    assert not noise.all_bad.any()


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_box_filter_shows_in_the_neighbours_correlation_and_a_warm_spot_does_not(size):
    frames = ndimage.uniform_filter(frames_with(18, 4.0, row=2.0), (1, size, size))
    rows, columns = np.indices(frames.shape[1:])
    frames[4:9] += 2000 * np.exp(-((rows - 20) ** 2 + (columns - 30) ** 2) / 4)
    shared = 1 - 1 / size  # of two neighbours' boxes
    assert measure_noise(frames, 16383).correlation == pytest.approx(shared, abs=0.06)


def test_bad_pixels_are_found_and_a_scenes_corners_and_lines_are_not():
    frames = frames_with(40, 2.0)
    frames[:, 10:30, 10:30] += 900
    frames[:, 40] -= 300
    frames[:, 0, 0], frames[:, 5, 50], frames[:, 6, 40] = 16383, 0, 5001
    frames[::3, 20, 20] += 60
    frames[:, 35, 7:9] -= 2000
    noise = measure_noise(frames.round().astype(np.uint16), 16383)
    assert {kind: np.argwhere(mask).tolist() for kind, mask in noise.bad.items()} == {
        "stuck": [[0, 0], [5, 50], [6, 40]],
        "noisy": [[20, 20]],
        "outlying": [[35, 7], [35, 8]],
        "replaced": [],
    }
    assert noise.pixel == pytest.approx(2, rel=0.03)
    assert noise.is_still


def test_a_quiet_cameras_constant_pixels_are_not_stuck():
    assert not measure_noise(frames_with(20, 0.3).round(), 16383).all_bad.any()


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        (frames_with(7, 2.0), "at least 8"),
        (frames_with(1, 2.0).repeat(10, axis=0), "frozen"),
        (np.zeros((10, 16, 16), np.uint16), "blank"),
        (frames_with(10, 2.0) + 2e4, "clipped"),
    ],
)
def test_frames_without_usable_noise_are_refused(frames, message):
    with pytest.raises(FitError, match=message):
        measure_noise(frames, 16383)
