import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pvhotspot.tools.cli.main import main
from pvhotspot.tools.gauge.anova import analyse
from support.stations import write_station
from support.stores import opened, some_verdict

# The worked example of AIAG's Measurement Systems Analysis, 4th edition (Chrysler, Ford and General Motors,
# 2010): ten parts, each three times by appraisers A, B and C. The manual itself was not at hand: these values
# agree in two public transcriptions. The results are those of Minitab's "Example of Crossed Gage R&R Study".
AIAG = np.array(
    [
        [0.29, 0.41, 0.64, 0.08, 0.25, 0.07, 0.04, -0.11, -0.15],
        [-0.56, -0.68, -0.58, -0.47, -1.22, -0.68, -1.38, -1.13, -0.96],
        [1.34, 1.17, 1.27, 1.19, 0.94, 1.34, 0.88, 1.09, 0.67],
        [0.47, 0.50, 0.64, 0.01, 1.03, 0.20, 0.14, 0.20, 0.11],
        [-0.80, -0.92, -0.84, -0.56, -1.20, -1.28, -1.46, -1.07, -1.45],
        [0.02, -0.11, -0.21, -0.20, 0.22, 0.06, -0.29, -0.67, -0.49],
        [0.59, 0.75, 0.66, 0.47, 0.55, 0.83, 0.02, 0.01, 0.21],
        [-0.31, -0.20, -0.17, -0.63, 0.08, -0.34, -0.46, -0.56, -0.49],
        [2.26, 1.99, 2.01, 1.80, 2.12, 2.19, 1.77, 1.45, 1.87],
        [-1.36, -1.25, -1.31, -1.68, -1.62, -1.50, -1.49, -1.77, -2.16],
    ]
).reshape(10, 3, 3)


def write_table(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("cell_id", "station", "max_cell_c"), *rows])
    return str(path)


def test_the_published_example(tmp_path, capsys):
    rows = [(cell, "ABC"[lane], value) for (cell, lane, _), value in np.ndenumerate(AIAG)]
    assert main(["gauge", write_table(tmp_path / "aiag.csv", rows), "--tolerance-k", "8"]) == 0
    text = capsys.readouterr().out
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "cells × lanes 18 0.358982 0.0199435 0.434 0.974" in lines
    assert "gauge (GRR) 0.3024 7.76 27.86 22.68" in lines
    assert "cells 1.0423 92.24 96.04 78.17" in lines
    assert "tells 4 categories" in text and "counts as repeatability" in text
    assert [line.split()[1] for line in lines if line[:2] in ("A ", "B ", "C ")] == [
        "+0.19",
        "+0.07",
        "-0.26",
    ]
    assert main(["gauge", str(tmp_path / "aiag.csv"), "--tolerance-k", "6"]) == 1


def test_a_large_study_finds_the_variances_that_made_it():
    random = np.random.default_rng(0)
    shapes_and_sds = ((300, 1, 1), 5), ((1, 300, 1), 2), ((300, 300, 1), 0.5), ((300, 300, 2), 1)
    study = analyse(sum(random.normal(0, sd, shape) for shape, sd in shapes_and_sds))
    assert not study.is_pooled
    assert (study.cells, study.lanes) == pytest.approx((25, 4), rel=0.2)
    assert (study.interaction, study.repeatability) == pytest.approx((0.25, 1), rel=0.05)


@settings(max_examples=20)
@given(st.integers(2, 8), st.integers(2, 5), st.integers(0, 1000))
def test_one_lane_is_the_one_way_analysis(cells, repeats, seed):
    values = np.random.default_rng(seed).normal(100, 1, (cells, 1, repeats))
    term = analyse(values).terms["cells"]
    assert (term.f, term.p) == pytest.approx(tuple(stats.f_oneway(*values[:, 0])))


def test_two_lanes_stores_give_their_difference_and_the_tolerance(tmp_path, capsys):
    flags = []
    for lane, bias_k in (("left", 0.0), ("right", 2.0)):
        (folder := tmp_path / lane).mkdir()
        config = write_station(folder / "lane.toml", station=lane, store={"path": "verdicts.db"})
        flags += ["--config", str(config)]
        with opened(folder) as store:
            store.append(some_verdict("product", max_cell_c=300.0, station=lane))
            store.append(some_verdict(verdict="error", reference="a", lot="S", station=lane))
            for name, cell_c in (("a", 999.0), ("a", 99.9), ("a", 100.1), ("b", 129.9), ("b", 130.1)):
                read = {"max_cell_c": cell_c + bias_k, "excess_k": cell_c + bias_k - 40}
                store.append(some_verdict(reference=name, lot="S", station=lane, **read))
    for choice in (["--lot", "S"], ["--hours", "1e6"]):
        assert main(["gauge", *flags, *choice]) == 0
        text = " ".join(capsys.readouterr().out.split())
        assert "2 cells, 2 lanes, 2 repeats" in text and "left -1.00" in text and "right +1.00" in text
        assert "Left out: 2 without" in text and "Left out: 2 older" in text
        assert "tolerance of 80 K" in text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", "L", 1), ("a", "L", 2)], "two or more cells"),
        ([("a", "L", 1), ("a", "L", 2), ("b", "L", 3), ("b", "M", 3)], "a on M, b on L, b on M"),
        ([("a", "L", 1), ("b", "L", 2)] * 2, "copies"),
        ([("a", "L", "nan")], "line 2: max_cell_c"),
        ([("a", "L", 1, 5)], "more values"),
    ],
)
def test_an_impossible_study_names_its_cause(tmp_path, capsys, rows, message):
    assert main(["gauge", write_table(tmp_path / "t.csv", rows), "--tolerance-k", "1"]) == 2
    assert message in capsys.readouterr().err
