"""A tester, the C producer, harvesters and the real daemon, with each way in which a camera fails."""

import re
import signal
from itertools import count
from pathlib import Path

import pytest
import zmq

from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Scene, Shunt
from support.daemon import Daemon, next_verdict, wait_until
from support.processes import is_alive
from support.producer import MONO8, MONO16, Producer
from support.stations import station

GOOD, BAD = Scene(), Scene(shunts=(Shunt(30, 20, 4.0),))


class Line:
    def __init__(self, folder):
        self.films = {scene: simulate(station(), scene) for scene in (GOOD, BAD)}
        self.producer = Producer(folder / "camera", self.films[GOOD].frames)
        self.daemon = Daemon(folder, camera=self.producer.settings())
        self.client = self.daemon.client()
        self._numbers = count()

    def pulse(self, scene=GOOD, **faults):
        """Returns the cell's ID."""
        cell_id, film = f"cell-{next(self._numbers)}", self.films[scene]
        if self.client.announce(cell_id).armed:
            self.producer.load(film.frames)
            self.producer.trigger(**faults)
            self.client.report(cell_id, film.reading.voltage_v, film.reading.current_a)
        return cell_id

    def test(self, scene=GOOD, **faults):
        return self.client.wait(self.pulse(scene, **faults))

    def assert_recovers(self):
        self.daemon.wait_for("ready")
        assert [self.test(scene).verdict for scene in (GOOD, BAD)] == ["pass", "fail"]


@pytest.fixture(scope="module")
def running_line(tmp_path_factory):
    line = Line(tmp_path_factory.mktemp("line"))
    with line.daemon, line.client:
        yield line


@pytest.fixture
def line(running_line):
    """Healthy, whatever an earlier test has left."""
    state = running_line.producer.state
    state.pixel_format, state.unplugged, state.hangs_in_teardown = MONO16, False, False
    if running_line.daemon.process.poll() is not None:
        running_line.daemon.start()
    running_line.daemon.wait_for("ready")
    return running_line


def assert_error(verdict, reason, words):
    assert (verdict.verdict, verdict.reasons) == ("error", (reason,))
    assert words in verdict.message


def test_a_subscriber_hears_a_good_cell_pass_and_a_bad_one_fail(line):
    with line.daemon.connect(zmq.SUB) as subscriber:
        cell_ids = [line.pulse(GOOD), line.pulse(BAD)]
        good, bad = next_verdict(subscriber), next_verdict(subscriber)
    assert [good["cell_id"], bad["cell_id"]] == cell_ids
    assert (good["verdict"], good["source"], good["lost_frames"]) == ("pass", "genicam", 0)
    assert (bad["verdict"], bad["reasons"]) == ("fail", ["cell_too_hot"])
    spot = bad["hot_spots"][0]
    assert (spot["x_mm"], spot["y_mm"]) == pytest.approx((30, 20), abs=1)


@pytest.mark.parametrize("faults", [{"incomplete": [0, 9]}, {"lost": [6]}, {"never_taken": [0]}], ids=str)
def test_a_few_spoilt_frames_hardly_change_the_temperature(line, faults):
    whole, spoilt = line.test(BAD), line.test(BAD, **faults)
    assert (spoilt.verdict, spoilt.lost_frames) == ("fail", len(*faults.values()))
    assert spoilt.max_cell_c - 30 == pytest.approx(whole.max_cell_c - 30, rel=0.015)


def test_mostly_incomplete_frames_are_an_error(line):
    assert_error(line.test(incomplete=range(18)), "camera_fault", "incomplete")
    assert line.test(incomplete=range(2, 18)).verdict == "error"
    line.assert_recovers()


def test_wraps_of_frame_id_and_clock_change_nothing(line):
    plain, state = line.test(BAD), line.producer.state
    state.frame_id, state.clock_modulus = 65528, 60_000_000
    wrapped = line.test(BAD)
    state.clock_modulus = 0
    assert (state.frame_id, wrapped.lost_frames) == (11, 0)
    assert wrapped.max_cell_c == pytest.approx(plain.max_cell_c, rel=0.005)


def test_a_wrong_pixel_format(line):
    line.producer.state.pixel_format = MONO8
    assert_error(line.test(), "camera_fault", "sends the pixel format Mono8")
    line.producer.state.pixel_format = MONO16
    line.assert_recovers()


def test_a_crash_in_the_producer(line):
    def restarts():
        return float(re.search(r"^pvhotspot_camera_restarts_total\S* (.*)", line.daemon.metrics(), re.M)[1])

    before = restarts()
    assert_error(line.test(fault="crash", at=5), "camera_fault", "died: Segmentation fault")
    line.assert_recovers()
    assert restarts() == before + 1


def test_a_hang_in_the_producer(line):
    capture, hangs = line.producer.state.owner, line.producer.state.hung
    cell_id = line.pulse(fault="hang", at=5)
    wait_until(lambda: line.producer.state.hung > hangs)
    assert line.client.status().cells_in_hand == 1
    assert_error(line.client.wait(cell_id), "camera_fault", "hung")
    line.assert_recovers()
    assert not is_alive(capture)


def test_a_cable_pulled_in_mid_burst_and_then_a_hang_in_teardown(line):
    state = line.producer.state
    state.hangs_in_teardown, hangs = True, state.hung
    assert_error(line.test(fault="unplug", at=16), "camera_fault", "check its power and cable")
    assert_error(line.test(), "camera_unavailable", "check its power and cable")
    wait_until(lambda: state.hung > hangs)
    state.hangs_in_teardown = False
    line.producer.plug_in()
    line.assert_recovers()


def test_a_camera_that_is_lost_between_cells_is_missed_at_once(line):
    line.producer.unplug()
    assert "does not answer" in line.daemon.wait_for("camera_unavailable").detail
    line.producer.plug_in()
    line.assert_recovers()


def test_kill_9_leaves_no_capture_process_and_the_next_daemon_starts_without_a_camera(line):
    capture, hangs = line.producer.state.owner, line.producer.state.hung
    cell_id = line.pulse(fault="hang", at=5)  # so that it cannot notice the daemon's death by itself
    wait_until(lambda: line.producer.state.hung > hangs)
    line.daemon.kill()
    wait_until(lambda: not is_alive(capture))

    line.producer.unplug()
    line.daemon.start("camera_unavailable")
    assert line.client.wait(cell_id).reasons == ("interrupted",)
    wait_until(lambda: "no camera was found" in line.client.status().detail)
    assert_error(line.test(), "camera_unavailable", "no camera was found")
    line.producer.plug_in()
    line.assert_recovers()


def test_sigterm_finishes_the_cell_in_hand_though_the_teardown_hangs(line):
    capture, reading = line.producer.state.owner, line.films[BAD].reading
    assert "/dev/shm" not in Path(f"/proc/{capture}/maps").read_text()  # which would outlast it
    line.producer.state.hangs_in_teardown = True
    line.producer.load(line.films[BAD].frames)
    with line.daemon.connect(zmq.SUB) as subscriber:
        line.daemon.ask(
            op="announce", cell_id="last", voltage_v=reading.voltage_v, current_a=reading.current_a
        )
        line.daemon.signal(signal.SIGTERM)
        line.daemon.wait_for("stopping")
        line.producer.trigger()
        assert next_verdict(subscriber)["verdict"] == "fail"
    assert line.daemon.process.wait(60) == 0
    assert not is_alive(capture)
