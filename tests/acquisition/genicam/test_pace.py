"""Frame times against the computer's clock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvhotspot.acquisition.genicam.child.pace import Arrival, Pace
from pvhotspot.kernels.reasons import Refusal
from support.cameras import FILM, shoot, started
from support.daemon import wait_until
from support.producer import TICKS, UNKNOWN_TICKS, Producer

PERIOD_S = 0.005
TIME_S = np.arange(17) * PERIOD_S


def arrivals(ratio, early_s=0.001, late_s=0.0002):
    """Of frames that truly come `ratio` times as slowly as they are stamped."""
    true_s = 1000 + ratio * TIME_S
    return [Arrival(*row) for row in zip(TIME_S, true_s - early_s, true_s + late_s, strict=True)]


STALLS = st.lists(st.floats(0, 1), min_size=17, max_size=17).map(np.array)


@settings(max_examples=50)
@given(STALLS, STALLS, st.floats(0.96, 1.04))
def test_no_stall_of_the_computer_makes_a_right_clock_look_wrong(early_s, late_s, ratio):
    assert Pace(PERIOD_S, 0).fault(arrivals(ratio, early_s, late_s), has_clock=True) is None


@pytest.mark.parametrize("ratio", [0.5, 0.85, 1.15, 2])
def test_a_wrong_pace_stays_a_fault_until_a_burst_proves_otherwise(ratio):
    pace = Pace(PERIOD_S, 0)
    assert "the camera has no clock" in pace.fault(arrivals(ratio), has_clock=False)
    assert pace.fault(arrivals(1, early_s=1), has_clock=False)
    assert pace.fault(arrivals(1), has_clock=False) is None


def test_frames_may_queue_for_a_link_that_is_slower_than_the_camera():
    pace = Pace(PERIOD_S, transfer_s=2.6 * PERIOD_S)
    assert [pace.fault(arrivals(ratio), has_clock=True) is None for ratio in (1, 2.5, 3)] == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(("camera_s", "acquitted"), [(2.0, True), (1.0, False), (-3.0, False)])
def test_a_clock_that_holds_over_seconds_outweighs_one_odd_burst(camera_s, acquitted):
    pace = Pace(PERIOD_S, 0)
    pace.compare_clocks(10**10, 50.0)
    pace.compare_clocks(10**10 + int(camera_s * 1e9), 52.01)
    assert (pace.fault(arrivals(0.5), has_clock=True) is None) == acquitted


@pytest.mark.parametrize(
    ("clock", "words"),
    [
        (UNKNOWN_TICKS, "frame_rate_hz is 25, and the camera has no clock"),
        (TICKS, "clock disagrees with this computer's"),
    ],
)
def test_a_burst_of_50_hz_is_not_accepted_as_one_of_25(tmp_path, clock, words):
    producer = Producer(tmp_path, FILM)
    producer.state.clock, producer.state.true_rate_hz, producer.state.clock_percent = clock, 50, 200
    with started(producer.settings(frame_rate_hz=25.0)) as source, pytest.raises(Refusal, match=words):
        wait_until(lambda: not shoot(source, producer))  # a stalled computer proves nothing
