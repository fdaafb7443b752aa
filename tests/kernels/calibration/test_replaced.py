import numpy as np
import pytest

from pvhotspot.kernels.calibration.replaced import replaced_pixels


def still(count, noise, seed=0, pattern=3.0):
    random = np.random.default_rng(seed)
    return np.rint(5000 + random.normal(0, pattern, (120, 160)) + random.normal(0, noise, (count, 120, 160)))


def flatter_pair(ring):
    """As a FLIR A6700's manual describes its default."""
    upright, level = ring[:, [1, 6]], ring[:, [3, 4]]
    return np.where(np.ptp(upright, axis=1) < np.ptp(level, axis=1), upright.mean(axis=1), level.mean(axis=1))


RULES = {
    "the one above": (lambda ring: ring[:, 1], [[19, 30], [20, 30]]),
    "a diagonal one": (lambda ring: ring[:, 7], [[20, 30], [21, 31]]),
    "the flatter pair": (flatter_pair, [[20, 30]]),
    "the mean of four": (lambda ring: ring[:, [1, 3, 4, 6]].mean(axis=1), [[20, 30]]),
    "the mean of eight": (lambda ring: ring.mean(axis=1), [[20, 30]]),
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("count", "noise"), [(100, 1.2), (18, 4.0)])
def test_a_pixel_that_is_made_from_its_neighbours_is_found(rule, count, noise):
    frames, (made, expected) = still(count, noise), RULES[rule]
    frames[:, 20, 30] = made(np.delete(frames[:, 19:22, 29:32].reshape(count, 9), 4, axis=1))
    assert np.argwhere(replaced_pixels(frames.astype(np.uint16), noise)).tolist() == expected


def test_a_copy_is_found_among_temperatures():
    frames = 295 + np.random.default_rng(0).normal(0, 0.02, (18, 120, 160))
    frames[:, 20, 30] = frames[:, 20, 29]
    assert np.argwhere(replaced_pixels(frames, 0.02)).tolist() == [[20, 29], [20, 30]]


@pytest.mark.parametrize("count", [8, 18, 100])
@pytest.mark.parametrize("noise", [0.2, 0.5, 1.2, 4.0])
@pytest.mark.parametrize("pattern", [0.0, 3.0, 30.0])
def test_sound_pixels_that_agree_by_chance_are_not(count, noise, pattern):
    assert not replaced_pixels(still(count, noise, pattern=pattern).astype(np.uint16), noise).any()
