"""The commands that talk to a daemon, here one behind CURVE, and the demo."""

import csv
import json
import os
import subprocess
from contextlib import suppress

import pytest
import zmq

from pvhotspot.daemon import Client, RequestError
from pvhotspot.daemon.mes.keys import create_keys
from pvhotspot.daemon.mes.link import Link
from pvhotspot.tools.cli.main import main
from support.daemon import Daemon, wait_until
from support.system import PVHOTSPOT

CELLS = ("good", "=1+1", "\x1b[2J")


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    keys = {
        n: create_keys(folder / f"{n}.key", folder / f"{n}.key_secret")
        for n in ("lane", "mes", "reader", "stranger")
    }
    listed = {
        "client_keys": [keys["mes"].public.decode()],
        "read_only_keys": [keys["reader"].public.decode()],
    }
    daemon = Daemon(folder, mes={"secret_key": "lane.key_secret", **listed})
    daemon.keys = {"server_key": folder / "lane.key", "secret_key": folder / "mes.key_secret"}
    with daemon, daemon.client() as client:
        assert [client.inspect(cell_id).verdict for cell_id in CELLS] == ["pass", "fail", "pass"]
        yield daemon


@pytest.fixture
def command(daemon, capsys):
    def run(*words):
        status = main([*map(str, words), "--config", str(daemon.config), "--timeout-s", "60"])
        return status, "".join(capsys.readouterr())

    return run


def test_only_listed_keys_are_heard_or_told_anything(daemon):
    links = Link(None, None), Link(daemon.folder / "lane.key", daemon.folder / "stranger.key_secret")
    dealers = [link.connect(zmq.DEALER, daemon.query) for link in links]
    subscribers = [link.connect(zmq.SUB, daemon.publish) for link in links]
    try:
        for dealer, subscriber in zip(dealers, subscribers, strict=True):
            subscriber.subscribe(b"")
            with suppress(zmq.Again):
                dealer.send_json({"op": "inspect", "cell_id": "uninvited"}, zmq.NOBLOCK)
        wait_until(lambda: "is not in mes.client_keys" in daemon.log)
        assert not zmq.select([*dealers, *subscribers], [], [], timeout=0.4)[0]
    finally:
        for link in links:
            link.close()
    with daemon.client() as client:
        verdicts = client.watch()
        assert client.status().last_seq == len(CELLS)
        verdicts.close()


def test_a_client_whose_key_is_refused_just_as_it_sends_still_times_out(daemon, monkeypatch):
    poll = zmq.Socket.poll

    def stale(socket, timeout=None, flags=zmq.POLLIN):
        return flags == zmq.POLLOUT or poll(socket, timeout, flags)

    monkeypatch.setattr(zmq.Socket, "poll", stale)
    keys = {"server_key": daemon.folder / "lane.key", "secret_key": daemon.folder / "stranger.key_secret"}
    with Client(daemon.query, daemon.publish, timeout_s=1.5, **keys) as stranger, pytest.raises(TimeoutError):
        stranger.status()


def test_a_read_only_key_may_look_but_change_nothing(daemon):
    keys = {"server_key": daemon.folder / "lane.key", "secret_key": daemon.folder / "reader.key_secret"}
    with Client(daemon.query, daemon.publish, timeout_s=60, **keys) as reader:
        for change in (reader.inspect, reader.announce, reader.report, reader.cancel, reader.switch):
            with pytest.raises(RequestError, match="forbidden"):
                change("default")
        with pytest.raises(RequestError, match="forbidden"):
            reader.shutter()
        assert reader.get("good") == reader.wait("good") == next(reader.since())
        assert reader.status().last_seq == len(CELLS)


def test_status(command):
    status, text = command("status")
    assert (status, text.split()[:4]) == (0, ["state", "ready", "last_seq", "3"])
    assert json.loads(command("status", "--json", "--switch", "default")[1])["recipes"] == ["default"]
    assert command("status", "--switch", "x") == (
        2,
        "pvhotspot: unknown_recipe: recipe must be one of default\n",
    )


def test_get_exits_with_the_verdict(command):
    assert [command("get", cell_id)[0] for cell_id in (*CELLS, "unknown")] == [0, 1, 0, 2]
    assert json.loads(command("get", "good", "--json")[1])["seq"] == 1
    assert "\x1b" not in command("get", CELLS[2])[1]


def test_watch_starts_where_it_is_told(command):
    status, text = command("watch", "--since", 1, "--count", 2)
    assert status == 0
    assert [line.split()[2:4] for line in text.splitlines()] == [["=1+1", "fail"], ["\\x1b[2J", "pass"]]


def test_export_is_safe_for_a_spreadsheet(command, tmp_path):
    assert command("export", tmp_path / "shift.csv", "--since", 1) == (0, "")
    with (tmp_path / "shift.csv").open(encoding="utf-8-sig", newline="") as file:
        bad, good = csv.DictReader(file)
    assert (bad["seq"], bad["cell_id"], bad["reasons"], good["seq"]) == ("2", "'=1+1", "cell_too_hot", "3")
    assert float(bad["max_cell_c"]) > 120 > float(good["max_cell_c"])
    assert 0 < float(bad["spot_x_mm"]) < 80
    assert len(command("export")[1].splitlines()) == 1 + len(CELLS)
    assert command("export", tmp_path / "verdicts.db")[0] == 2


def test_silence_is_an_error_that_names_the_endpoint(daemon, capsys):
    assert main(["status", "--query", daemon.query, "--timeout-s", "0.1"]) == 2
    assert f"no answer from {daemon.query}" in capsys.readouterr().err


def test_the_demo_passes_good_cells_fails_bad_ones_and_leaves_nothing(tmp_path):
    private = dict.fromkeys(("TMPDIR", "HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"), str(tmp_path))
    demo = subprocess.run(
        [PVHOTSPOT, "demo", "--cells", "4"],
        capture_output=True,
        text=True,
        env=os.environ | private,
        cwd=tmp_path,
    )
    assert (demo.returncode, demo.stderr) == (0, "")
    verdicts = [line.split()[2] for line in demo.stdout.splitlines() if "cell-0" in line]
    assert verdicts == ["pass", "fail", "pass", "pass"]
    assert not list(tmp_path.iterdir())
