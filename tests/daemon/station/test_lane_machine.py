"""Whatever order things come in, no cell passes on frames that are not its own.

The lines here keep to the limits that docs/protocol.md states under "Whose frames they are", and no more.
LANE_EXAMPLES=5000 searches longer.
"""

import math
import os
from collections import Counter
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from support.virtual_lane import BURST_S, DEADLINE_S, READING, SETTLE_S, Reply, VirtualLane

CLEAN, LOST, BOUNCE = (0,), (), (0, 0.01)
PAUSES = st.sampled_from([0, 0, 0.03, 0.1, 0.3, 0.7, 1.5])
RECENT = st.integers(0, 3)
STEPS = settings(
    max_examples=int(os.environ.get("LANE_EXAMPLES", "60")),
    stateful_step_count=25,
    suppress_health_check=list(HealthCheck),
)


@dataclass
class Cell:
    name: str
    op: str
    keys: dict
    requested_s: float
    reply: Reply


class Line(RuleBasedStateMachine):
    def __init__(self, recipes, outcomes):
        super().__init__()
        self.recipes, self.outcomes, self.lane, self.cells = recipes, outcomes, None, []

    @initialize(counter=st.booleans())
    def start(self, counter):
        self.lane = VirtualLane(self.recipes, counter=counter)

    def request(self, op, keys):
        name, now_s = f"cell-{len(self.cells)}", self.lane.now_s
        self.cells.append(cell := Cell(name, op, keys, now_s, self.lane.ask(op, name, **keys)))
        return cell

    def recent(self, back):
        return self.cells[-1 - back % len(self.cells)]

    @precondition(lambda self: self.cells)
    @rule(back=RECENT)
    def retry(self, back):
        if not (cell := self.recent(back)).reply.error:
            known = self.lane.verdicts.get(cell.name)
            assert known in (None, self.lane.ask("inspect", cell.name, **cell.keys).result)
            assert self.lane.ask(cell.op, cell.name, **cell.keys).error is None
            assert self.lane.ask(cell.op, cell.name, recipe="lax").error == "conflict"

    @invariant()
    def no_cell_passes_on_anothers_frames(self):
        for name, verdict in self.lane.verdicts.items() if self.lane else ():
            assert verdict.verdict == "error" or verdict.message == name

    def teardown(self):
        """Each cell has had one verdict in time, and the lane is back in step."""
        if self.lane is None:
            return
        with self.lane as lane:
            lane.wait(DEADLINE_S + SETTLE_S)
            self.no_cell_passes_on_anothers_frames()
            self.outcomes.update(str(*v.reasons) or v.verdict for v in lane.verdicts.values())
            for cell in self.cells:
                taken_s = lane.published_s.get(cell.name, math.inf) - cell.requested_s
                assert taken_s == math.inf if cell.reply.error else taken_s <= DEADLINE_S
            assert lane.until(lane.ask("announce", "last")).armed
            lane.pulse("last")
            lane.ask("report", "last", **READING)
            assert lane.outcomes()["last"] == "last"


class AnnouncingLine(Line):
    """The MES announces ahead when it likes, and the tester takes the cells in their order.

    The tester heeds neither `pulse_within_s` nor verdicts, but keeps within `mes.settle_s` of the deadline.
    """

    reading_at_announcement = False

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.waiting, self.unreported = [], []

    @precondition(lambda self: len(self.waiting) < 3)
    @rule(pause_s=PAUSES)
    def announce(self, pause_s=0):
        self.lane.wait(pause_s)
        self.waiting.append(self.request("announce", READING if self.reading_at_announcement else {}))

    @rule(reaction_s=PAUSES, report=st.sampled_from([True, True, False]))
    def pulse(self, reaction_s, report):
        self.take_next(CLEAN, reaction_s, report)

    @rule(reaction_s=PAUSES, report=st.booleans(), edges_s=st.sampled_from([LOST, BOUNCE]))
    def lose_or_double_the_trigger(self, reaction_s, report, edges_s):
        self.take_next(edges_s, reaction_s, report)

    @rule(age_s=st.sampled_from([4.6, 4.75, 4.92, 5.2]), ahead_s=st.sampled_from([None, 0.05, 0.3, 2.0]))
    def pulse_late(self, age_s, ahead_s):
        """The next cell may be announced `ahead_s` before it."""
        self.take_next(CLEAN, 0, report=True, age_s=age_s, ahead_s=ahead_s)

    def take_next(self, edges_s, reaction_s, report, age_s=0, ahead_s=None):
        if not self.waiting:
            self.announce()
        lane, cell = self.lane, self.waiting.pop(0)
        if not lane.until(cell.reply).armed:
            return
        at_s = max(lane.now_s + reaction_s, cell.requested_s + age_s)
        if at_s > cell.requested_s + DEADLINE_S + SETTLE_S / 2:
            return
        if ahead_s and at_s - ahead_s > lane.now_s:
            self.announce(at_s - ahead_s - lane.now_s)
        lane.wait(at_s - lane.now_s)
        lane.pulse(cell.name, edges_s)
        self.unreported.append(cell)
        while len(self.unreported) > (0 if report else 1):
            self.report()

    @precondition(lambda self: self.unreported)
    @rule()
    def report(self):
        self.lane.ask("report", self.unreported.pop(0).name, **READING)

    @precondition(lambda self: self.waiting)
    @rule(which=RECENT, how=st.sampled_from([{"op": "cancel"}, {"op": "report", "contact_ok": False}]))
    def cancel(self, which, how):
        cell = self.waiting.pop(which % len(self.waiting))
        self.lane.ask(cell=cell.name, **how)
        assert self.lane.verdicts[cell.name].verdict == "error" or self.reading_at_announcement


class ReadingAheadLine(AnnouncingLine):
    reading_at_announcement = True

    @precondition(lambda self: self.cells)
    @rule(back=RECENT)
    def report_another_cells_reading(self, back):
        other = READING | {"current_a": -3.0}
        assert self.lane.ask("report", self.recent(back).name, **other).error == "conflict"


class MisreportingLine(AnnouncingLine):
    @precondition(lambda self: self.unreported)
    @rule(back=RECENT)
    def report_for_the_wrong_cell(self, back):
        del self.unreported[0]
        self.lane.ask("report", self.recent(back).name, **READING)


class NoisyLine(AnnouncingLine):
    """Its trigger line repeats edges after any delay, and makes some up."""

    @rule(delay_s=PAUSES)
    def stray_edge(self, delay_s):
        self.lane.after(delay_s, self.lane.camera.edge, None)
        self.lane.wait(0.001)


class InspectingLine(Line):
    """It pulses without waiting for the station."""

    @rule(pause_s=PAUSES, reaction_s=PAUSES)
    def inspect(self, pause_s, reaction_s, edges_s=CLEAN, **keys):
        self.lane.wait(pause_s)
        cell = self.request("inspect", READING | keys)
        self.lane.wait(reaction_s)
        self.lane.pulse(cell.name, edges_s)

    @rule(pause_s=PAUSES, edges_s=st.sampled_from([LOST, LOST, BOUNCE, (0, 0.1), (0, 0.3)]))
    def lose_or_double_the_trigger(self, pause_s, edges_s):
        self.inspect(pause_s, 0.05, edges_s)

    @rule(reaction_s=st.sampled_from([4.6, 4.75, 4.92]))
    def pulse_late(self, reaction_s):
        self.inspect(0, reaction_s)

    @rule(pause_s=PAUSES)
    def pulse_a_refused_cell(self, pause_s):
        self.inspect(pause_s, 0.05, recipe="misspelt")

    @rule(pause_s=st.sampled_from([0.1, 1, 4.75, 4.92]), gap_s=st.sampled_from([BURST_S + 0.01, 0.3]))
    def pulse_after_the_next_request(self, pause_s, gap_s):
        late = self.request("inspect", READING)
        self.lane.wait(pause_s)
        self.lane.after(0.01, self.lane.camera.edge, late.name)
        self.inspect(0, 0.01 + gap_s)

    @rule()
    def cancel(self):
        self.lane.ask("cancel", self.request("inspect", READING).name)


@pytest.mark.parametrize("line", [ReadingAheadLine, MisreportingLine, NoisyLine, InspectingLine])
def test_no_cell_passes_on_frames_that_are_not_its_own(recipes, line):
    outcomes = Counter()
    run_state_machine_as_test(lambda: line(recipes, outcomes), settings=STEPS)
    assert outcomes["pass"] > outcomes.total() / 10, "so few passes show nothing"
    assert {"no_trigger", "frames_in_doubt", "cancelled"} <= outcomes.keys()
