"""`pvhotspot`, with faults that a test turns on by making files in the folder that FAULTS names.

While the file hang-STAGE is there, that stage hangs, and says so with hanging-STAGE.
With crash-STAGE it raises. calls-STAGE grows by a byte for each cell.
"""

import os
import sys
import time
from pathlib import Path

from pvhotspot.acquisition.simulator.source import SimulatorSource
from pvhotspot.daemon.analyst.process import Analyst
from pvhotspot.daemon.store.guard import StoreError
from pvhotspot.daemon.store.verdicts import VerdictStore
from pvhotspot.tools.cli.main import main

COMMAND = (sys.executable, "-P", __file__)


def _sabotage(owner, method, stage, error):
    original, folder = getattr(owner, method), Path(os.environ["FAULTS"])

    def faulty(*arguments, **keywords):
        with (folder / f"calls-{stage}").open("a") as calls:
            calls.write(".")
        while (folder / f"hang-{stage}").exists():
            (folder / f"hanging-{stage}").touch()
            time.sleep(0.005)
        if (folder / f"crash-{stage}").exists():
            raise error
        return original(*arguments, **keywords)

    setattr(owner, method, faulty)


if __name__ == "__main__":
    _sabotage(SimulatorSource, "arm", "capture", RuntimeError("sabotaged"))
    _sabotage(Analyst, "judge", "analysis", RuntimeError("sabotaged"))
    _sabotage(VerdictStore, "append", "store", StoreError("sabotaged"))
    sys.exit(main())
