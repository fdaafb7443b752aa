"""`pvhotspot`, whose analysis ends its message with the marks that the test camera put into the frames."""

import sys
from pathlib import Path

from pvhotspot.daemon.analyst.process import Analyst
from pvhotspot.daemon.inspection.intake import Frames
from pvhotspot.tools.cli.main import main

COMMAND = (sys.executable, "-P", __file__)
_LEAD_IN = " Marks:"


def marks_in(verdict):
    """None if it is not the analysis' verdict."""
    _, found, marks = verdict.message.rpartition(_LEAD_IN)
    return set(map(int, marks.split())) if found else None


def _tell_marks(mark_of):
    judge = Analyst.judge

    def telling(self, deadline_s, recipe, measurement, *arguments, **about):
        verdict, stage_s = judge(self, deadline_s, recipe, measurement, *arguments, **about)
        # Read afterwards, so that a later cell in the same shared memory would show.
        frames = measurement.burst.changes.stack if isinstance(measurement, Frames) else ()
        message = " ".join([verdict.message + _LEAD_IN, *map(str, set(map(mark_of, frames)))])
        return verdict.model_copy(update={"message": message}), stage_s

    Analyst.judge = telling


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from support.producer import mark_of

    _tell_marks(mark_of)
    sys.exit(main())
