"""Judge random simulated cells, on random imperfect stations, against their true temperature.

    python benchmarks/accuracy.py [--seed 30] [--small] [--rivals] [--plot docs/images/accuracy.png]
    python benchmarks/accuracy.py --seed 1 --write m10.3.7 FOLDER

Recordings and true answers are kept in benchmarks/results/accuracy, 6 GB a seed.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import accuracy_report as report
import numpy as np
from accuracy_cells import PRODUCTS
from accuracy_trials import CACHE, CELLS, trials

from pvhotspot.acquisition.files.npz import save_recording
from pvhotspot.acquisition.simulator.band import Band
from pvhotspot.config import Settings
from pvhotspot.daemon.inspection.inspector import Inspector
from pvhotspot.daemon.inspection.running import RunningEstimate

FULL, SMALL = (10, CELLS), (5, 10)  # stations and cells, of each product


class Lane:
    """One station and method, with the running estimate that a daemon keeps."""

    def __init__(self, station, method):
        settings = Settings.model_validate(station.table)
        self._inspector, self._running = Inspector(settings, method=method), RunningEstimate(settings)

    def as_kept(self, recording):
        """With what the lane knows by now, as a daemon would keep it."""
        return self._running.priors().kept_with(recording)

    def judge(self, recording, name):
        verdict = self._inspector.inspect(self.as_kept(recording), name, "simulator").verdict
        self._running.update(verdict)
        return verdict


def short_time_rise_k(trial, recording):
    """The largest apparent rise over the first pulse. The rule is told which pixels are bad."""
    settings, detector = Settings.model_validate(trial.station.table), trial.scene.detector
    switches_s = settings.tester.pulses_from(settings.tester.delay_ms / 1e3)[0]
    before, after = np.maximum(np.searchsorted(recording.time_s, switches_s) - 1, 0)
    rise = recording.frames[after] - recording.frames[before].astype(float)
    for pixel in (*detector.dead_pixels, *detector.stuck_pixels, *detector.blinking_pixels):
        rise[pixel] = 0
    return float(rise.max()) / Band(settings.camera.response).counts_per_k


def judge_product(arguments, product):
    lanes, rows = {}, []

    def judged(trial, recording, method):
        if (key := (trial.station_number, method)) not in lanes:
            lanes[key] = Lane(trial.station, method)
        return lanes[key].judge(recording, trial.name)

    started_s = time.process_time()
    stations, cells = SMALL if arguments.small else FULL
    for trial in trials(arguments.seed, product, stations, arguments.cells or cells):
        if arguments.prepare:
            trial.prepare()
            continue
        recording = trial.recording()
        rows.append(report.row(trial, judged(trial, recording, "full")))
        if arguments.rivals:
            single = judged(trial, recording, "single-psf")
            rows[-1] |= {
                "single_psf_verdict": single.verdict,
                "single_psf_c": single.max_cell_c,
                "current_a": abs(recording.reading.current_a),
                "short_time_rise_k": short_time_rise_k(trial, recording),
            }
    print(f"{product.name}: {time.process_time() - started_s:.0f} s of processor time", file=sys.stderr)
    return rows


def write_trial(seed, name, folder):
    """The station's earlier cells are judged first, so that the recording holds the running estimate."""
    products = {product.name: product for product in PRODUCTS}
    match name.split("."):
        case [product, station, cell] if product in products and station.isdecimal() and cell.isdecimal():
            taken = trials(seed, products[product], int(station) + 1, int(cell) + 1)
            *earlier, trial = (trial for trial in taken if trial.station_number == int(station))
        case _:
            sys.exit(f"--write {name}: give a name from the table's first column, such as m10.3.7")
    lane = Lane(trial.station, "full")
    for other in earlier:
        lane.judge(other.recording(), other.name)
    folder.mkdir(parents=True, exist_ok=True)
    recording, settings, scene = (folder / f"{name}.{suffix}" for suffix in ("npz", "toml", "txt"))
    save_recording(recording, lane.as_kept(trial.recording()))
    inline = partial(json.dumps, separators=(", ", " = "))
    settings.write_text("".join(f"{key} = {inline(value)}\n" for key, value in trial.station.table.items()))
    scene.write_text(
        "".join(f"{key}: {value}\n" for key, value in (vars(trial.truth) | vars(trial.scene)).items())
    )
    print(f"The truth is in {scene}. Judge it with:\npvhotspot inspect {recording} --config {settings}")


def parse_arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, names = parser.add_argument, [product.name for product in PRODUCTS]
    add("--seed", type=int, default=30, help="tune with another than the default, which is published")
    add("--small", action="store_true", help="only 400 of the recordings")
    add("--cells", type=int, metavar="N", help=f"on each station; after {CELLS} they come again")
    add("--products", nargs="+", choices=names, default=names, metavar="NAME", help=f"of {', '.join(names)}")
    add("--jobs", type=int, default=1, metavar="N", help="products at a time")
    add("--prepare", action="store_true", help="make the recordings, and judge nothing")
    add("--rivals", action="store_true", help="also judge by single-psf and by simpler rules")
    add(
        "--csv",
        type=Path,
        metavar="FILE",
        help="a row for each recording (default: results/accuracy-SEED.csv)",
    )
    add("--worst", type=int, default=0, metavar="N", help="list the N worst cases of each kind")
    add("--plot", type=Path, metavar="FILE", help="draw predicted against true temperatures")
    add("--write", nargs=2, metavar=("NAME", "FOLDER"), help="only write that row's recording and settings")
    arguments = parser.parse_args()
    if arguments.seed < 0 or arguments.jobs < 1 or (arguments.cells is not None and arguments.cells < 1):
        parser.error("--seed must not be negative, and --jobs and --cells must be at least 1")
    return arguments


def main():
    arguments = parse_arguments()
    if arguments.write:
        return write_trial(arguments.seed, arguments.write[0], Path(arguments.write[1]))
    products = [product for product in PRODUCTS if product.name in arguments.products]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        mapped = map if arguments.jobs == 1 else pool.map
        rows = [row for part in mapped(partial(judge_product, arguments), products) for row in part]
    if arguments.prepare:
        return 0
    report.write_csv(rows, arguments.csv or CACHE.with_name(f"accuracy-{arguments.seed}.csv"))
    targets = report.targets(rows, whole=not arguments.small and len(products) == len(PRODUCTS))
    print(report.tables(rows, targets))
    if arguments.worst:
        print(report.worst_cases(rows, arguments.worst))
    if arguments.plot:
        report.plot(rows, arguments.plot)
    return 0 if all(met for _, _, met in targets) else 1


if __name__ == "__main__":
    sys.exit(main())
