"""What goes wrong on the line. Each fault takes at least one cell through it."""

import os
import signal
import threading
import time

import zmq

from pvhotspot.daemon import RequestError
from support.daemon import wait_until
from support.processes import analysts, is_alive

from .line import DEADLINE_S

_FRAMES = 18
_LONGEST_FUSE_S = 0.04  # some cells' time, so that a kill can strike any stage


def kill_daemon(line):
    capture = line.producer.state.owner

    def strike():
        time.sleep(fuse_s)
        line.daemon.restart(state=None)

    fuse_s = line.chance.uniform(0, _LONGEST_FUSE_S)
    killer = threading.Thread(target=strike)
    killer.start()
    while killer.is_alive():
        line.test_cell()
    wait_until(lambda: not is_alive(capture))


def kill_capture(line):
    capture = line.producer.state.owner
    assert is_alive(capture), "no process has the camera"
    line.test_cell()
    os.kill(capture, signal.SIGKILL)
    _await_new_capture(line, capture)


def kill_analysis(line):
    line.test_cell()
    time.sleep(line.chance.uniform(0, _LONGEST_FUSE_S / 2))
    (old,) = analysts(line.daemon.process.pid)
    os.kill(old, signal.SIGKILL)
    line.test_cell()
    line.drain()


def crash_camera(line):
    _fail_in_burst(line, "crash")


def hang_camera(line):
    _fail_in_burst(line, "hang")


def unplug_camera(line):
    _fail_in_burst(line, "unplug")


def hang_in_teardown(line):
    line.producer.state.hangs_in_teardown = True
    _fail_in_burst(line, "unplug")


def spoil_frames(line):
    spoilt = line.chance.sample(range(_FRAMES), 4)
    line.test_cell(lost=spoilt[:2], incomplete=spoilt[2:])


def lose_trigger(line):
    line.test_cell(edges_s=())
    line.test_cell()


def delay_trigger(line):
    """Around the deadline, with the next cell announced already."""
    late = line.new_cell()
    if line.announce(late):
        line.pulse(late, edges_s=(DEADLINE_S + line.chance.uniform(-0.4, 0.2),))
        line.report(late)
        time.sleep(line.chance.uniform(0, DEADLINE_S / 2))
    line.test_cell()


def pulse_in_the_next_turn(line):
    late = line.new_cell()
    line.announce(late)
    line.drain()
    if line.announce(following := line.new_cell()):
        line.pulse(late)
        time.sleep(line.chance.uniform(0, 0.2))
        line.pulse(following)
        line.report(following)


def double_trigger(line):
    """The second edge comes within the burst or after it, while the cell is still in place."""
    gap_s = line.chance.choice((0.002, 0.012, 0.05))
    if line.announce(cell_id := line.new_cell()):
        line.pulse(cell_id, edges_s=(0, gap_s))
        time.sleep(gap_s)
        line.report(cell_id)


def lose_inspected_trigger(line):
    with line.daemon.connect(zmq.DEALER) as dealer:
        for edges_s in ((0,), (), (0,), (0,), (0,)):
            line.send(dealer, "inspect", cell_id := line.new_cell(), **line.reading(cell_id))
            time.sleep(0.15)
            line.pulse(cell_id, edges_s=edges_s)
            time.sleep(0.15)
        line.drain()


def cancel_cell(line):
    line.announce(cell_id := line.new_cell())
    line.client.cancel(cell_id, request_id=cell_id)


def report_for_the_wrong_cell(line):
    """A cell gets its neighbour's reading before its own, and the neighbour gets it after its verdict."""
    before = line.test_cell()
    line.drain()
    if line.announce(cell_id := line.new_cell()):
        line.pulse(cell_id)
        line.client.report(cell_id, **line.reading(before), request_id=cell_id)
    other = line.readings["pass" if line.truths[before] == "fail" else "fail"]
    try:
        line.unrefused += line.client.inspect(before, request_id=before, **other).verdict != "error"
    except RequestError as error:
        line.unrefused += error.code != "conflict"


def retry_requests(line):
    cell_id = line.new_cell()
    line.announce(cell_id)
    line.test_cell(cell_id)
    line.announce(cell_id)
    line.report(cell_id)


def freeze_daemon(line):
    """Past the deadline of a request whose tester has given up."""
    with line.daemon.connect(zmq.DEALER) as dealer:
        dealer.send_json({"op": "status"})
        dealer.recv()
        line.daemon.signal(signal.SIGSTOP)
        time.sleep(0.1)
        line.send(dealer, "announce", line.new_cell())
        time.sleep(DEADLINE_S + 0.5)
        line.daemon.signal(signal.SIGCONT)
        dealer.recv()


def _fail_in_burst(line, fault):
    capture = line.producer.state.owner
    line.test_cell(fault=fault, at=line.chance.randrange(1, _FRAMES))
    line.drain()
    wait_until(lambda: not is_alive(capture))
    line.producer.state.hangs_in_teardown = False
    line.producer.plug_in()
    _await_new_capture(line, capture)


def _await_new_capture(line, old):
    wait_until(lambda: line.producer.state.owner not in (0, old))


FAULTS = (
    *(kill_daemon, kill_capture, lose_trigger, cancel_cell, crash_camera, delay_trigger, retry_requests),
    *(kill_daemon, hang_camera, double_trigger, report_for_the_wrong_cell, unplug_camera, freeze_daemon),
    *(kill_daemon, hang_in_teardown, pulse_in_the_next_turn, spoil_frames, lose_inspected_trigger),
    *(double_trigger, kill_analysis, delay_trigger),
)
