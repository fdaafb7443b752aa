"""A PLC on a plain socket, written from the Modbus specification and the register table alone."""

import socket
import struct
from typing import NamedTuple

from .daemon import PATIENCE_S, Daemon, wait_until
from .ports import free_ports

ENABLE, TRIGGER, READING, ACKNOWLEDGE, CONTACT_GOOD, CONTACT_BAD, SHUTTER, RECALL = (1 << n for n in range(8))
ONLINE, READY, ARMED, EXPOSED, VALID, PASS, FAIL, ERROR, OVERRUN = (1 << n for n in range(9))
GOOD_A, BAD_A = -0.02, -0.25  # at -12 V
SMALL = {"cell": {"width_mm": 48.0, "height_mm": 48.0}, "view": {"pixel_mm": 2.0}}  # so that cells are quick


class ModbusError(Exception):
    """Its argument is the exception code."""


class Seen(NamedTuple):
    bits: int
    heartbeat: int
    seq: int
    reason: int
    max_cell_c: float
    uncertainty_k: float
    simulated: int
    cell_id: str


def seen_in(words):
    data = struct.pack(">48H", *words)
    temperatures = struct.unpack(">ff", data[12:20])
    cell_id = data[32:].rstrip(b"\0").decode("latin-1")
    return Seen(*words[:2], words[2] << 16 | words[3], words[4], *temperatures, words[10], cell_id)


def image_of(control, cell_id="", recipe=0, voltage_v=-12.0, current_a=GOOD_A):
    """All the holding registers."""
    data = struct.pack(">HHff", control, recipe, voltage_v, current_a).ljust(32, b"\0")
    return struct.unpack(">48H", data + cell_id.encode("latin-1").ljust(64, b"\0"))


def plc_daemon(folder, plc=(), **changes):
    """Its simulated cells draw what the PLC reports, and `port` is that of Modbus."""
    daemon = Daemon(folder, **{"simulator": {"follow_tester": True}} | changes)
    daemon.port = free_ports(1)[0]
    daemon.configure(plc={"listen": f"127.0.0.1:{daemon.port}", "timeout_s": 60.0} | dict(plc))
    return daemon


class Plc:
    def __init__(self, port, host="127.0.0.1", unit=1):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_S, source_address=(host, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.unit, self._transaction = unit, 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def frame(self, pdu):
        self._transaction = (self._transaction + 1) & 0xFFFF
        return struct.pack(">HHHB", self._transaction, 0, len(pdu) + 1, self.unit) + pdu

    def ask(self, pdu):
        self.socket.sendall(self.frame(pdu))
        transaction, protocol, length, unit = struct.unpack(">HHHB", self._receive(7))
        response = self._receive(length - 1)
        assert (transaction, protocol, unit) == (self._transaction, 0, self.unit)
        if response[0] & 0x80:
            raise ModbusError(response[1])
        return response[1:]

    def read(self):
        return seen_in(struct.unpack(">x48H", self.ask(struct.pack(">BHH", 4, 0, 48))))

    def write(self, control, *fields, **named):
        self.ask(writing(image_of(control, *fields, **named)))

    def wait(self, bits):
        """Until any of them is set."""
        return wait_until(lambda: (seen := self.read()).bits & bits and seen)

    def arm(self, cell_id, **fields):
        self.write(ENABLE)
        self.wait(READY)
        self.write(ENABLE | TRIGGER, cell_id, **fields)
        self.wait(ARMED)

    def measure(self, cell_id, current_a=GOOD_A, **fields):
        self.arm(cell_id, **fields)
        self.wait(EXPOSED)
        self.write(ENABLE | READING, current_a=current_a)

    def take(self):
        """The next result, acknowledged."""
        seen = self.wait(VALID)
        self.write(ENABLE | ACKNOWLEDGE)
        self.write(ENABLE)
        return seen

    def _receive(self, size):
        data = b""
        while len(data) < size:
            if not (more := self.socket.recv(size - len(data))):
                raise ConnectionResetError("the daemon hung up")
            data += more
        return data


def writing(words, address=0):
    return struct.pack(f">BHHB{len(words)}H", 16, address, len(words), 2 * len(words), *words)
