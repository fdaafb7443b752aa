"""The client against a scripted peer, which loses messages on cue."""

import json
import threading
from itertools import islice

import pytest
import zmq

from pvhotspot.daemon.mes import client as client_module
from pvhotspot.daemon.mes.client import Client
from pvhotspot.daemon.mes.errors import RequestError
from support.ports import free_ports

WHO = dict.fromkeys(("cell_id", "station", "recipe", "settings_hash", "version", "time"), "x")


def verdict(seq):
    return WHO | {"seq": seq, "verdict": "pass", "method": "full", "source": "replay", "newer_field": 1}


def status(last_seq):
    idle = {"detail": "", "cells_in_hand": 0, "recipes": [], "reload_error": None, "restart_needed": []}
    return WHO | idle | {"state": "ready", "last_seq": last_seq, "deadline_s": 5, "source": "replay"}


class Peer:
    def __init__(self, context):
        self.router, self.publisher = context.socket(zmq.ROUTER), context.socket(zmq.XPUB)
        self.endpoints = []
        for socket in (self.router, self.publisher):
            socket.rcvtimeo = 30_000
            self.endpoints.append(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}")

    def take(self):
        *envelope, request = self.router.recv_multipart()
        return envelope, json.loads(request)

    def give(self, envelope, result):
        self.router.send_multipart([*envelope, json.dumps({"ok": True, "result": result}).encode()])

    def expect(self, request, result):
        envelope, asked = self.take()
        assert asked == request
        self.give(envelope, result)

    def publish(self, topic, message):
        self.publisher.send_multipart([topic, json.dumps(message).encode()])


@pytest.fixture
def play():
    """Runs a script for the peer in a thread, and gives a client of it."""
    context, threads, clients = zmq.Context(), [], []

    def start(script):
        peer = Peer(context)
        threads.append((threading.Thread(target=script, args=(peer,)), peer))
        threads[-1][0].start()
        clients.append(Client(*peer.endpoints, timeout_s=30))
        return clients[-1]

    yield start
    threads[0][0].join()
    clients[0].close()
    context.destroy(linger=0)


def test_a_lost_reply_is_asked_for_again_and_a_late_one_is_ignored(play, monkeypatch):
    monkeypatch.setattr(client_module, "_RESEND_S", 0.05)
    requests = []

    def script(peer):
        (envelope, first), (_, second) = peer.take(), peer.take()
        requests.extend([first, second])
        peer.give(envelope, verdict(1))
        peer.give(envelope, verdict(1))
        while (taken := peer.take())[1] == first:
            pass
        requests.append(taken[1])
        peer.give(taken[0], verdict(2))

    client = play(script)
    assert [client.inspect("A").seq, client.inspect("A").seq] == [1, 2]
    assert requests[0]["request_id"] == requests[1]["request_id"] != requests[2]["request_id"]


def test_watch_fills_the_gaps_that_verdicts_and_heartbeats_show(play, monkeypatch):
    monkeypatch.setattr(client_module, "_RESEND_S", 30)

    def script(peer):
        def fill(after, *seqs):
            peer.expect({"op": "since", "seq": after}, [verdict(seq) for seq in seqs])
            peer.expect({"op": "since", "seq": seqs[-1]}, [])

        peer.publisher.recv()
        fill(10, 11)
        for seq in (11, 12, 15):
            peer.publish(b"verdict", verdict(seq))
        fill(12, 13, 14, 15)
        peer.publish(b"heartbeat", status(14))  # stale
        peer.expect({"op": "status"}, status(15))
        peer.publish(b"heartbeat", status(16))
        fill(15, 16)
        peer.publish(b"heartbeat", status(2))
        peer.expect({"op": "status"}, status(2))

    verdicts = play(script).watch(10)
    assert [verdict.seq for verdict in islice(verdicts, 6)] == [11, 12, 13, 14, 15, 16]
    with pytest.raises(RequestError, match="is its store new"):
        next(verdicts)


@pytest.mark.parametrize("topic", [b"verdict", b"heartbeat"])
def test_watch_follows_a_new_store_from_its_first_verdict(play, monkeypatch, topic):
    monkeypatch.setattr(client_module, "_RESEND_S", 30)
    new = {"store_id": "new"}

    def script(peer):
        peer.expect({"op": "status"}, status(1) | {"store_id": "old"})
        peer.publisher.recv()
        peer.expect({"op": "since", "seq": 1, "store_id": "old"}, [])
        peer.publish(topic, (verdict(2) if topic == b"verdict" else status(2)) | new)  # as if it went on
        refusal = {"ok": False, "error": {"code": "conflict", "message": ""}}
        peer.router.send_multipart([*peer.take()[0], json.dumps(refusal).encode()])
        peer.expect({"op": "status"}, status(2) | new)
        peer.expect({"op": "since", "seq": 0} | new, [verdict(1) | new, verdict(2) | new])
        peer.expect({"op": "since", "seq": 2} | new, [])
        for seq in (2, 3):
            peer.publish(b"verdict", verdict(seq) | new)

    assert [verdict.seq for verdict in islice(play(script).watch(), 3)] == [1, 2, 3]


def test_a_request_that_timed_out_is_not_delivered_later():
    endpoint = f"tcp://127.0.0.1:{free_ports(1)[0]}"
    with Client(endpoint, timeout_s=0.05) as client, zmq.Context() as context:
        with pytest.raises(TimeoutError, match=endpoint):
            client.inspect("long gone")
        with context.socket(zmq.ROUTER) as router:
            router.bind(endpoint)
            assert not router.poll(300)
