"""Ports for servers that a test starts a moment later."""

import os
import socket
from itertools import cycle

# Below those that the kernel hands out, and apart for each of pytest's workers, so that nothing takes one
# between the look and the start, or while a daemon restarts.
_EACH = 500
_FIRST = 20_000 + _EACH * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")) % 12_000
_PORTS = cycle(_FIRST + (os.getpid() + step) % _EACH for step in range(_EACH))


def free_ports(count):
    found = []
    for _, port in zip(range(_EACH), _PORTS, strict=False):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        if len(found := [*found, port]) == count:
            return found
    raise OSError(f"there are no {count} free ports from {_FIRST} on")
