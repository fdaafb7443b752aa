"""Metrics of how the station is now, read at each scrape."""

import platform
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from ...acquisition.source import Health, Origin
from ..inspection.station_model import VERSION
from ..store.archive import RecordingArchive
from ..store.verdicts import VerdictStore


@dataclass(frozen=True)
class Snapshot:
    station: str
    source: Origin
    recipe: str  # the one in force
    settings_hash: str
    ready: bool  # a cell could be inspected now
    camera: Health
    cells_in_hand: int  # accepted, and without a verdict yet
    gain: float  # the running estimate
    store_up: bool = True  # as a cell would find it
    restart_needed: bool = False
    single_psf: bool = False
    connections: int = 0
    refused_connections: int = 0
    stalls: int = 0
    analysis_restarts: int = 0


class StateCollector(Collector):
    """`snapshot` is called from the server's threads, and must not wait for the pipeline."""

    def __init__(
        self, snapshot: Callable[[], Snapshot], store: VerdictStore, archive: RecordingArchive
    ) -> None:
        self._snapshot = snapshot
        self._store = store
        self._archive = archive
        self._build = {"version": VERSION, "python": platform.python_version()}

    def collect(self) -> Iterator[Metric]:
        now, store, archive = self._snapshot(), self._store, self._archive
        yield InfoMetricFamily("pvhotspot_build", "The software.", self._build)
        labels = {name: getattr(now, name) for name in ("station", "source", "recipe", "settings_hash")}
        yield InfoMetricFamily("pvhotspot_station", "The settings in force.", labels)
        yield InfoMetricFamily("pvhotspot_store", "The verdict store.", {"store_id": store.id})
        yield _gauge("ready", "1 if a cell could be inspected now.", now.ready)
        yield _gauge("cells_in_hand", "Accepted cells that have no verdict yet.", now.cells_in_hand)
        yield _gauge("camera_up", "1 if the camera is streaming.", now.camera.ready)
        yield _counter("camera_restarts", "Restarts of the capture process.", now.camera.restarts)
        yield _gauge("camera_cooling", "1 while the detector cools down.", now.camera.cooling)
        yield _gauge("camera_shutter_running", "1 during a shutter run.", now.camera.shutter == "running")
        if now.camera.triggers is not None:
            yield _counter("camera_triggers", "Trigger edges that the camera counted.", now.camera.triggers)
        yield _counter("camera_stray_bursts", "Bursts that no cell was armed for.", now.camera.stray_bursts)
        yield _gauge("restart_needed", "1 if changed settings wait for a restart.", now.restart_needed)
        yield _gauge("single_psf", "1 if the analysis is the one that passes hot cells.", now.single_psf)
        yield _gauge("connections", "Clients' open connections.", now.connections)
        yield _counter("refused_connections", "Connections closed at the limit.", now.refused_connections)
        yield _counter("stalls", "Times that the daemon stood still.", now.stalls)
        yield _counter("analysis_restarts", "Restarts of the analysis process.", now.analysis_restarts)
        yield _gauge("calibration_gain_ratio", "Running estimate of electrical over thermal power.", now.gain)
        yield _gauge("last_seq", "The seq of the latest verdict.", store.last_seq)
        yield _gauge("store_up", "1 if verdicts can be stored.", now.store_up)
        yield _gauge("store_size_bytes", "The database and its WAL.", store.size_bytes())
        with suppress(OSError):  # its folder is gone, which store_up shows
            yield _gauge(
                "store_free_bytes", "Free space on its disk.", shutil.disk_usage(store.path.parent).free
            )
        yield _counter("store_replacements", "Damaged or deleted databases replaced.", store.replacements)
        yield _counter("store_losses", "Times that verdicts were found lost.", store.losses)
        yield _gauge("recordings_size_bytes", "The kept recordings.", archive.size_bytes)
        yield _counter("recordings_written", "Recordings kept.", archive.written)
        yield _counter("recordings_dropped", "Recordings lost to a slow or full disk.", archive.dropped)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"pvhotspot_{name}", meaning, value)


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"pvhotspot_{name}", meaning, value)
