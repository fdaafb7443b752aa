"""The accuracy benchmark's rows, its targets, its tables as Markdown, and its plot."""

import csv
import math
from collections import Counter, defaultdict

import numpy as np
from accuracy_cells import AMBIENT_C, ROOM_C
from accuracy_trials import CELLS

CLEARLY_GOOD = 0.9  # of the limit's rise
CLOSE_PERCENT = 3.0  # of the true rise

# Columns to group the errors by, with the values at which numbers are split.
_CONDITIONS = {
    "kind": (),
    "product": (),
    "camera": (),
    "fault": (),
    "cell_number": (3, CELLS),
    "pixel_mm": (0.75, 1.0),
    "blur_px": (0.6, 0.85),
    "defocus_px": (0.1,),
    "halo": (),
    "distortion": (-0.015, -0.001, 0.001),
    "shake_px": (0.001, 0.1),
    "rise_ms": (0.1, 1.5),
    "field_curvature": (0.15,),
    "over_room_k": (1,),
    "support": (),
    "gauged": (),
    "from_bar_mm": (0, 1.5),
    "lost_frames": (1,),
    "pulses_stated": (),
}


def row(trial, verdict):
    """The conditions, the truth and the verdict. A lower bound has no error."""
    scene, table, truth = trial.scene, trial.station.table, trial.truth
    optics, wafer, stage, bias = scene.optics, scene.wafer, scene.stage, scene.bias
    estimated = verdict.max_cell_c is not None and not verdict.lower_bound
    error_k = verdict.max_cell_c - truth.max_cell_c if estimated else None
    x_mm, y_mm = np.subtract((truth.x_mm, truth.y_mm), np.divide(trial.product.size_mm, 2))
    turn = math.radians(wafer.rotation_deg)
    down_mm = x_mm * math.sin(turn) + y_mm * math.cos(turn) + wafer.offset_mm[1]
    return {
        "name": trial.name,
        "product": trial.product.name,
        "cell_number": trial.cell_number,
        "kind": trial.kind,
        "fault": trial.fault,
        "limit_c": trial.product.limit_c,
        "true_c": truth.max_cell_c,
        "rise_share": trial.rise_share,
        "verdict": verdict.verdict,
        "reasons": " ".join(verdict.reasons),
        "max_cell_c": verdict.max_cell_c,
        "uncertainty_k": verdict.uncertainty_k,
        "lower_bound": verdict.lower_bound,
        "error_k": error_k,
        "error_percent": 100 * error_k / trial.rise_k if estimated else None,
        "covered": abs(error_k) <= verdict.uncertainty_k if estimated else None,
        "true_back_c": truth.max_back_c,
        "max_back_c": verdict.max_back_c,
        "true_x_mm": truth.x_mm,
        "true_y_mm": truth.y_mm,
        "from_bar_mm": float(np.abs(np.subtract(stage.bars_y_mm, down_mm)).min()) - stage.bar_width_mm / 2,
        "power_w": scene.power_w,
        "leakage_w": scene.leakage_w,
        "shunts": len(scene.shunts),
        "crack_resistance_mm": sum(crack.resistance_mm for crack in scene.cracks),
        "over_room_k": wafer.temperature_c + wafer.flash_k - ROOM_C,
        "emissivity": wafer.emissivity,
        "thickness_share": wafer.thickness_um / table["cell"]["thickness_um"],
        "gauged": trial.station.has_gauge,
        "camera": trial.station.supply.camera,
        "pixel_mm": table["view"]["pixel_mm"],
        "bars": len(stage.bars_y_mm),
        "support": "belts" if stage.belts_y_mm else "none" if stage.chuck_mm is None else "chuck",
        "chuck_mm": stage.chuck_mm,
        "support_c": stage.support_c,
        "blur_px": optics.blur_px,
        "defocus_px": max(optics.defocus_px),
        "found_blur_px": verdict.optics and verdict.optics.blur_px,
        "halo": optics.halo_shape if optics.halo_share else "none",
        "halo_share": optics.halo_share,
        "found_halo_share": verdict.optics and verdict.optics.halo,
        "halo_px": optics.halo_px,
        "field_curvature": optics.field_curvature,
        "distortion": optics.distortion,
        "found_distortion": verdict.optics and verdict.optics.distortion,
        "shake_px": max((mode.amplitude_px for mode in stage.ringing), default=0.0),
        "late_ms": bias.late_ms,
        "rise_ms": bias.rise_ms,
        "fall_ms": bias.fall_ms,
        "lag_ms": scene.detector.lag_ms,
        "readout_ms": scene.detector.readout_ms,
        "told_readout_ms": table["camera"].get("readout_ms", 0.0),
        "current_factor": bias.current_factor,
        "lost_frames": len(scene.stream.lost),
        "pulses_stated": 0 not in scene.stream.lost,
        "message": verdict.message,
    }


def write_csv(rows, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        for one in rows:
            writer.writerow({key: f"{v:.5g}" if isinstance(v, float) else v for key, v in one.items()})


def _too_hot(rows):
    return [one for one in rows if one["rise_share"] > 1]


def _clearly_good(rows):
    """A cell that the tester failed on should not pass, so it does not count."""
    return [one for one in rows if one["rise_share"] <= CLEARLY_GOOD and one["fault"] == "none"]


def _estimated(rows):
    return [one for one in rows if one["error_k"] is not None]


def _false_passes(rows):
    return [one for one in _too_hot(rows) if one["verdict"] == "pass"]


def _percent(truths):
    """Of nothing it is NaN, which meets no target."""
    truths = list(truths)
    return 100 * sum(truths) / len(truths) if truths else math.nan


def _shares(rows):
    """Of errors that are close, of clearly good cells that pass, and of intervals that cover."""
    return (
        _percent(abs(one["error_percent"]) <= CLOSE_PERCENT for one in _estimated(rows)),
        _percent(one["verdict"] == "pass" for one in _clearly_good(rows)),
        _percent(one["covered"] for one in _estimated(rows)),
    )


def _shown(percent, sign=""):
    return "" if math.isnan(percent) else f"{percent:{sign}.1f} %"


def targets(rows, whole):
    """Each target's name, its result, and whether it is met. Only a `whole` run answers for its size."""
    close, passed, covered = _shares(rows)
    hot, false = len(_too_hot(rows)), len(_false_passes(rows))
    untested = [one["verdict"] for one in rows if one["fault"] in ("no contact", "low bias")]
    size = "At least 3,000 recordings, 1,000 over the limit", f"{len(rows):,}, {hot:,}"
    return [(*size, len(rows) >= 3000 and hot >= 1000)] * whole + [
        ("No false pass", f"{false} of {hot:,}", not false),
        (
            "No pass without contact or with a low bias",
            f"{untested.count('pass')} of {len(untested)}",
            "pass" not in untested,
        ),
        ("At least 90 % of errors are within ±3 % of the rise", _shown(close), close >= 90),
        ("At least 96 % of clearly good cells pass", _shown(passed), passed >= 96),
        ("The 95 % interval covers 93 to 98 %", _shown(covered), 93 <= covered <= 98),
    ]


def _table(header, rows):
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in (header, ["---"] * len(header), *rows))


def _groups(rows):
    yield "all", rows
    for column, splits in _CONDITIONS.items():
        groups = defaultdict(list)
        for one in rows:
            groups[int(np.searchsorted(splits, one[column], "right")) if splits else one[column]].append(one)
        ranges = splits and [f"under {splits[0]}", *(f"from {split}" for split in splits)]
        for key in sorted(groups):
            yield f"{column}: {ranges[key] if ranges else key}", groups[key]


def _by_condition(rows):
    lines = []
    for name, group in _groups(rows):
        errors = [one["error_percent"] for one in _estimated(group)] or [math.nan]
        stated = [100 * one["uncertainty_k"] / (one["true_c"] - AMBIENT_C) for one in _estimated(group)]
        counts = len(group), len(_false_passes(group)), sum(one["verdict"] == "error" for one in group)
        spread = (_shown(value, "+") for value in np.percentile(errors, (5, 50, 95)))
        lines.append(
            (name, *counts, *spread, *map(_shown, (np.median(stated or [math.nan]), *_shares(group))))
        )
    counts = "recordings", "false passes", "`error`"
    spread = "5th percentile", "median", "95th percentile", "median uncertainty"
    return _table(("condition", *counts, *spread, "within ±3 %", "clearly good passed", "coverage"), lines)


def _tuned(rows, column):
    """Outcomes under each product's highest threshold that passes no hot cell. No score is an error."""
    thresholds = defaultdict(lambda: math.inf)
    for one in _too_hot(rows):
        if one[column] is not None:
            thresholds[one["product"]] = min(one[column], thresholds[one["product"]])
    return [
        "error" if one[column] is None else "pass" if one[column] < thresholds[one["product"]] else "fail"
        for one in rows
    ]


def _rivals(rows):
    rows = [one for one in rows if one["fault"] == "none"]
    rules = {
        "`full`": [one["verdict"] for one in rows],
        "`single-psf`": [one["single_psf_verdict"] for one in rows],
        "`single-psf`, limit tuned": _tuned(rows, "single_psf_c"),
        "Reverse current, tuned": _tuned(rows, "current_a"),
        "Short-time rise, tuned": _tuned(rows, "short_time_rise_k"),
    }
    lines = []
    for name, outcomes in rules.items():
        ruled = [one | {"verdict": outcome} for one, outcome in zip(rows, outcomes, strict=True)]
        lines.append((name, len(_false_passes(ruled)), outcomes.count("error"), _shown(_shares(ruled)[1])))
    header = (
        "rule",
        f"false passes, of {len(_too_hot(rows)):,}",
        f"`error`, of {len(rows):,}",
        f"clearly good cells passed, of {len(_clearly_good(rows)):,}",
    )
    return _table(header, lines)


def tables(rows, targets):
    results = [(name, value, "met" if met else "**missed**") for name, value, met in targets]
    refused = [one for one in rows if one["verdict"] == "error" and one["fault"] == "none"]
    reasons = Counter(one["reasons"] for one in refused).most_common()
    faulty = [one["verdict"] for one in rows if one["fault"] != "none"]
    bounds = sum(one["lower_bound"] for one in rows)
    words = (
        f"With a sound tester, {len(refused)} verdicts were `error`"
        + "".join(
            f"{',' if index else ':'} {count} `{reason}`" for index, (reason, count) in enumerate(reasons)
        )
        + f". Of {len(faulty)} with a faulty one, {faulty.count('error')} were `error` and "
        f"{faulty.count('pass')} `pass`. {bounds} temperatures were lower bounds."
    )
    rivals = [_rivals(rows)] if "current_a" in rows[0] else []
    return "\n\n".join((_table(("target", "result", ""), results), words, *rivals, _by_condition(rows)))


def worst_cases(rows, count):
    groups = {
        "False passes": _false_passes(rows),
        "Clearly good, not passed": sorted(
            (one for one in _clearly_good(rows) if one["verdict"] != "pass"),
            key=lambda one: one["rise_share"],
        ),
        "Largest errors": sorted(_estimated(rows), key=lambda one: -abs(one["error_percent"])),
        "Furthest outside the interval": sorted(
            _estimated(rows), key=lambda one: -abs(one["error_k"]) / max(one["uncertainty_k"], 1e-9)
        ),
    }
    return "\n".join(
        "\n".join((f"\n{title}:", *map(_describe, group[:count]))) for title, group in groups.items() if group
    )


def _describe(one):
    estimate = (
        "" if one["max_cell_c"] is None else f"{one['max_cell_c']:.1f} ± {one['uncertainty_k']:.1f} °C, "
    )
    fault = "" if one["fault"] == "none" else f", {one['fault']}"
    return (
        f"- {one['name']}, {one['camera']}, {one['kind']}{fault}: truly {one['true_c']:.1f} °C; "
        f"{estimate}{one['verdict']} {one['reasons']}"
    )


def plot(rows, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 5.5), layout="constrained")
    axes, ends = figure.subplots(), (0, 170)
    axes.fill_between((100, ends[1]), ends[0], 100, color="#f6dcd5", linewidth=0)
    axes.text(ends[1] - 3, 4, "too hot, but predicted\nunder the limit", ha="right", color="#7a2e1d")
    axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    for outcome, colour, marker in (("fail", "#d55e00", "x"), ("pass", "#0072b2", ".")):
        shown = [one for one in _estimated(rows) if one["verdict"] == outcome]
        true, predicted = (
            [100 * (one[column] - AMBIENT_C) / (one["limit_c"] - AMBIENT_C) for one in shown]
            for column in ("true_c", "max_cell_c")
        )
        axes.scatter(true, predicted, s=12, c=colour, marker=marker, linewidths=0.6, label=outcome)
    axes.set(xlim=ends, ylim=ends, title=f"{len(rows):,} simulated recordings")
    axes.set(xlabel="True rise, % of the limit's", ylabel="Predicted rise, % of the limit's")
    axes.legend(loc="upper left", title="verdict")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
