import numpy as np
import pytest

from pvhotspot.kernels.lockin.watch import FrameWatch
from pvhotspot.kernels.reasons import Reason, Refusal

FRAMES = np.random.default_rng(0).normal(300, 0.02, (6, 64, 64))


def watched(frames, time_s=None):
    watch = FrameWatch()
    for frame, taken_s in zip(frames, time_s or 0.005 * np.arange(len(frames)), strict=True):
        watch.admit(frame, taken_s)
        watch.follow(frame, 1.0)
    return watch


@pytest.mark.parametrize(
    ("third", "reason"),
    [
        (FRAMES[0], Reason.FROZEN_FRAMES),
        (np.full((64, 64), 300.0), Reason.BLANK_FRAMES),
        (np.where(np.eye(64), np.nan, FRAMES[2]), Reason.NOT_FINITE),
        (FRAMES[2, :32], Reason.BAD_FRAMES),
        (FRAMES[2].astype(np.float32), Reason.BAD_FRAMES),
        (FRAMES[2].astype(complex), Reason.BAD_FRAMES),
    ],
    ids=["repeated", "blank", "NaN", "another size", "another type", "complex"],
)
def test_a_frame_that_is_no_live_picture_is_named(third, reason):
    with pytest.raises(Refusal, match="Frame 3") as refusal:
        watched([*FRAMES[:2], third])
    assert refusal.value.reason is reason


def test_a_clock_that_stands_still_is_refused():
    with pytest.raises(Refusal, match="Frame 3 is not later"):
        watched(FRAMES[:3], [0.0, 0.005, 0.005])


def test_a_jump_is_refused_unless_the_testers_power_explains_it():
    watch = watched(FRAMES + (np.arange(6) >= 4)[:, None, None])
    watch.check_steady(heating_k_s=1 / 0.005)
    with pytest.raises(Refusal, match="jumps at frame 5"):
        watch.check_steady(heating_k_s=1.0)


def test_a_blinking_pixel_is_no_jump():
    frames = FRAMES.copy()
    frames[3, 0, 0] += 1e4
    watch = watched(frames)
    watch.check_steady(heating_k_s=0.0)
    assert len(watch.time_s) == 6
