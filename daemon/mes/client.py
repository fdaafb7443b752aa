"""A client for a running daemon."""

import json
import logging
import os
import time
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import zmq

from ...config.mes import Mes
from ..inspection.verdict import Verdict
from .errors import ErrorCode, RequestError
from .link import Link, receive
from .replies import Progress, Status
from .wire import VERDICT_TOPIC

log = logging.getLogger(__name__)
_DEFAULTS = Mes()
_RESEND_S = 1.0
_Points = Sequence[tuple[float, float]]


@dataclass
class _Position:
    """How far a watcher has come."""

    seq: int
    store_id: str | None


class Client:
    """Talks to one daemon, from one thread.

    A request is repeated until it is answered, so it outlasts a restart. After `timeout_s` it raises
    `TimeoutError`. A refusal raises `RequestError`. For CURVE, `server_key` names the station's .key file
    and `secret_key` this client's .key_secret file.
    """

    def __init__(
        self,
        query: str = _DEFAULTS.query,
        publish: str = _DEFAULTS.publish,
        *,
        timeout_s: float = 10.0,
        server_key: str | os.PathLike[str] | None = None,
        secret_key: str | os.PathLike[str] | None = None,
    ) -> None:
        self._query, self._publish, self._timeout_s = query, publish, timeout_s
        self._link = Link(*(Path(key) if key else None for key in (server_key, secret_key)))
        self._dealer: zmq.Socket[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._link.close()

    def inspect(
        self,
        cell_id: str,
        *,
        request_id: str | None = None,
        recipe: str | None = None,
        voltage_v: float | None = None,
        current_a: float | None = None,
        reverse_iv: _Points = (),
        thickness_um: float | None = None,
        contact_ok: bool | None = None,
        lot: str | None = None,
        carrier: str | None = None,
        reference: str | None = None,
    ) -> Verdict:
        """Measure a cell, once. Without a `request_id` one is made up."""
        cell = {"cell_id": cell_id, "request_id": request_id or uuid.uuid4().hex, "recipe": recipe}
        reading = {"voltage_v": voltage_v, "current_a": current_a, "reverse_iv": reverse_iv}
        wafer = {"thickness_um": thickness_um, "contact_ok": contact_ok}
        labels = {"lot": lot, "carrier": carrier, "reference": reference}
        return Verdict.model_validate(self._ask("inspect", **cell, **reading, **wafer, **labels))

    def announce(
        self,
        cell_id: str,
        *,
        request_id: str | None = None,
        recipe: str | None = None,
        thickness_um: float | None = None,
        contact_ok: bool | None = None,
        lot: str | None = None,
        carrier: str | None = None,
        reference: str | None = None,
    ) -> Progress:
        """Arm the camera. Pulse only if the result is `armed`, within its `pulse_within_s`; then `report`."""
        cell = {"cell_id": cell_id, "request_id": request_id or uuid.uuid4().hex, "recipe": recipe}
        wafer = {"thickness_um": thickness_um, "contact_ok": contact_ok}
        labels = {"lot": lot, "carrier": carrier, "reference": reference}
        return Progress.model_validate(self._ask("announce", **cell, **wafer, **labels))

    def report(
        self,
        cell_id: str,
        voltage_v: float | None = None,
        current_a: float | None = None,
        *,
        reverse_iv: _Points = (),
        thickness_um: float | None = None,
        contact_ok: bool | None = None,
        request_id: str | None = None,
    ) -> Progress:
        """Give an announced cell's reading, best just after its pulses, or only facts about the wafer."""
        cell = {"cell_id": cell_id, "request_id": request_id}
        reading = {"voltage_v": voltage_v, "current_a": current_a, "reverse_iv": reverse_iv}
        wafer = {"thickness_um": thickness_um, "contact_ok": contact_ok}
        return Progress.model_validate(self._ask("report", **cell, **reading, **wafer))

    def cancel(self, cell_id: str, *, request_id: str | None = None) -> Verdict:
        """Withdraw a cell that will not be pulsed. Its verdict is `cancelled`, unless it had one already."""
        return Verdict.model_validate(self._ask("cancel", cell_id=cell_id, request_id=request_id))

    def wait(self, cell_id: str, *, request_id: str | None = None) -> Verdict:
        """An announced cell's verdict, when it has one."""
        return Verdict.model_validate(self._ask("wait", cell_id=cell_id, request_id=request_id))

    def get(self, cell_id: str) -> Verdict:
        """The cell's latest stored verdict."""
        return Verdict.model_validate(self._ask("get", cell_id=cell_id))

    def since(self, seq: int = 0, *, store_id: str | None = None) -> Iterator[Verdict]:
        """Every stored verdict after `seq`, in order. A store other than `store_id` refuses."""
        while page := self._ask("since", seq=seq, store_id=store_id):
            yield from map(Verdict.model_validate, page)
            seq = page[-1]["seq"]

    def status(self) -> Status:
        return Status.model_validate(self._ask("status"))

    def switch(self, recipe: str) -> Status:
        """Change the recipe of the cells that name none."""
        return Status.model_validate(self._ask("switch", recipe=recipe))

    def shutter(self) -> Status:
        """Have the camera's shutter run now, in a gap of the line. It does not wait for its end."""
        return Status.model_validate(self._ask("shutter"))

    def watch(self, seq: int | None = None, *, store_id: str | None = None) -> Generator[Verdict, None, None]:
        """Every verdict after `seq` (default: from this call on), once and in order, without end.

        What the subscription loses is fetched from the store. If the station gets a new store, its verdicts
        follow from the first. A silent daemon raises `TimeoutError`: to go on, watch again from the last
        verdict's `seq` and `store_id`.
        """
        if seq is None:
            status = self.status()
            seq, store_id = status.last_seq, status.store_id
        return self._follow(_Position(seq, store_id))

    def _follow(self, at: _Position) -> Generator[Verdict, None, None]:
        with self._link.connect(zmq.SUB, self._publish) as subscriber:
            subscriber.subscribe(b"")
            fresh = self._missed(at)
            while True:
                for verdict in fresh:
                    at.seq = verdict.seq or at.seq
                    yield verdict
                fresh = self._next_after(at, subscriber)

    def _missed(self, at: _Position) -> Iterator[Verdict]:
        try:
            yield from self.since(at.seq, store_id=at.store_id)
        except RequestError as error:
            if error.code != ErrorCode.CONFLICT:
                raise
            at.seq, at.store_id = 0, self.status().store_id
            log.warning("The station has a new store, %s: seq starts again.", at.store_id)
            yield from self._missed(at)

    def _next_after(self, at: _Position, subscriber: zmq.Socket[bytes]) -> Iterator[Verdict]:
        message = receive(subscriber, time.monotonic() + self._timeout_s)
        if message is None:
            raise TimeoutError(f"no heartbeat from {self._publish} within {self._timeout_s:g} s")
        fields, seq = json.loads(message[1]), at.seq
        at.store_id = at.store_id or fields.get("store_id")
        if fields.get("store_id") not in (None, at.store_id):
            return self._missed(at)
        if message[0] == VERDICT_TOPIC and fields["seq"] == seq + 1:
            return iter([Verdict.model_validate(fields)])
        if fields.get("seq", fields.get("last_seq", seq)) > seq:
            return self._missed(at)
        if fields.get("last_seq", seq) < seq and (status := self.status()).last_seq < seq:
            if status.store_id != at.store_id:
                return self._missed(at)
            raise RequestError(
                ErrorCode.CONFLICT,
                f"the station is at seq {status.last_seq}, not past {seq}: is its store new?",
            )
        return iter(())

    def _ask(self, op: str, **fields: Any) -> Any:
        given = {key: value for key, value in fields.items() if value is not None}  # for an older daemon
        request = json.dumps({"op": op, **given}).encode()
        label = uuid.uuid4().bytes  # it comes back, so a late reply to an earlier request is told apart
        self._dealer = dealer = self._dealer or self._link.connect(zmq.DEALER, self._query)
        give_up_s = time.monotonic() + self._timeout_s
        while (now_s := time.monotonic()) < give_up_s:
            with suppress(zmq.Again):  # a daemon that refuses the key takes the socket's queue away
                dealer.send_multipart([label, b"", request], zmq.NOBLOCK)
            while message := receive(dealer, min(now_s + _RESEND_S, give_up_s)):
                if message[0] == label:
                    return _result(json.loads(message[-1]))
        # Closing drops what is still unsent: a daemon that starts later must not measure a cell long gone.
        dealer.close()
        self._dealer = None
        raise TimeoutError(
            f"no answer from {self._query} within {self._timeout_s:g} s: "
            "check that the daemon runs there, and the keys if it uses CURVE"
        )


def _result(reply: dict[str, Any]) -> Any:
    if not reply["ok"]:
        raise RequestError(reply["error"]["code"], reply["error"]["message"])
    return reply["result"]
