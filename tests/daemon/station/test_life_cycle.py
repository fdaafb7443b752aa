"""Starting, reloading and switching recipes."""

import signal
import socket

import pytest

from pvhotspot.config import InputError
from pvhotspot.daemon.station.recipes import Recipes
from pvhotspot.daemon.station.reloading import load_station
from support.daemon import Daemon, wait_until
from support.stations import station, write_station
from support.stores import opened

STRICT = {"strict": {"limits": {"max_cell_c": 25.0}}}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("life"), simulator={"shunted_share": 0.0}, recipes=STRICT) as daemon:
        yield daemon


def reloaded(daemon, text):
    """The status once the daemon has read this as its settings."""

    def reloads():
        return daemon.log.count("Reloaded") + daemon.log.count("stay in force")

    before = reloads()
    daemon.config.write_text(text)
    daemon.signal(signal.SIGHUP)
    wait_until(lambda: reloads() > before)
    return daemon.wait_for("ready")


@pytest.fixture
def original(daemon):
    text = daemon.config.read_text()
    yield text
    status = reloaded(daemon, text)
    assert (status.reload_error, status.restart_needed) == (None, ())


def test_a_reload_takes_effect_and_names_what_needs_a_restart(daemon, original):
    with daemon.client() as client:
        before = client.inspect("before")
        changed = original.replace("120.0", "25.0").replace(daemon.query, "tcp://127.0.0.1:7")
        status = reloaded(daemon, changed.replace("verdicts.db", "other.db"))
        after = client.inspect("after")
    assert (before.verdict, after.verdict) == ("pass", "fail")
    assert before.settings_hash != after.settings_hash == status.settings_hash
    assert status.restart_needed == ("mes.query", "store.path")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("max_cell_c", "max_cel_c", "did you mean max_cell_c"),
        ("{", "{{", "not valid TOML"),
        ('"paced"', '"frames" = 30, "paced"', "camera.frames: can change only with a restart"),
    ],
)
def test_bad_settings_leave_the_old_ones_in_force(daemon, original, old, new, cause):
    status = reloaded(daemon, original.replace("120.0", "25.0").replace(old, new))
    assert cause in status.reload_error
    assert "pvhotspot_last_reload_successful 0.0" in daemon.metrics()
    assert daemon.ask(op="inspect", cell_id="A")["result"]["verdict"] == "pass"


def test_a_switch_outlasts_a_reload_and_a_crash(daemon, original):
    with daemon.client() as client:
        assert client.switch("strict").recipe == "strict"
        assert "recipes.strict: is in use" in reloaded(daemon, original.replace("strict", "new")).reload_error
        assert reloaded(daemon, original).recipe == "strict"
        daemon.restart()
        verdict = client.inspect("A")
        assert (verdict.recipe, verdict.verdict) == ("strict", "fail")
        assert client.switch("default").recipe == "default"


def test_a_recipe_that_the_settings_lack_is_never_replaced_by_the_default(tmp_path):
    with opened(tmp_path) as store:
        store.choose("gone")
        with pytest.raises(InputError, match="'gone', which the settings lack"):
            Recipes(station(), store, analysts=None)


@pytest.mark.parametrize(
    ("camera", "cause"),
    [({}, "camera.source: is missing"), ({"source": "genicam", "frames": 2000}, "longer than a burst")],
)
def test_settings_that_cannot_run_are_named(tmp_path, camera, cause):
    with pytest.raises(InputError, match=cause):
        load_station(write_station(tmp_path / "station.toml", camera=camera))


def test_a_port_in_use_is_a_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        daemon = Daemon(tmp_path, mes={"publish": endpoint}).start(state=None)
        assert daemon.process.wait(60) == 2
    assert daemon.log.startswith(f"pvhotspot: mes.publish: {endpoint} is in use")
