"""The sockets, without a station behind them."""

import os
import socket
import stat
import time
from contextlib import ExitStack, closing
from itertools import islice, repeat
from pathlib import Path

import pytest
import zmq
import zmq.auth
from pydantic import ValidationError

from pvhotspot.config import InputError
from pvhotspot.config.mes import Mes
from pvhotspot.daemon.mes import backlog
from pvhotspot.daemon.mes.keys import load_key_pair
from pvhotspot.daemon.mes.server import Server
from pvhotspot.tools.cli.main import main
from support.daemon import wait_until
from support.ports import free_ports


@pytest.fixture
def serve():
    silent, unused = os.pipe()
    with ExitStack() as servers:

        def start(**changes):
            query, publish = (f"tcp://127.0.0.1:{port}" for port in free_ports(2))
            mes = Mes(**{"query": query, "publish": publish} | changes)
            return servers.enter_context(closing(Server(mes, silent))), mes

        yield start
    os.close(silent)
    os.close(unused)


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "192.0.2.1", "[::]", "eth0", "127.0.0.1.example.org"])
def test_listening_beyond_loopback_needs_curve_or_consent(host, tmp_path):
    for key in ("query", "publish"):
        opened = {key: f"tcp://{host}:7000"}
        with pytest.raises(ValidationError, match="open to the network"):
            Mes(**opened)
        assert Mes(**opened, allow_insecure=True).allow_insecure
        assert Mes(**opened, secret_key=tmp_path / "lane.key_secret").secret_key


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"query": "127.0.0.1:7000"}, "must be tcp://"),
        ({"query": "tcp://127.0.0.1:70000"}, "must be tcp://"),
        ({"query": "tcp://127.0.0.1:5556"}, "different"),
        ({"client_keys": ["a" * 40]}, "needs secret_key"),
        ({"read_only_keys": ["a" * 40]}, "needs secret_key"),
        ({"client_keys": ["a" * 40], "read_only_keys": ["a" * 40], "secret_key": Path("k")}, "in both"),
        ({"client_keys": ["mes.key"]}, "40 characters"),
    ],
)
def test_unusable_settings_are_named(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        Mes(**changes)


@pytest.mark.parametrize("key", ["query", "publish"])
def test_a_port_in_use_is_named(serve, key):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"tcp://localhost:{taken.getsockname()[1]}"
        with pytest.raises(InputError, match=f"mes.{key}: {endpoint} is in use"):
            serve(**{key: endpoint})


def test_an_ipc_path_is_not_taken_from_a_live_daemon(serve, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    serve(query="ipc://lane")
    with pytest.raises(InputError, match="in use"):
        serve(query="ipc://lane")


def test_a_many_framed_request_is_read_in_short_turns(serve):
    server, mes = serve()
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.connect(mes.query)
        dealer.send_multipart([b"x"] * 10_000)
        dealer.send_json({"op": "status"})
        assert "one frame" in wait_until(lambda: server.receive(1)).request.message
        turns = 0
        while (call := server.receive(1)) is None:
            turns += 1
        assert call.request.op == "status"
        assert turns > 30


@pytest.mark.parametrize("key", ["query", "publish"])
def test_leaked_connections_are_closed_and_keep_no_client_out(serve, key, caplog):
    server, mes = serve(max_connections=8)
    address = "127.0.0.1", int(getattr(mes, key).rpartition(":")[2])

    def is_served(dealer):
        dealer.send_json({"op": "status"})
        wait_until(lambda: server.receive(1)).caller.answer("1")
        return dealer.poll(60_000) and dealer.recv_json()["result"]

    with zmq.Context() as context, ExitStack() as sockets:
        old, new = (sockets.enter_context(context.socket(zmq.DEALER)) for _ in range(2))
        old.reconnect_ivl = -1  # so that losing its connection would show
        old.connect(mes.query)
        assert is_served(old)
        leaked = [sockets.enter_context(socket.create_connection(address, timeout=60)) for _ in range(40)]
        wait_until(lambda: server.receive(1) or server.refused_connections == 33)
        assert server.connections == 8
        while leaked[0].recv(100):  # ZeroMQ's greeting, and then the end
            pass
        new.connect(mes.query)
        assert is_served(new)
        assert is_served(old)
    assert caplog.text.count("127.0.0.1 has") == 1
    wait_until(lambda: server.receive(1) or server.connections == 0)


def test_requests_that_waited_out_a_pause_keep_their_age_and_later_ones_do_not(serve, monkeypatch):
    monkeypatch.setattr(backlog, "_STALL_S", 0.15)
    server, mes = serve()
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.connect(mes.query)
        sent_s = time.monotonic()
        for _ in range(30):
            dealer.send_json({"op": "status"})
        time.sleep(0.2)
        calls = (call for call in map(server.receive, repeat(1)) if call)
        first = next(calls)
        dealer.send_json({"op": "status"})  # as if in answer to the first reply
        *old, new = islice(calls, 30)
    assert max(call.sent_s for call in (first, *old)) <= sent_s < new.sent_s - 0.2
    assert server.stalls >= 1


def test_keygen_writes_standard_certificates_and_never_replaces_one(tmp_path, capsys):
    assert main(["keygen", str(tmp_path / "lane.1")]) == 0
    secret_path = tmp_path / "lane.1.key_secret"
    public, secret = zmq.auth.load_certificate(secret_path)
    assert zmq.auth.load_certificate(tmp_path / "lane.1.key") == (zmq.curve_public(secret), None)
    assert stat.S_IMODE(secret_path.stat().st_mode) == 0o600
    printed = capsys.readouterr().out
    assert public.decode() in printed
    assert secret.decode() not in printed
    assert main(["keygen", str(tmp_path / "lane.1")]) == 2
    assert load_key_pair(secret_path).secret == secret
    with pytest.raises(InputError, match="holds no secret-key"):
        load_key_pair(tmp_path / "lane.1.key")
