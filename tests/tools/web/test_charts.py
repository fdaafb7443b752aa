import pytest

from pvhotspot.daemon.monitoring.references import Check, ControlChart
from pvhotspot.tools.web.charts import control_chart


@pytest.mark.parametrize(("apart_s", "labels"), [(1, 1), (3600, 4)])
def test_a_control_chart_names_no_minute_twice(apart_s, labels):
    checks = [Check(1_800_000_000 + apart_s * seq, 120.0, False, "default", seq) for seq in range(12)]
    marks = control_chart(ControlChart("golden", None, checks, None, 8)).x_marks
    assert len({mark.label for mark in marks}) == len(marks) == labels
