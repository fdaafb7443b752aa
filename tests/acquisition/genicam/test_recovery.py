"""The supervisor. tests/daemon/station/test_camera.py has the faults that strike in a burst."""

import gc
import time
from pathlib import Path

import numpy as np
import pytest

from pvhotspot.acquisition.genicam import process
from pvhotspot.kernels.reasons import Refusal
from support.cameras import FILM, settled, shoot, soon, started
from support.daemon import wait_until
from support.processes import is_alive
from support.producer import MONO14P, Producer


@pytest.fixture
def producer(tmp_path):
    return Producer(tmp_path, FILM)


def test_closing_releases_the_camera_and_leaves_nothing(producer):
    def held():
        gc.collect()
        return len(list(Path("/proc/self/fd").iterdir())), Path("/proc/self/maps").read_text().count(
            "pvhotspot-frames"
        )

    files, mappings = held()
    with started(producer.settings()) as source:
        capture = producer.state.owner
        shoot(source, producer)
        assert held()[1] == mappings + 1
    assert (producer.state.owner, is_alive(capture)) == (0, False)
    assert held() == (files, mappings)


def test_a_second_user_of_the_camera_waits_for_its_turn(producer):
    with started(producer.settings()) as first, started(producer.settings(), ready=False) as second:
        assert "the camera is in use" in settled(second).detail
        assert np.array_equal(shoot(first, producer)[1], FILM)
        first.close()
        wait_until(lambda: second.health().ready)
        assert np.array_equal(shoot(second, producer)[1], FILM)


def test_a_hang_in_discovery_is_given_up(producer, monkeypatch):
    monkeypatch.setattr(process, "OPENING_S", 0.7)
    monkeypatch.setattr(process, "TEARDOWN_S", 0.05)
    producer.hang_in_discovery()
    with started(producer.settings(), ready=False) as source:
        assert settled(source).detail == "the camera's producer hung for 0.7 s"
        monkeypatch.undo()
        producer.state.fault = 0
        wait_until(lambda: source.health().ready)


def test_cells_without_frames_restart_a_stream_that_may_be_dead(producer):
    with started(producer.settings()) as source:
        while source.health().ready:
            with pytest.raises(Refusal):
                list(source.arm(time.monotonic() + 0.1))
        assert source.health().detail == "3 cells in a row had no frames: check the trigger line"


def test_a_camera_that_ignores_its_trigger_is_never_armed(producer):
    nodes = {"TriggerMode": "Off"}
    with started(producer.settings(nodes=nodes)) as source, pytest.raises(Refusal, match="belong to no cell"):
        source.arm(time.monotonic() + 0.5)


def test_a_format_that_harvesters_does_not_know_never_gets_ready(producer):
    producer.state.pixel_format = MONO14P
    with started(producer.settings(trigger="free"), ready=False) as source:
        assert "sends the pixel format Mono14p, though" in settled(source).detail


def test_a_free_run_that_stops_is_a_fault(producer):
    with started(producer.settings(trigger="free")) as source:
        producer.set_node("TriggerMode", 1)
        with pytest.raises(Refusal, match="answers but sends no frames"):
            list(source.arm(soon()))


def test_a_producer_that_retries_after_a_pulled_cable_is_not_said_to_hang(producer):
    with started(producer.settings()) as source:
        producer.state.retry_ns = 22 * 10**8
        with pytest.raises(Refusal, match="does not answer: check its power and cable"):
            shoot(source, producer, fault="unplug", at=16)
        producer.state.retry_ns = 0


def test_a_wall_clock_that_runs_backwards_blocks_nothing(producer, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import time\ntime.time = lambda: 2e9 - time.monotonic()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with started(producer.settings()) as source:
        burst = source.arm(soon())
        producer.trigger(lost=[17])
        assert len(list(burst)) == 17
