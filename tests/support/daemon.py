"""The real daemon as a child process, for tests and benchmarks."""

import json
import os
import signal
import subprocess
import threading
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import zmq

from pvhotspot.daemon.mes.client import Client

from .ports import free_ports
from .stations import write_station
from .system import PVHOTSPOT

PATIENCE_S = 60


def wait_until(condition, timeout_s=PATIENCE_S):
    """The condition's first true value."""
    give_up_s = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > give_up_s:
            raise TimeoutError(f"still false after {timeout_s} s: {condition}")
        time.sleep(0.01)
    return value


class Daemon:
    """`with Daemon(folder, limits={...}) as daemon:` runs the test station on the unpaced simulator.

    Keywords change its sections. The ports stay the same across restarts. Any thread may call any method.
    """

    def __init__(self, folder, *, env=None, command=(PVHOTSPOT,), **changes):
        self.folder = Path(folder)
        self.config, self.log_path = self.folder / "station.toml", self.folder / "daemon.log"
        self.store_path = self.folder / "verdicts.db"
        self.env, self.command = dict(env or {}), command
        self.process = None
        self._lock = threading.RLock()
        query, publish, self.metrics_address = (f"127.0.0.1:{port}" for port in free_ports(3))
        self.query, self.publish = f"tcp://{query}", f"tcp://{publish}"
        self.keys = {}  # for `client`, if the station uses CURVE
        self._table = {
            "camera": {"source": "simulator", "paced": False},
            "mes": {"query": self.query, "publish": self.publish, "heartbeat_s": 0.1, "deadline_s": 30.0},
            "metrics": {"listen": self.metrics_address},
            "store": {"path": str(self.store_path)},
        }
        self.configure(**changes)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def configure(self, **changes):
        """Change the settings file. It takes effect on `start` or SIGHUP."""
        for key, value in changes.items():
            self._table[key] = self._table.get(key, {}) | value if isinstance(value, dict) else value
        write_station(self.config, **self._table)

    def start(self, state="ready"):
        """Wait for that state. With "any", wait for an answer; with None, do not wait."""
        with self._lock, self.log_path.open("ab") as log:
            assert self.process is None or self.process.poll() is not None, "it is running"
            command = [*self.command, "run", "--config", self.config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | self.env)
        try:
            if state:
                self.wait_for(state)
        except BaseException:
            self.kill()
            raise
        return self

    def wait_for(self, state):
        def reached():
            assert self.process.poll() is None, f"the daemon exited with {self.process.poll()}:\n{self.log}"
            with suppress(TimeoutError), self.client(timeout_s=0.25) as client:
                status = client.status()
                return status if state in (status.state, "any") else None

        return wait_until(reached)

    def signal(self, number):
        self.process.send_signal(number)

    def set_deadline(self, deadline_s):
        self.configure(mes={"deadline_s": deadline_s})
        self.signal(signal.SIGHUP)
        wait_until(lambda: self.ask(op="status")["result"]["deadline_s"] == deadline_s)

    def stop(self):
        """SIGTERM. Returns the exit status."""
        return self._end(signal.SIGTERM)

    def kill(self):
        return self._end(signal.SIGKILL)

    def restart(self, state="ready"):
        """kill -9, and start again."""
        with self._lock:
            self.kill()
            return self.start(state)

    def client(self, timeout_s=PATIENCE_S):
        return Client(self.query, self.publish, timeout_s=timeout_s, **self.keys)

    def ask(self, **request):
        """The whole reply to one request from a plain REQ socket."""
        with self.connect(zmq.REQ) as socket:
            socket.send_json(request)
            return socket.recv_json()

    def connect(self, kind):
        """A plain REQ, DEALER or SUB socket, to be used in a `with`. A SUB has had its first heartbeat."""
        socket = zmq.Context.instance().socket(kind)
        socket.linger, socket.rcvtimeo = 0, PATIENCE_S * 1000
        socket.connect(self.publish if kind == zmq.SUB else self.query)
        if kind == zmq.SUB:
            socket.subscribe(b"")
            while socket.recv_multipart()[0] != b"heartbeat":
                pass
        return socket

    def metrics(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.metrics_address}/metrics", timeout=PATIENCE_S) as page:
            return page.read().decode()

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def _end(self, number):
        with self._lock:
            if self.process is None:
                return None
            self.process.send_signal(number)
            try:
                return self.process.wait(PATIENCE_S)
            except subprocess.TimeoutExpired:
                self.kill()
                raise


def next_verdict(subscriber):
    """The next published verdict, as a dict."""
    give_up_s = time.monotonic() + PATIENCE_S
    while (message := subscriber.recv_multipart())[0] != b"verdict":
        assert time.monotonic() < give_up_s, "only heartbeats came"
    return json.loads(message[1])
