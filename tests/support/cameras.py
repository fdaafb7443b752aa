"""A GenICam source under test, and what it leaves behind."""

import time
from contextlib import closing, contextmanager
from pathlib import Path

import genicam
import numpy as np

from pvhotspot.acquisition.sources import open_source

from .daemon import PATIENCE_S, wait_until
from .stations import station

VIKY = Path(genicam.__file__).with_name("viky.cti")
# Not square, and no two pixels alike, so that any slip shows.
FILM = np.random.default_rng(1).permutation(2**14)[: 18 * 20 * 24].astype(np.uint16).reshape(18, 20, 24)


def soon():
    return time.monotonic() + PATIENCE_S


@contextmanager
def started(camera, ready=True):
    """The source for a [camera] table."""
    with closing(open_source(station(camera=camera))) as source:
        source.start()
        if ready:
            health = settled(source)
            assert health.ready, health.detail
        yield source


def settled(source):
    """Its health once the first attempt has succeeded or failed."""
    return wait_until(lambda: "being opened" not in (health := source.health()).detail and health)


def fault_of(camera):
    """Why the source for a [camera] table does not get ready."""
    with started(camera, ready=False) as source:
        return settled(source).detail


def shoot(source, producer, **faults):
    """A burst that was read to its end, its pictures and their times."""
    burst = source.arm(soon())
    producer.trigger(**faults)
    frames = list(burst)
    return burst, np.array([frame.counts for frame in frames]), np.array([frame.time_s for frame in frames])
