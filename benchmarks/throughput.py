"""Latency with and without a pause between cells, rate and memory, through harvesters and the real daemon.

python benchmarks/throughput.py [--cells N] [--pulses N] [--folder ON_THE_DISK_TO_TEST]

The test camera sends 640 × 512 pixels at 400 frames/s, 16 frames a pulse and 4 more. The cell is a laminated
M10 in line conditions, with the shading search. Every tenth cell is bad, and its frames are kept.
Without a pause, each cell is announced while the one before is captured, and pulsed as soon as it is armed.
With one, it is announced 50 ms after the verdict before it. The two take turns, so that a slow minute hits
both alike. Latency runs from the last frame's arrival to a subscriber, with the durable commit.
"""

import argparse
import os
import re
import sys
import tempfile
import threading
import time
import tomllib
from collections import Counter
from datetime import datetime
from pathlib import Path

import numpy as np
import zmq

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Scene, Shunt, Stage, Wafer
from pvhotspot.tools.reports.wording import text_table
from support.daemon import Daemon, next_verdict
from support.processes import analysts
from support.producer import Producer
from support.stations import station
from support.system import REPOSITORY

MOST_SLOWDOWN = 1.25
LEAST_RATE = 0.95  # of what the bursts' length allows
LIMIT_MB = 500
RATE_HZ = 400.0
PAUSE_S = 0.05
TURN = 50  # cells
BAD_EVERY = 10

WAFER = Wafer(offset_mm=(1.2, -0.7), rotation_deg=0.4, flash_k=2.0, busbars_y_mm=(45.5, 91.1, 136.7))
SHUNTS = {"pass": Shunt(60, 110, 0.2), "fail": Shunt(60, 110, 3.0, sigma_mm=0.7)}


def station_changes(pulses):
    return tomllib.loads((REPOSITORY / "config/recipes/cells/m10.toml").read_text()) | {
        "camera": {"frames": 16 * pulses + 4, "frame_rate_hz": RATE_HZ},
        "tester": {"pulses": pulses},
        "view": {"pixel_mm": 0.38, "hidden_rows": [[134, 139], [254, 259], [374, 379]]},
        "limits": {"max_cell_c": 310.0},
    }


class Line:
    """The tester, and a subscriber in a thread of its own."""

    def __init__(self, client, producer, recordings):
        self._client, self._producer, self._recordings = client, producer, recordings
        self._films = {truth: producer.add_film(each.frames) for truth, each in recordings.items()}
        self.truths, self.verdicts, self.latency_ms = {}, {}, {}  # by cell

    def listen(self, subscriber, cells):
        while len(self.verdicts) < cells:
            verdict, received_s = next_verdict(subscriber), time.time()
            # The verdict's time is cut to milliseconds, so this is up to 1 ms too long.
            since_s = received_s - datetime.fromisoformat(verdict["time"]).timestamp()
            self.latency_ms[verdict["cell_id"]] = 1e3 * ((verdict["latency_s"] or np.nan) + since_s)
            self.verdicts[verdict["cell_id"]] = verdict

    def run(self, cells, pause):
        """When each cell was armed. An announcement is answered when the burst before it is over."""
        armed_s = {}
        for number in range(len(self.truths), len(self.truths) + cells):
            cell_id, truth = str(number), "fail" if number % BAD_EVERY == BAD_EVERY // 2 else "pass"
            self.truths[cell_id], reading = truth, self._recordings[truth].reading
            is_armed, armed_s[cell_id] = self._client.announce(cell_id).armed, time.monotonic()
            if is_armed:
                self._producer.trigger(film=self._films[truth])
                self._client.report(cell_id, reading.voltage_v, reading.current_a)
            if pause or len(armed_s) == cells:
                self._client.wait(cell_id)
                time.sleep(PAUSE_S)
        return armed_s


def cpu_s(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid, key):
    return int(re.search(rf"{key}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def measure(folder, cells, pulses):
    """Print the figures, and return the targets that were missed."""
    changes = station_changes(pulses)
    frames, turns = changes["camera"]["frames"], max(round(cells / TURN), 1)
    recordings = {
        truth: simulate(station(**changes), Scene((shunt,), wafer=WAFER, stage=Stage(frame_px=(512, 640))))
        for truth, shunt in SHUNTS.items()
    }
    producer = Producer(folder / "camera", recordings["pass"].frames)
    changes["camera"] = producer.settings(**changes["camera"])
    daemon = Daemon(
        folder,
        env={"XDG_CACHE_HOME": str(folder / "cache")},
        store={"recordings": {"max_mb": 500.0}},
        mes={"heartbeat_s": 1.0},
        **changes,
    )
    with daemon, daemon.client() as client, daemon.connect(zmq.SUB) as subscriber:
        processes = {"daemon": daemon.process.pid, "analysis": analysts(daemon.process.pid)[0]}
        processes["capture, with the test camera"] = producer.state.owner
        ready_mb = {name: memory_mb(pid, "VmRSS") for name, pid in processes.items()}
        cpu_before_s = {pid: cpu_s(pid) for pid in processes.values()}
        line, total = Line(client, producer, recordings), 2 * turns * (cells // turns)
        listener = threading.Thread(target=line.listen, args=(subscriber, total), daemon=True)
        listener.start()
        runs = [line.run(cells // turns, pause) for _ in range(turns) for pause in (True, False)]
        listener.join()
        cpu_ms = {name: 1e3 * (cpu_s(pid) - cpu_before_s[pid]) / total for name, pid in processes.items()}
        peaks_mb = {name: memory_mb(pid, "VmHWM") for name, pid in processes.items()}
        # The peaks need not coincide, so this is an upper bound. The daemon counts all shared frames.
        shared_mb = sum(memory_mb(pid, "RssShmem") for pid in list(processes.values())[1:])
        total_mb = sum(peaks_mb.values()) - shared_mb

    paused_ms, pressed_ms = (
        np.percentile([line.latency_ms[cell] for run in each for cell in run], [50, 99])
        for each in (runs[::2], runs[1::2])
    )
    cycles_s = np.concatenate([np.diff(list(run.values())) for run in runs[1::2]])
    rate, slowdown = frames / RATE_HZ / cycles_s.mean(), pressed_ms / paused_ms
    lost = sum(verdict["lost_frames"] for verdict in line.verdicts.values())
    wrong = Counter(
        verdict["message"] or verdict["verdict"]
        for cell, verdict in line.verdicts.items()
        if verdict["verdict"] != line.truths[cell]
    )
    print(f"{total // 2:,} cells of {frames} frames each way, on {len(os.sched_getaffinity(0))} cores")
    latencies = {"with a pause, ms": paused_ms, "without, ms": pressed_ms, "ratio": slowdown}
    rows = [[name, *(f"{value:.2f}" for value in values)] for name, values in latencies.items()]
    print(text_table(("last frame to subscriber", "p50", "p99"), "<>>", rows))
    print(
        f"without a pause: {3600 / cycles_s.mean():,.0f} cells an hour, {rate:.1%} of what the bursts allow"
    )
    gap_ms = 1e3 * (np.median(cycles_s) - (frames - 1) / RATE_HZ)
    print(f"last frame to the next `armed`: p50 {gap_ms:.1f} ms")
    print(f"lost frames: {lost} of {total * frames:,}")
    for name in processes:
        memory = f"{ready_mb[name]:.0f} MB at rest, peak {peaks_mb[name]:.0f}"
        print(f"{name}: {cpu_ms[name]:.0f} ms a cell, {memory}")
    print(f"all processes: at most {total_mb:.0f} MB, and {shared_mb:.0f} more if shared frames count twice")
    targets = {
        f"p50 at most {MOST_SLOWDOWN} times that with a pause": slowdown[0] <= MOST_SLOWDOWN,
        f"p99 at most {MOST_SLOWDOWN} times that with a pause": slowdown[1] <= MOST_SLOWDOWN,
        f"{LEAST_RATE:.0%} of the bursts' rate": rate >= LEAST_RATE,
        "no lost frame": lost == producer.state.overruns == 0,
        f"under {LIMIT_MB} MB": total_mb < LIMIT_MB,
        f"no wrong verdict: {dict(wrong.most_common(3))}": not wrong,
    }
    return [target for target, met in targets.items() if not met]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cells", type=int, default=500, help="with a pause, and again without")
    parser.add_argument("--pulses", type=int, default=2)
    parser.add_argument("--folder", type=Path, default=Path("/var/tmp"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="pvhotspot-throughput-", dir=arguments.folder) as folder:
        missed = measure(Path(folder), arguments.cells, arguments.pulses)
    return f"Missed: {'; '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main())
