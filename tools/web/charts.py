"""The page's charts, as coordinates for an SVG template. Matplotlib is too slow for a live page."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...daemon.inspection.verdict import Verdict
from ...daemon.monitoring.references import ControlChart
from .history import Histograms, History

PERIODS = {1: (1, 15), 8: (10, 120), 24: (30, 240)}  # hours: the minutes of a point, and between labels
Values = Sequence[float | None]


class Mark(NamedTuple):
    at: float
    label: str
    kind: str = ""


class Line(NamedTuple):
    label: str
    kind: str
    path: str
    points: list[tuple[float, float]]


@dataclass
class Chart:
    """Its `count` points lie at even steps. `span` holds all that must fit on the y axis."""

    title: str
    count: int
    span: Iterable[float | None]
    least_span: float
    ceiling: float = math.inf
    lines: list[Line] = field(default_factory=list)
    rules: list[Mark] = field(default_factory=list)
    x_marks: list[Mark] = field(default_factory=list)

    width, height, left, right, top, bottom = 640, 240, 50, 626, 12, 210

    def __post_init__(self) -> None:
        known = [value for value in self.span if value is not None] or [0.0]
        middle, half = (max(known) + min(known)) / 2, max(max(known) - min(known), self.least_span) / 2
        high = min(middle + half, self.ceiling)
        decade = 10 ** math.floor(math.log10(half / 2))
        step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= half / 2)
        first, last = math.floor((high - 2 * half) / step + 1e-9), math.ceil(high / step - 1e-9)
        self._low, self._high = first * step, last * step
        self.y_marks = [Mark(self.y(n * step), f"{n * step:g}") for n in range(first, last + 1)]

    def x(self, index: float) -> float:
        return round(self.left + (self.right - self.left) * (index + 0.5) / self.count, 1)

    def y(self, value: float) -> float:
        return round(
            self.bottom - (self.bottom - self.top) * (value - self._low) / (self._high - self._low), 1
        )

    def plot(self, label: str, kind: str, values: Values) -> None:
        """None leaves a gap."""
        steps, points, move = [], [], "M"
        for index, value in enumerate(values):
            if value is not None:
                points.append((self.x(index), self.y(value)))
                steps.append("{}{} {}".format(move, *points[-1]))
            move = "M" if value is None else "L"
        self.lines.append(Line(label, kind, "".join(steps), points))

    def rule(self, label: str, kind: str, value: float) -> None:
        self.rules.append(Mark(self.y(value), label, kind))


class ReasonTrend(NamedTuple):
    code: str
    cells: int
    shares: list[float]  # of each period's cells


class Trends(NamedTuple):
    whole: Histograms
    minutes: int  # of each point
    yields: Chart
    temperatures: Chart
    reasons: list[ReasonTrend]


def trends(history: History, hours: int, limit_c: float) -> Trends:
    minutes, label_minutes = PERIODS[hours]
    count = 60 * hours // minutes
    first_minute = (int(time.time() // 60) // minutes + 1 - count) * minutes
    periods = history.periods(first_minute, minutes, count)

    percent = [100 * each.outcomes["pass"] / n if (n := each.outcomes.total()) else None for each in periods]
    yields = Chart("Yield (%)", count, [*percent, 100], least_span=4, ceiling=100)
    yields.plot("", "main", percent)

    highest, median = ([each.quantile_c(share) for each in periods] for share in (1, 0.5))
    temperatures = Chart("Hottest silicon (°C)", count, [*highest, *median, limit_c], least_span=10)
    temperatures.plot("hottest cell", "second", highest)
    temperatures.plot("median cell", "main", median)
    temperatures.rule(f"limit, {limit_c:g} °C", "limit", limit_c)

    for index in range(60 * hours):
        at = time.localtime(60 * (first_minute + index))
        if (60 * at.tm_hour + at.tm_min) % label_minutes == 0 and index < 58 * hours:
            yields.x_marks.append(Mark(yields.x(index / minutes - 0.5), time.strftime("%H:%M", at)))
    temperatures.x_marks = yields.x_marks

    whole = Histograms.summed(periods)
    return Trends(whole, minutes, yields, temperatures, _reasons(whole.reasons, periods))


def _reasons(whole: Counter[str], periods: list[Histograms]) -> list[ReasonTrend]:
    return [
        ReasonTrend(code, cells, [each.reasons[code] / (each.outcomes.total() or 1) for each in periods])
        for code, cells in whole.most_common()
    ]


def control_chart(reference: ControlChart) -> Chart:
    checks, baseline = reference.checks, reference.baseline
    values_c = [check.cell_c for check in checks]
    reach_c = [baseline.mean_c + side * 3.5 * baseline.sd_k for side in (-1, 1)] if baseline else []
    chart = Chart(
        "Hottest silicon (°C), check by check", max(len(checks), 12), values_c + reach_c, least_span=1
    )
    chart.plot("check", "main", values_c)
    if baseline:
        chart.rule("baseline", "centre", baseline.mean_c)
        chart.rule("± 3 σ", "limit", baseline.mean_c + 3 * baseline.sd_k)
        chart.rule("", "limit", baseline.mean_c - 3 * baseline.sd_k)
        broken = [
            value if baseline.broken_rule(checks[: n + 1]) else None for n, value in enumerate(values_c)
        ]
        chart.plot("breaks a rule", "flagged", broken)
    for index in range(chart.count // 12, len(checks), math.ceil(chart.count / 4)):
        label = time.strftime("%d %b %H:%M", time.localtime(checks[index].time_s))
        if not chart.x_marks or chart.x_marks[-1].label != label:
            chart.x_marks.append(Mark(chart.x(index), label))
    return chart


def focus_chart(latest: Sequence[Verdict], count: int) -> Chart | None:
    """`latest` is newest first."""
    blurs_px = [each.optics.blur_px if each.optics and each.optics.measured else None for each in latest]
    if not any(blurs_px):
        return None
    chart = Chart(f"Blur (px) of the last {count} cells", count, [*blurs_px, 0, 0.5], least_span=0.5)
    chart.plot("", "main", [*[None] * (count - len(blurs_px)), *blurs_px[::-1]])
    chart.x_marks = [Mark(chart.x(2), "older"), Mark(chart.x(count - 3), "newest")]
    return chart
