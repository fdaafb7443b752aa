"""The real daemon, while its analysis process dies, hangs or is replaced."""

import os
import signal
from contextlib import closing

import pytest
import zmq

from pvhotspot.config import InputError
from pvhotspot.daemon.analyst.process import Analyst
from pvhotspot.daemon.inspection.station_model import StationModel
from support.daemon import Daemon, wait_until
from support.processes import analysts, is_alive
from support.stations import station


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("analyst"), simulator={"shunted_share": 0.0}) as daemon:
        yield daemon


def restarts(daemon):
    return float(daemon.metrics().partition("\npvhotspot_analysis_restarts_total ")[2].split()[0])


def test_a_process_that_dies_between_cells_costs_none(daemon):
    (old,), before = analysts(daemon.process.pid), restarts(daemon)
    os.kill(old, signal.SIGKILL)
    wait_until(lambda: restarts(daemon) == before + 1)
    with daemon.client() as client:
        assert client.inspect("next").verdict == "pass"
    assert "pvhotspot_analysis_process_resident_memory_bytes" in daemon.metrics()
    wait_until(lambda: "The analysis process died: Killed, and is started again." in daemon.log)


def test_a_crash_costs_one_cell_whose_frames_are_kept(daemon):
    def struck():
        """None if the process was gone before it was handed the cell."""
        client.inspect("first")
        (old,) = analysts(daemon.process.pid)
        os.kill(old, signal.SIGSTOP)
        dealer.send_json({"op": "inspect", "cell_id": "unlucky"})
        assert client.announce("behind").armed  # so the one before has been captured
        client.cancel("behind")
        os.kill(old, signal.SIGKILL)
        verdict = dealer.recv_json()["result"]
        return None if verdict["verdict"] == "pass" else verdict

    with daemon.client() as client, daemon.connect(zmq.DEALER) as dealer:
        verdict = wait_until(struck)
        assert (verdict["verdict"], verdict["reasons"]) == ("error", ["internal"])
        assert "the analysis process died" in verdict["message"]
        assert client.inspect("next").verdict == "pass"
    wait_until(lambda: list(daemon.folder.glob("verdicts-recordings/*_error_unlucky.npz")))


def test_a_process_that_hangs_is_replaced(daemon):
    with daemon.client() as client:
        client.inspect("first")
        (old,) = analysts(daemon.process.pid)
        daemon.set_deadline(0.5)
        assert analysts(daemon.process.pid) == [old], "a reload that changes no verdict keeps the process"
        os.kill(old, signal.SIGSTOP)
        assert client.inspect("late").reasons == ("deadline",)
        assert "analysis" in daemon.wait_for("stalled").detail
        daemon.wait_for("ready")
        assert not is_alive(old)
        daemon.set_deadline(30.0)
        assert client.inspect("next").verdict == "pass"
    assert "The analysis of cell late hangs" in daemon.log


def test_a_recipe_that_only_the_new_process_finds_unusable_refuses_the_reload(tmp_path):
    with Daemon(tmp_path, simulator={"shunted_share": 0.0}) as daemon, daemon.client() as client:
        before = analysts(daemon.process.pid)
        daemon.configure(recipes={"tiny": {"cell": {"width_mm": 12.0, "height_mm": 12.0}}})
        daemon.signal(signal.SIGHUP)
        assert "view.pixel_mm: makes the cell" in wait_until(lambda: client.status().reload_error)
        assert analysts(daemon.process.pid) == before
        assert client.inspect("next").verdict == "pass"


def test_another_version_never_judges_for_a_running_daemon():
    older = StationModel(station(), "default")
    older.version = "0.0.1"
    with closing(Analyst()) as analyst, pytest.raises(InputError, match="installed over the running daemon"):
        analyst.load([older])


def test_a_reload_leaves_a_cell_in_hand_with_its_process_and_then_ends_that(tmp_path):
    with Daemon(tmp_path, simulator={"shunted_share": 0.0}) as daemon, daemon.client() as client:
        (old,), old_hash = analysts(daemon.process.pid), client.status().settings_hash
        assert client.announce("in hand").armed
        daemon.configure(limits={"max_cell_c": 31.0})
        daemon.signal(signal.SIGHUP)
        wait_until(lambda: client.status().settings_hash != old_hash)
        assert len(analysts(daemon.process.pid)) == 2
        client.report("in hand", -12.0, -0.02)
        held = client.wait("in hand")
        assert (held.verdict, held.settings_hash) == ("pass", old_hash)
        wait_until(lambda: not is_alive(old))
        assert client.inspect("next").verdict == "fail"
        assert restarts(daemon) == 0


def test_a_restart_keeps_to_the_settings_in_force_and_no_process_outlives_the_daemon(tmp_path):
    with Daemon(tmp_path, simulator={"shunted_share": 0.0}) as daemon, daemon.client() as client:
        daemon.config.write_text("broken")
        os.kill(analysts(daemon.process.pid)[0], signal.SIGKILL)
        wait_until(lambda: restarts(daemon))
        assert client.inspect("next").verdict == "pass"
        (hung,) = analysts(daemon.process.pid)
        os.kill(hung, signal.SIGSTOP)
        daemon.kill()
        wait_until(lambda: not is_alive(hung))
