"""Whose burst it is, case by case, on a virtual clock. A pass shows as the name of the cell in its frames."""

import pytest

from support.virtual_lane import DEADLINE_S, READING, SETTLE_S, SHUTTER_S, VirtualLane

DOUBT = "frames_in_doubt"


@pytest.fixture(params=[True, False], ids=["counter", "no counter"])
def lane(recipes, request):
    with VirtualLane(recipes, counter=request.param) as lane:
        yield lane


def measure(lane, cell, announced=None, **pulse):
    """As a tester should."""
    if lane.until(announced or lane.ask("announce", cell)).armed:
        lane.pulse(cell, **pulse)
        lane.ask("report", cell, **READING)
    lane.wait(0.1)


def inspect(lane, cell, **pulse):
    lane.ask("inspect", cell, **READING)
    lane.wait(0.1)
    lane.pulse(cell, **pulse)
    lane.wait(0.83)


@pytest.mark.parametrize("lost", ["A", "B", "BC"])
def test_inspects_are_back_in_step_by_the_cell_after_a_lost_edge(lane, lost):
    for cell in "ABCDEF":
        inspect(lane, cell, edges_s=() if cell in lost else (0,))
    lacks_edge = lost + chr(ord(lost[-1]) + 1)
    assert lane.outcomes() == {cell: DOUBT if cell in lacks_edge else cell for cell in "ABCDEF"}


def test_a_refused_inspect_is_pulsed_all_the_same(lane):
    inspect(lane, "A", edges_s=())
    assert lane.ask("inspect", "B", recipe="misspelt").error == "unknown_recipe"
    lane.pulse("B")
    lane.wait(0.5)
    inspect(lane, "C")
    assert lane.outcomes() == {"A": DOUBT, "C": "C"}


@pytest.mark.parametrize("trusted", [False, True])
def test_queued_inspects_keep_their_order_only_by_the_setting(recipes, trusted):
    with VirtualLane(recipes, trust_order=trusted) as lane:
        for cell in "ABC":
            lane.ask("inspect", cell, **READING)
        for cell in "ABC":
            lane.wait(0.3)
            lane.pulse(cell)
        assert lane.outcomes() == {cell: cell if trusted else DOUBT for cell in "ABC"}


def test_an_inspect_whose_pulse_came_before_the_camera_was_armed_costs_no_other_cell(lane):
    lane.pulse("A")
    lane.wait(1)
    lane.ask("inspect", "A", age_s=1.1, **READING)  # the daemon stood still
    lane.wait(0.2)
    inspect(lane, "B")
    assert lane.outcomes() == {"A": DOUBT, "B": "B"}


def test_a_pulse_at_the_end_of_the_promised_time_is_taken(lane):
    within_s = lane.ask("announce", "A").result.pulse_within_s
    assert 4.5 < within_s < DEADLINE_S
    lane.wait(1)
    assert lane.ask("announce", "A").result.pulse_within_s == pytest.approx(within_s - 1, abs=0.01)
    lane.wait(within_s - 1.01)
    lane.pulse("A")
    lane.ask("report", "A", **READING)
    assert lane.outcomes() == {"A": "A"}


@pytest.mark.parametrize("late_s", [4.92, 5.2, 5.6])
@pytest.mark.parametrize("reading", [{}, READING], ids=["reported", "announced"])
def test_a_late_pulse_is_not_the_next_cells(lane, late_s, reading):
    lane.ask("announce", "A", **reading)
    lane.wait(2)
    second = lane.ask("announce", "B", **reading)
    lane.wait(late_s - 2)
    lane.pulse("A")
    lane.wait(0.2)
    measure(lane, "B", second)
    measure(lane, "C")
    assert lane.outcomes() == {"A": "no_trigger", "B": "B" if late_s < 5.4 else DOUBT, "C": "C"}


def test_a_lost_edge_costs_one_announced_cell(lane):
    measure(lane, "A", edges_s=())
    lane.until(lane.ask("wait", "A"))
    measure(lane, "B")
    assert lane.outcomes() == {"A": "no_trigger", "B": "B"}


@pytest.mark.parametrize("counter", [True, False])
def test_only_a_counter_sees_a_second_edge_within_a_burst(recipes, counter):
    with VirtualLane(recipes, counter=counter) as lane:
        measure(lane, "A", edges_s=(0, 0.01))
        measure(lane, "B")
        assert lane.outcomes() == {"A": DOUBT if counter else "A", "B": "B"}


def test_a_spurious_edge_does_not_shift_a_slow_line_that_announces_ahead(lane):
    announced = {cell: lane.ask("announce", cell) for cell in "ABCD"}
    lane.camera.edge(None)
    for cell in "ABCD":
        lane.wait(SETTLE_S + 0.3)
        measure(lane, cell, announced[cell])
    assert lane.outcomes() == {"A": "power_not_seen", "B": DOUBT, "C": "C", "D": "D"}


def test_readings_may_trail_by_a_cell_without_slowing_the_line(lane):
    started_s = lane.now_s
    for cell, before in zip("ABCD", " ABC", strict=True):
        assert lane.until(lane.ask("announce", cell)).armed
        lane.pulse(cell)
        lane.ask("report", before, **READING)
    lane.ask("report", "D", **READING)
    assert lane.outcomes() == {cell: cell for cell in "ABCD"}
    assert lane.published_s["D"] - started_s < 0.7


@pytest.mark.parametrize(
    ("op", "keys", "reason"), [("cancel", {}, "cancelled"), ("report", {"contact_ok": False}, "no_contact")]
)
def test_a_withdrawn_cell_frees_the_lane_at_once(lane, op, keys, reason):
    started_s = lane.now_s
    _, _, third = (lane.ask("announce", cell) for cell in "ABC")
    lane.ask(op, "B", **keys)
    lane.ask(op, "A", **keys)
    measure(lane, "C", third)
    assert lane.outcomes() == {"A": reason, "B": reason, "C": "C"}
    assert lane.published_s["C"] - started_s < 0.3
    assert lane.ask(op, "A", **keys).error is None


def test_a_cancelled_cell_that_is_pulsed_after_all_is_not_taken_for_the_next(lane):
    lane.ask("announce", "A")
    lane.ask("cancel", "A")
    second = lane.ask("announce", "B", **READING)
    lane.pulse("A")
    lane.wait(0.3)
    measure(lane, "B", second)
    assert lane.outcomes() == {"A": "cancelled", "B": DOUBT}


def test_requests_older_than_the_deadline_never_get_the_camera(lane):
    old = [lane.ask(op, op, age_s=DEADLINE_S + 1) for op in ("announce", "inspect")]
    assert not old[0].result.armed
    started_s = lane.now_s
    measure(lane, "live")
    assert lane.outcomes() == {"announce": "deadline", "inspect": "deadline", "live": "live"}
    assert lane.published_s["live"] - started_s < 0.3


@pytest.mark.parametrize("head_start_s", [None, 0.0, 2.0])
def test_a_shutter_as_long_as_the_deadline_costs_no_cell(lane, head_start_s):
    assert SHUTTER_S >= DEADLINE_S
    if head_start_s is None:  # it starts while the camera is being armed
        lane.after(0.0005, lane.camera.request_shutter)
    else:
        assert lane.ask("shutter").result.shutter == "running"
        lane.wait(head_start_s)
    first = lane.ask("announce", "A")
    assert lane.until(first).pulse_within_s > 4.5
    measure(lane, "A", first)
    assert lane.outcomes() == {"A": "A"}


FIRST = READING | {"reverse_iv": [[-6.0, -0.1]], "thickness_um": 140.0, "recipe": "lax", "lot": "L1"}


@pytest.mark.parametrize(
    "other",
    [
        READING | {"current_a": -3.0},
        {"voltage_v": -12.0},
        READING | {"reverse_iv": [[-6.0, -0.2]]},
        {"thickness_um": 180.0},
        {"recipe": "default"},
        {"lot": "L2"},
    ],
    ids=str,
)
def test_a_known_request_id_with_other_terms_is_a_conflict_in_hand_and_stored(recipes, other):
    with VirtualLane(recipes) as lane:
        first = lane.ask("inspect", "A", **FIRST)
        assert lane.ask("inspect", "A", **other).error == "conflict"
        lane.pulse("A")
        assert lane.until(first).verdict == "pass"
        assert [lane.ask(op, "A", **other).error for op in ("inspect", "announce")] == ["conflict"] * 2
        assert [lane.ask("inspect", "A", **same).result for same in (FIRST, READING, {})] == [
            first.result
        ] * 3


def test_what_comes_after_a_pass_does_not_get_it(lane):
    measure(lane, "A")
    for late in ({"contact_ok": False}, {"thickness_um": 90.0}, {}, READING | {"current_a": -3.0}):
        assert lane.ask("report", "A", **late).error == "conflict"
        assert lane.ask("report", "A", request_id=None, **late).error == "conflict"


def test_the_reading_is_put_together_from_every_request(lane):
    lane.ask("announce", "A", thickness_um=140.0, carrier="C7")
    lane.ask("report", "A", contact_ok=True)
    job = lane.station.cells.jobs[0]
    assert job.reading is None
    lane.pulse("A")
    verdict = lane.until(lane.ask("inspect", "A", **READING))
    assert (verdict.verdict, verdict.current_a, verdict.carrier) == ("pass", -0.2, "C7")
    assert (job.reading.thickness_um, job.reading.contact_ok) == (140.0, True)
