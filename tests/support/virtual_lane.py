"""The real station on a virtual clock, with a triggered camera whose frames name their cell.

The analysis passes whatever shows a pulse, so only the station stands between a cell and another's frames.
"""

import heapq
import math
from contextlib import ExitStack
from copy import copy
from dataclasses import dataclass, field
from itertools import count
from types import SimpleNamespace
from unittest import mock

from pvhotspot.acquisition.source import Health
from pvhotspot.config import load_settings
from pvhotspot.daemon.analyst.succession import Analysts
from pvhotspot.daemon.inspection.verdict import Verdict
from pvhotspot.daemon.mes.wire import _requests
from pvhotspot.daemon.station import cells, lane, publisher, station
from pvhotspot.daemon.station.recipes import Recipes
from pvhotspot.kernels.reasons import Reason, Refusal

from .stations import write_station

DEADLINE_S, SETTLE_S = 5.0, 0.5  # the defaults
BURST_S, PULSES_S, ANALYSIS_S, SHUTTER_S = 0.09, 0.07, 0.03, 5.0
READING = {"voltage_v": -12.0, "current_a": -0.2}


def load_recipes(folder):
    """What is slow to make, so that many lanes can use it in turn."""
    changes = {"camera": {"source": "genicam"}, "recipes": {"lax": {"limits": {"max_cell_c": 400.0}}}}
    return Recipes(
        load_settings(write_station(folder / "station.toml", **changes)), _Store(), Analysts(_Ignoring())
    )


@dataclass(eq=False)
class Reply:
    result: object = None
    error: object = None
    at_s: float = math.inf
    clock: object = field(default=None, repr=False)

    def answer(self, result):
        assert self.at_s == math.inf, "a second reply"
        is_stored = isinstance(result, str) and result.startswith("{")
        self.result, self.at_s = Verdict.model_validate_json(result) if is_stored else result, self.clock()

    def refuse(self, error):
        assert self.at_s == math.inf, "a second reply"
        self.error, self.at_s = error.code, self.clock()


class VirtualLane(ExitStack):
    def __init__(self, recipes, *, counter=True, **mes):
        super().__init__()
        self.now_s, self._events, self._order = 1000.0, [], count()
        self.verdicts, self.published_s = {}, {}  # by cell
        self.camera = _Camera(self, counter)
        clock = SimpleNamespace(monotonic=lambda: self.now_s)
        for module in (cells, lane, publisher):
            self.enter_context(mock.patch.object(module, "time", clock))
        stages = {
            "CaptureThread": lambda *_: self.camera,
            "AnalysisThread": lambda _, judged: _Analysis(self, judged),
            "VerdictWriter": _VerdictWriter,
        }
        self.enter_context(mock.patch.multiple(cells, **stages))
        recipes = copy(recipes)
        settings = recipes.settings
        recipes.settings = settings.model_copy(update={"mes": settings.mes.model_copy(update=mes)})
        mailbox = SimpleNamespace(post=lambda call, *arguments: self.after(0, call, *arguments))
        way_out = publisher.Publisher(self, _Ignoring(), _Ignoring())
        self.station = station.Station(recipes, self.camera, _Store(), mailbox, way_out)

    def ask(self, op, cell=None, *, age_s=0.0, **keys):
        """The reply is filled in when it comes. A cell's `request_id` is its name."""
        if cell is not None:
            keys = {"cell_id": cell, "request_id": cell} | keys
        reply = Reply(clock=lambda: self.now_s)
        self.station.handle(_requests.validate_python({"op": op, **keys}), reply, self.now_s - age_s)
        self.wait(0.002)
        return reply

    def until(self, reply):
        give_up_s = self.now_s + DEADLINE_S + SHUTTER_S
        while reply.at_s == math.inf:
            assert self.now_s < give_up_s, "no reply"
            self.wait(0.02)
        return reply.result

    def pulse(self, cell, edges_s=(0,)):
        """The first edge comes with the cell's pulses, and any other shows it at rest."""
        for index, edge_s in enumerate(edges_s):
            self.after(edge_s, self.camera.edge, None if index else cell)
        self.wait(PULSES_S)

    def after(self, delay_s, call, *arguments):
        heapq.heappush(self._events, (self.now_s + delay_s, next(self._order), call, arguments))

    def wait(self, duration_s):
        """As the daemon's main loop does: it sleeps until an event, or as long as the station says."""
        end_s = self.now_s + duration_s
        while True:
            wake_s = self.station.cells.enforce_deadlines(self.now_s)
            event_s = self._events[0][0] if self._events else math.inf
            if min(wake_s, event_s) > end_s:
                self.now_s = end_s
                return
            assert wake_s > self.now_s, "the main loop spins"
            self.now_s = min(wake_s, event_s)
            if event_s <= wake_s:
                _, _, call, arguments = heapq.heappop(self._events)
                call(*arguments)

    def publish(self, _, text):
        verdict = Verdict.model_validate_json(text)
        assert verdict.cell_id not in self.verdicts, "a second verdict"
        self.verdicts[verdict.cell_id], self.published_s[verdict.cell_id] = verdict, self.now_s

    def outcomes(self):
        """By cell: its reason, or else whose frames it passed on."""
        self.wait(DEADLINE_S)
        return {cell: str(*v.reasons) or v.message for cell, v in self.verdicts.items()}


class _Camera:
    """The frame source and the capture stage in one. It ignores an edge during a burst."""

    origin, stalled, lane = "genicam", False, None

    def __init__(self, world, counter):
        self._world, self._counter = world, counter
        self._order = None
        self._busy_s = self._shutter_s = self._stray_s = -math.inf

    def health(self):
        return Health(ready=True, shutter="running" if self._world.now_s < self._shutter_s else "open")

    def request_shutter(self):
        if self._order and self._order.armed:
            self._world.after(0.05, self.request_shutter)
        elif self._world.now_s >= self._shutter_s:
            self._shutter_s = self._world.now_s + SHUTTER_S
        return True

    def edge(self, cell):
        now_s, order = self._world.now_s, self._order
        is_new = now_s >= self._busy_s
        if is_new:
            self._busy_s = now_s + BURST_S
        if order and order.armed:
            order.edges += 1
            if order.began_s is None:
                order.began_s, order.job.intake = now_s, SimpleNamespace(cell=cell)
                self._world.after(BURST_S, self._end, order, None)
        elif is_new:
            self._stray_s = now_s

    def take_burst(self, job):
        self._order = order = SimpleNamespace(job=job, armed=False, edges=0, began_s=None)
        self._world.after(0.001, self._arm, order)
        late = Refusal(Reason.NO_TRIGGER, "no frame came")
        self._world.after(job.capture_by_s - self._world.now_s, self._end, order, late)

    def look_for_strays(self, _):
        self._world.after(0.001, lambda: self.lane.looked(self._stray_s, None))

    def _arm(self, order):
        if (free_s := max(self._busy_s, self._shutter_s)) > self._world.now_s:
            self._world.after(free_s - self._world.now_s + 0.001, self._arm, order)
        elif self._order is order:
            order.armed, abandoned = True, Refusal(Reason.INTERRUPTED, "abandoned")
            burst = SimpleNamespace(latest_stray_s=self._stray_s)
            burst.abandon = lambda: self._world.after(0, self._end, order, abandoned)
            self.lane.armed(burst)

    def _end(self, order, failure):
        if self._order is order:
            self._order = None
            self.lane.ended(order.began_s, order.edges if self._counter else None, failure)


class _Analysis:
    stalled = False

    def __init__(self, world, judged):
        self._world, self._judged = world, judged

    def judge(self, job, done):
        self._world.after(ANALYSIS_S, self._finish, job, job.intake.cell, done)

    def _finish(self, job, cell, done):
        verdict = job.refused(Refusal(Reason.POWER_NOT_SEEN, "no pulse"))
        job.power_seen = cell is not None
        if job.power_seen:
            verdict = verdict.model_copy(update={"verdict": "pass", "reasons": (), "message": cell})
        if job.decide():
            self._judged(job, verdict)
        done(None)


class _VerdictWriter:
    """Without a thread, which would not keep to the clock."""

    stalled, fault = False, None

    def __init__(self, store, outcomes):
        self._store, self._outcomes = store, outcomes

    def announce(self, job):
        self._outcomes.announced(job)

    def commit(self, job, verdict):
        verdict = verdict.model_copy(update={"seq": len(self._store.rows) + 1})
        self._store.rows.append((verdict, job.terms))
        self._outcomes.stored(job, verdict)


class _Store:
    recipe, id, lost, last_seq = "default", "virtual", (), 0

    def __init__(self):
        self.rows = []

    def unanswered(self):
        return []

    def by_request(self, request_id):
        return next((v.model_dump_json() for v, _ in self.rows if v.request_id == request_id), None)

    latest = by_request

    def terms(self, seq):
        return self.rows[seq - 1][1]


class _Ignoring:
    def __getattr__(self, _):
        return lambda *_, **__: None
