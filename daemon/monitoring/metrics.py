"""Prometheus metrics. No label takes its value from a request, so the number of series is bounded."""

import logging
from collections.abc import Callable, Mapping
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)

from ...kernels.reasons import Reason
from ..inspection.verdict import Outcome, Verdict
from ..mes.errors import ErrorCode
from .drift import Drift
from .logs import ThrottledLog

log = logging.getLogger(__name__)
_LATENCY_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_TEMPERATURE_BUCKETS_C = (40, 60, 80, 90, 100, 110, 120, 130, 140, 150, 160, 180, 200, 250, 300)


class StationMetrics:
    """What the station has done. Any thread may call any method."""

    def __init__(self) -> None:
        disable_created_metrics()
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._cells = self._counter("cells", "Cells by verdict, without reference cells.", "verdict")
        self._references = self._counter("reference_cells", "Verdicts of reference cells.")
        self._reasons = self._counter("reasons", "Reasons of fail and error verdicts.", "reason")
        self._frames = self._counter("frames", "Frames that went into verdicts.")
        self._lost_frames = self._counter("lost_frames", "Frames lost during bursts.")
        self._refusals = self._counter("refused_requests", "Requests refused without a verdict.", "code")
        self._refusal_log = ThrottledLog(log)
        self._announced = self._counter("announced_cells", "Requests for a new cell, accepted or not.")
        self._latency = self._histogram(
            "latency_seconds", "From the last frame to the verdict, stored and sent.", _LATENCY_BUCKETS_S
        )
        self._requests = self._histogram(
            "request_seconds", "From a cell's request to its verdict, stored and sent.", _LATENCY_BUCKETS_S
        )
        self._stages = self._histogram("stage_seconds", "Time taken by stage.", _LATENCY_BUCKETS_S, "stage")
        self._temperatures = self._histogram(
            "predicted_celsius",
            "Highest predicted temperature of each cell.",
            _TEMPERATURE_BUCKETS_C,
            "surface",
        )
        self._reloaded = Gauge(
            "pvhotspot_last_reload_successful", "0 if the last reload was refused.", registry=self.registry
        )
        self._reloaded.set(1)
        self._drift = Drift()
        self.registry.register(self._drift)
        # A series that starts at zero lets increase() see its first event.
        for outcome in get_args(Outcome):
            self._cells.labels(outcome)
        for reason in Reason:
            self._reasons.labels(reason.value)
        for surface in ("cell", "back"):
            self._temperatures.labels(surface)
        for code in ErrorCode:
            self._refusals.labels(code.value)

    def count_verdict(self, verdict: Verdict) -> None:
        self._drift.add(verdict)
        self._frames.inc(verdict.frames)
        self._lost_frames.inc(verdict.lost_frames)
        if verdict.reference is not None:  # not product
            self._references.inc()
            return
        self._cells.labels(verdict.verdict).inc()
        for reason in verdict.reasons:
            self._reasons.labels(str(reason)).inc()
        for surface, temperature_c in (("cell", verdict.max_cell_c), ("back", verdict.max_back_c)):
            if temperature_c is not None:
                self._temperatures.labels(surface).observe(temperature_c)

    def time_cell(
        self, stage_s: Mapping[str, float], *, since_request_s: float, since_last_frame_s: float | None
    ) -> None:
        self._requests.observe(since_request_s)
        if since_last_frame_s is not None:
            self._latency.observe(since_last_frame_s)
        for stage, duration_s in stage_s.items():
            self._stages.labels(stage).observe(duration_s)

    def watch_analysis(self, pid: Callable[[], int]) -> None:
        ProcessCollector("pvhotspot_analysis", pid, registry=self.registry)

    def count_announcement(self) -> None:
        """For every request for a new cell, before it is accepted or refused."""
        self._announced.inc()

    def count_refusal(self, code: str, message: str = "") -> None:
        """`code` is one of the protocol's error codes. The refusal is logged too."""
        self._refusals.labels(code).inc()
        self._refusal_log.warn(code, f"A request was refused with {code}: {message}")

    def note_reload(self, *, succeeded: bool) -> None:
        self._reloaded.set(succeeded)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"pvhotspot_{name}", meaning, labels, registry=self.registry)

    def _histogram(self, name: str, meaning: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
        return Histogram(f"pvhotspot_{name}", meaning, labels, buckets=buckets, registry=self.registry)
