"""Any PLC, however wrong, against a station that answers in any order that the protocol allows."""

from dataclasses import dataclass, field
from types import SimpleNamespace

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from pvhotspot.daemon.inspection.verdict import Verdict
from pvhotspot.daemon.mes.errors import RequestError
from pvhotspot.daemon.mes.replies import Progress
from pvhotspot.daemon.plc.handshake import Handshake
from support.plc import (
    ACKNOWLEDGE,
    ARMED,
    CONTACT_BAD,
    ENABLE,
    ERROR,
    EXPOSED,
    FAIL,
    ONLINE,
    OVERRUN,
    PASS,
    READING,
    READY,
    SHUTTER,
    TRIGGER,
    VALID,
    image_of,
    seen_in,
)

BITS = {"pass": PASS, "fail": FAIL, "error": ERROR}


@dataclass(eq=False)
class Cell:
    """What has truly become of one trigger."""

    cell_id: str
    callers: dict = field(default_factory=dict)
    armed: bool = False
    exposed: bool = False
    current_a: float | None = None
    outcome: str | None = None
    seq: int | None = None  # 0: it was refused
    before_break: bool = False

    @property
    def decided(self):
        return self.outcome is not None

    @property
    def at_camera(self):
        return not self.decided and (not self.exposed or self.current_a is None)


class Station:
    def __init__(self):
        self.state, self.shutter, self.cells, self.seq, self.shutter_runs = "ready", "open", {}, 0, 0

    def status(self):
        return SimpleNamespace(state=self.state, shutter=self.shutter, source="genicam")

    def in_hand(self, request_id):
        return self.cells[request_id]

    def handle(self, request, caller, sent_s):
        if isinstance(request, RequestError):
            caller.refuse(request)
        elif request.op == "shutter":
            self.shutter_runs += 1
        elif request.op == "announce" and self.state != "ready":
            caller.refuse(RequestError(self.state, ""))
        else:
            cell = self.cells.setdefault(request.request_id, Cell(request.cell_id))
            said = "contact" if request.op == "report" and request.current_a is None else request.op
            assert said not in cell.callers, "nothing is said twice"
            cell.callers[said] = caller
            if request.op == "cancel" or getattr(request, "contact_ok", None) is False:
                cell.outcome = cell.outcome or "error"
            elif request.op == "report":
                cell.current_a = request.current_a

    def store(self, cell):
        cell.seq = self.seq = self.seq + 1
        reasons = {"pass": (), "fail": ("cell_too_hot",), "error": ("cancelled",)}[cell.outcome]
        verdict = Verdict.model_construct(
            cell_id=cell.cell_id, verdict=cell.outcome, seq=cell.seq, reasons=reasons, max_cell_c=cell.seq
        )
        cell.callers["wait"].answer(verdict)
        if not cell.armed:
            cell.callers["announce"].answer(Progress(cell_id=cell.cell_id, armed=False, verdict=verdict))


class Line(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.station = Station()
        self.handshake = Handshake(self.station, lambda number: "default")
        self.control = 0xFF ^ ENABLE  # as after a restart: any bit may have been high all along
        self.owed, self.current, self.ignored, self.writes, self.shutter_runs = [], None, False, 0, 0

    def seen(self):
        return seen_in(self.handshake.inputs().to_words())

    def those(self, condition):
        return [cell for cell in self.station.cells.values() if cell.seq is None and condition(cell)]

    def note_break(self):
        assert not self.those(lambda cell: cell.at_camera), "the cell at the camera is cancelled"
        self.current = None
        for cell in self.owed:
            cell.before_break = True

    @initialize(cells=st.sampled_from([0, 7, 9]))
    def fill(self, cells):
        for _ in range(cells):
            self.run_cell("pass")

    @rule(outcome=st.sampled_from(["pass", "fail", None]))
    def run_cell(self, outcome):
        self.write(ENABLE)
        self.write(ENABLE | TRIGGER)
        self.advance()
        self.advance()
        self.write(ENABLE | READING)
        if outcome and self.current and not self.current.decided:
            self.current.outcome = outcome
            self.station.store(self.current)

    @rule(bit=st.sampled_from([ENABLE, TRIGGER, TRIGGER, READING, ACKNOWLEDGE, CONTACT_BAD, SHUTTER]))
    def toggle(self, bit):
        self.write(self.control & 0x7F ^ bit)

    @rule(control=st.integers(0, 0x7F), name=st.sampled_from(["A", "B", "\x00A"]))
    def write(self, control, name=None):
        self.writes += 1
        name = name or f"cell {self.writes}"
        risen, was_enabled, self.control = control & ~self.control, self.control & ENABLE, control
        if risen & ACKNOWLEDGE and self.seen().bits & VALID:
            self.owed, self.ignored = self.owed[1:], False
        known, last = len(self.station.cells), self.current
        awaited = last if last and not last.decided and last.current_a is None else None
        self.handshake.write(0, image_of(control, name, current_a=self.writes))
        new = list(self.station.cells.values())[known:]
        if control & ENABLE and risen & TRIGGER:
            self.note_trigger(name, new)
        else:
            assert not new, "only an enabled trigger's edge announces"
        if control & ENABLE:
            self.shutter_runs += bool(risen & SHUTTER)
            if risen & READING and not control & CONTACT_BAD and (owner := awaited or next(iter(new), None)):
                assert owner.current_a == self.writes
        elif was_enabled:
            self.note_break()

    def note_trigger(self, name, new):
        if any(cell.before_break for cell in self.owed):
            self.owed, self.ignored = [cell for cell in self.owed if not cell.before_break], False
        self.current = new[0] if new else None
        if len(self.owed) == 9:
            assert not new
            self.ignored = True
        else:
            self.owed.append(self.current or Cell(name, outcome="error", seq=0))
            assert self.owed[-1].cell_id == name

    @rule()
    def lose_link(self):
        self.handshake.interrupt()
        self.note_break()

    @rule()
    def advance(self):
        for cell in self.those(lambda cell: not cell.decided and not cell.exposed):
            if not cell.armed:
                cell.callers["announce"].answer(Progress(cell_id=cell.cell_id, armed=True))
            cell.exposed, cell.armed = cell.armed, True

    @precondition(lambda self: self.those(lambda cell: True))
    @rule(data=st.data(), outcome=st.sampled_from(["pass", "fail", "error", "unstored"]))
    def move_towards_verdict(self, data, outcome):
        cells = self.those(lambda cell: True)
        cell = cells[data.draw(st.integers(0, len(cells) - 1))]
        if outcome == "unstored":
            cell.outcome, cell.seq = "error", 0
            cell.callers["wait"].refuse(RequestError("store_unavailable", ""))
        elif cell.decided:
            self.station.store(cell)
        else:
            cell.outcome = "error" if cell.at_camera else outcome

    @rule(
        state=st.sampled_from(["ready", "ready", "busy", "stopping"]),
        shutter=st.sampled_from(["due", "running"]),
    )
    def change_station(self, state, shutter):
        self.station.state, self.station.shutter = state, shutter

    @invariant()
    def the_result_is_the_oldest_owed_ones_and_whole(self):
        seen, shown = self.seen(), (0, "", 0)
        if self.owed and (cell := self.owed[0]).seq is not None:
            shown = VALID | BITS[cell.outcome], cell.cell_id, cell.seq
            assert (seen.reason == 0) == (cell.outcome == "pass")
        assert (seen.bits & (VALID | PASS | FAIL | ERROR), seen.cell_id, seen.seq) == shown
        assert not seen.seq or seen.max_cell_c == seen.seq

    @invariant()
    def armed_and_exposed_are_the_latest_triggers(self):
        bits, cell = self.seen().bits, self.current
        assert self.those(lambda cell: cell.at_camera) in ([], [cell])
        assert bool(bits & ARMED) == bool(cell and cell.armed and cell.at_camera)
        assert bool(bits & EXPOSED) == bool(cell and cell.exposed)

    @invariant()
    def ready_means_that_nothing_can_be_lost(self):
        bits, station = self.seen().bits, self.station
        hindrances = [
            not self.control & ENABLE,
            station.state != "ready" or station.shutter == "running",
            self.current and self.current.at_camera,
            len(self.owed) > 8,
            any(cell.before_break and cell.seq is None for cell in self.owed),
        ]
        assert bool(bits & READY) != any(hindrances)
        assert bool(bits & ONLINE) == (station.state != "stopping")
        assert bool(bits & OVERRUN) == (self.ignored or (len(self.owed) > 8 and self.owed[8].seq is not None))
        assert bits >> 9 == {"open": 0, "due": 1, "running": 2}[station.shutter]
        assert station.shutter_runs == self.shutter_runs


TestLine = Line.TestCase
TestLine.settings = settings(
    max_examples=100,
    stateful_step_count=40,
    suppress_health_check=list(HealthCheck),
)
