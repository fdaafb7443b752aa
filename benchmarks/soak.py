"""Send 100,000 small cells through the test camera and the real daemon, with 300 faults.

python benchmarks/soak.py [--cells N] [--faults N] [--seed N] [--folder ON_THE_DISK_TO_TEST]

Every frame is marked with its cell's number. The faults strike in the first half: kills, camera faults, lost,
late and doubled triggers, and a careless tester. The second half runs undisturbed, and shows whether memory
is flat. SIGTERM ends the run early, and what has run is audited.
"""

import argparse
import itertools
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from soaking.faults import FAULTS
from soaking.line import Line, Listener, fingerprint

from support.marked_daemon import marks_in
from support.processes import family, is_alive, usage

MAX_GROWTH_MB = 2.0  # pydantic's cache of strings, about 1 MB, is still filling
MAX_ERRORS_PER_FAULT = 4  # the cells in hand, and those that come before the line has noticed
SAMPLES = 100
ending = threading.Event()


def run_to(line, cells):
    """False if it was told to end first."""
    while len(line.truths) < cells and not ending.is_set():
        line.test_cell()
    return not ending.is_set()


def faulty_half(line, cells, count):
    struck = Counter()
    for number, fault in enumerate(itertools.islice(itertools.cycle(FAULTS), count), 1):
        if not run_to(line, cells * number / (count + 1)):
            break
        line.drain()
        fault(line)
        line.daemon.wait_for("ready")
        struck[fault.__name__] += 1
        print(f"{len(line.truths):6} cells, recovered from {fault.__name__}", file=sys.stderr)
    run_to(line, cells)
    line.drain()
    return struck


def quiet_half(line, cells):
    samples = []
    while len(samples) < SAMPLES and run_to(line, cells / 2 * (1 + (len(samples) + 1) / SAMPLES)):
        samples.append(usage(line.daemon.process.pid))
        if len(samples) % 10 == 0:
            print(f"{len(line.truths):6} cells", file=sys.stderr)
    line.drain()
    return np.array(samples)


def growth(samples, cells):
    """How many of memory, threads and files grew. Caches fill in the first fifth, so it starts after that."""
    if len(samples) < SAMPLES:
        return 0
    early, late = (np.median(fifth, axis=0) for fifth in np.split(samples, 5)[1::3])
    for name, before, after in zip(("resident MB", "threads", "open files"), early, late, strict=True):
        print(f"{name}: {before:.1f}, and {0.3 * cells:,.0f} cells later {after:.1f}")
    return int(np.sum(late - early > (MAX_GROWTH_MB, 0, 0)))


def audit(line, heard, faults, quiet_from):
    """Reads the whole store. Returns counts that must all be zero."""
    verdicts_of, outcomes, reasons, found, stored = Counter(), Counter(), Counter(), Counter(), set()
    for seq, verdict in enumerate(line.client.since(), 1):
        stored.add(fingerprint(verdict))
        verdicts_of[verdict.cell_id] += 1
        outcomes[verdict.verdict] += 1
        is_error, marks = verdict.verdict == "error", marks_in(verdict)
        reasons.update(verdict.reasons if is_error else ())
        found["seq out of order"] += verdict.seq != seq
        found["cells judged on another's frames"] += not is_error and marks != {int(verdict.cell_id)}
        found["wrong verdicts"] += not is_error and verdict.verdict != line.truths.get(verdict.cell_id)
        found["errors in the quiet half"] += is_error and int(verdict.cell_id) > quiet_from
    print(f"verdicts: {dict(outcomes)}, {len(heard):,} heard\nerrors: {dict(reasons)}")
    return dict(found) | {
        "cells without a verdict": sum(cell_id not in verdicts_of for cell_id in line.truths),
        "verdicts beyond a cell's first": verdicts_of.total() - len(verdicts_of.keys() & line.truths.keys()),
        "verdicts seen but not stored so": sum(seen not in stored for seen in line.replies + heard),
        "verdicts published twice": len(heard) - len({seq for seq, _ in heard}),
        "contradictions that were not refused": line.unrefused,
        "errors beyond what faults explain": max(0, outcomes["error"] - MAX_ERRORS_PER_FAULT * faults),
    }


def soak(line, cells, fault_count):
    """Print the figures, and return what went wrong."""
    started_s = time.monotonic()
    with line.daemon as daemon, line.client:
        listener = Listener(daemon)
        faults = faulty_half(line, cells // 2, fault_count)
        processes, quiet_from = family(daemon.process.pid), len(line.truths)
        samples = quiet_half(line, cells)
        restarted = family(daemon.process.pid) != processes
        print(
            f"{len(line.truths):,} cells and {faults.total()} faults in {time.monotonic() - started_s:.0f} s"
        )
        print(f"faults: {dict(faults)}")
        findings = audit(line, listener.heard, faults.total(), quiet_from)
        exit_status = daemon.stop()
        listener.close()
    return findings | {
        "restarts in the quiet half": int(restarted),
        "memory, threads or files that grew": growth(samples, cells),
        "processes left": sum(map(is_alive, processes)),
        "exit status": exit_status,
        "cells not run": max(0, cells - len(line.truths)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cells", type=int, default=100_000)
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--folder", type=Path, default=Path("/var/tmp"))
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: ending.set())
    folder = Path(tempfile.mkdtemp(prefix="pvhotspot-soak-", dir=arguments.folder))
    print(f"Working in {folder}, which stays if the soak fails.", file=sys.stderr)
    findings = soak(Line(folder, arguments.seed), arguments.cells, arguments.faults)
    print("\n".join(f"{name}: {count}" for name, count in findings.items()))
    if any(findings.values()):
        return "The soak failed."
    shutil.rmtree(folder)
    print("The soak passed.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
