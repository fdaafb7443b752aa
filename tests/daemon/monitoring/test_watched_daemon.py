"""The real daemon, as systemd and a real Prometheus see it."""

import http.client
import json
import math
import re
import resource
import signal
import socket
import subprocess
from contextlib import closing, contextmanager, suppress
from urllib.parse import urlencode

import pytest

from pvhotspot.config.gauge import Gauge
from pvhotspot.config.operations import Metrics
from pvhotspot.daemon.mes.errors import RequestError
from pvhotspot.daemon.monitoring.metrics import StationMetrics
from pvhotspot.daemon.monitoring.references import ReferenceCollector
from pvhotspot.daemon.monitoring.server import MetricsServer
from pvhotspot.tools.cli.main import main
from support.cameras import FILM
from support.daemon import PATIENCE_S, Daemon, wait_until
from support.ports import free_ports
from support.producer import Producer
from support.stores import measuring_verdict, opened, some_verdict
from support.system import PVHOTSPOT, REPOSITORY, require_program

MONITORING = REPOSITORY / "config/monitoring"
GRAFANA_VARIABLES = {"$lane": "(lane1|lane2)", "$__rate_interval": "1m", "$__range": "8h"}


def heard_until(listener, start):
    messages = [listener.recv(4096).decode()]
    while not messages[-1].startswith(start):
        assert len(messages) < 600, f"{start} never came"
        messages.append(listener.recv(4096).decode())
    return messages


@pytest.fixture
def systemd(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path / "notify"))
        listener.settimeout(PATIENCE_S)
        yield listener


def test_systemd_hears_the_life_cycle(tmp_path, systemd):
    producer = Producer(tmp_path / "camera", FILM)
    producer.state.unplugged = True
    env = {"NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "200000"}
    daemon = Daemon(tmp_path, env=env, camera=producer.settings()).start(state=None)
    try:
        before = heard_until(systemd, "STATUS=camera_unavailable") + heard_until(systemd, "WATCHDOG=1")
        assert "READY=1" not in before
        producer.state.unplugged = False
        heard_until(systemd, "READY=1")
        assert heard_until(systemd, "STATUS=")[-1].startswith("STATUS=ready")

        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (8, limits[1]))
        for _ in range(3):  # with no file to spare
            heard_until(systemd, "WATCHDOG=1")
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)

        daemon.config.write_text("not settings")
        daemon.signal(signal.SIGHUP)
        assert re.fullmatch(r"RELOADING=1\nMONOTONIC_USEC=\d+", heard_until(systemd, "RELOADING")[-1])
        heard_until(systemd, "READY=1")
        assert "pvhotspot_last_reload_successful 0.0" in daemon.metrics()

        assert daemon.stop() == 0
        heard_until(systemd, "STOPPING=1")
    finally:
        daemon.stop()


def test_whoever_is_on_call_is_told(tmp_path, capsys):
    env = {"STATE_DIRECTORY": str(tmp_path / "state")}
    daemon = Daemon(tmp_path, env=env, analysis={"method": "single-psf"}, recipes={"other": {}})
    text = re.sub(r"(?m)^store = .*$", "", daemon.config.read_text())
    daemon.config.write_text(text)

    def command(*words):
        return main([*words, "--config", str(daemon.config)]), *capsys.readouterr()

    with daemon, daemon.client() as client:
        client.inspect("A")
        for _ in range(100):
            with pytest.raises(RequestError, match="unknown_recipe"):
                client.inspect("B", recipe="typo")
        client.switch("other")
        daemon.config.write_text(text.replace(daemon.query, "tcp://127.0.0.1:7"))
        daemon.signal(signal.SIGHUP)
        wait_until(lambda: daemon.log.count("PASSES HOT CELLS") == 2)
        wait_until(lambda: "WARNING The recipe was switched from default to other" in daemon.log)
        assert 0 < daemon.log.count("WARNING A request was refused with unknown_recipe: recipe must") < 10
        assert set(daemon.metrics().splitlines()) >= {
            'pvhotspot_refused_requests_total{code="unknown_recipe"} 100.0',
            'pvhotspot_refused_requests_total{code="conflict"} 0.0',
            "pvhotspot_announced_cells_total 101.0",
            "pvhotspot_restart_needed 1.0",
            "pvhotspot_single_psf 1.0",
        }
        assert "1 cell:" in command("summary")[1]  # from a folder that only the daemon was told of

        daemon.config.write_text("[mes")
        status, out, err = command("status", "--timeout-s", "60")
        assert (status, out.split()[:2]) == (0, ["state", "ready"])
        assert "not valid TOML" in err
    status, out, err = command("status")
    assert (status, out) == (2, "")
    assert "not valid TOML" in err and "No daemon" in err


@contextmanager
def running(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def ask(port, path, **parameters):
    with (
        suppress(ConnectionError),
        closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as link,
    ):
        link.request("GET", f"/api/v1/{path}?{urlencode(parameters)}")
        response = link.getresponse()
        if response.status != http.client.SERVICE_UNAVAILABLE:
            answer = json.load(response)
            assert answer["status"] == "success", answer
            return answer["data"]
    return None


def test_every_dashboard_query_finds_data_when_prometheus_scrapes_the_demo(tmp_path):
    program = require_program("prometheus")
    lane_port, measuring_port, port = free_ports(3)
    measuring = StationMetrics()  # a second lane, whose cells show all of the station
    measuring.count_verdict(measuring_verdict())
    with opened(tmp_path) as store:
        store.append(some_verdict(reference="gold", max_cell_c=101.0))
    gauge = Gauge(references=[{"name": "gold", "baseline_c": 100.0}])
    measuring.registry.register(ReferenceCollector(store.path, lambda: gauge))
    second_lane = f'      - {{targets: ["127.0.0.1:{measuring_port}"], labels: {{instance: lane2}}}}\n'
    example = (MONITORING / "prometheus.yml").read_text().replace("15s", "250ms")
    config = tmp_path / "prometheus.yml"
    config.write_text(
        example.replace(":9464", f":{lane_port}").replace("alerts.yml", f"{MONITORING}/alerts.yml")
        + second_lane
    )
    dashboard = json.loads((MONITORING / "dashboard.json").read_text())
    empty = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]

    def has_data(query):
        answer = ask(port, "query", query=re.sub(r"\$\w+", lambda name: GRAFANA_VARIABLES[name[0]], query))
        return answer and any(math.isfinite(float(series["value"][1])) for series in answer["result"])

    def all_have_data():
        empty[:] = [query for query in empty if not has_data(query)]
        return not empty

    flags = (f"--config.file={config}", f"--storage.tsdb.path={tmp_path}/data", "--log.level=warn")
    with (
        closing(MetricsServer(Metrics(listen=f"127.0.0.1:{measuring_port}"), measuring.registry)),
        running(program, *flags, f"--web.listen-address=127.0.0.1:{port}"),
        running(PVHOTSPOT, "demo", "--plc", "--duration-s", "120", "--metrics", f"127.0.0.1:{lane_port}"),
    ):
        wait_until(lambda: has_data('pvhotspot_cells_total{verdict="fail"} > 0'))
        with suppress(TimeoutError):
            wait_until(all_have_data, 20)
        assert empty == []
        lanes = re.fullmatch(r"label_values\((.*), (\w+)\)", dashboard["templating"]["list"][1]["query"])
        assert ask(port, f"label/{lanes[2]}/values", **{"match[]": lanes[1]}) == ["lane1", "lane2"]
        assert {rule["health"] for rule in ask(port, "rules")["groups"][0]["rules"]} == {"ok"}
