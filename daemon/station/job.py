"""One cell, from its request to its verdict."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum, auto

from ...acquisition.recording import Reading, Recording
from ...acquisition.source import Burst, Origin
from ...kernels.reasons import Refusal
from ..inspection.intake import Intake
from ..inspection.verdict import Verdict
from ..mes.replies import Caller
from ..store.verdicts import Announcement
from .recipes import LoadedRecipe
from .terms import LABELS, Terms, reading_in, to_store

STALL_S = 1.0  # a thread that is still at a cell this long after its deadline is taken to hang


class Phase(IntEnum):
    NEW = auto()  # its announcement is being stored
    QUEUED = auto()
    ARMED = auto()
    EXPOSED = auto()  # a burst is over, and the cell may be moved
    CAPTURED = auto()  # that burst is the cell's own
    ANALYSING = auto()


@dataclass(eq=False)
class Job:
    """Every time is on time.monotonic()."""

    cell_id: str
    request_id: str | None
    recipe: LoadedRecipe
    origin: Origin
    requested_s: float = field(default_factory=time.monotonic)
    awaits_report: bool = False  # it was announced: its tester pulses on `armed`, and has its own reading
    announcement: Announcement | None = None

    # The main thread writes these.
    stated: Terms = field(default_factory=dict)
    phase: Phase = Phase.NEW
    pulse_by_s: float = 0.0
    capture_by_s: float = 0.0
    judge_by_s: float = 0.0
    reported_s: float = -math.inf  # the latest `report` with a reading
    followed_s: float = math.inf  # the first `inspect` of a later cell
    withdrawn: bool = False  # the tester has said that it will not pulse it
    want_armed: list[Caller] = field(default_factory=list)
    want_verdict: list[Caller] = field(default_factory=list)
    given_up: bool = False  # the store did not take its verdict in time, and its clients were told

    # The capture and the analysis write these.
    intake: Intake | None = None
    recording: Callable[[], Recording | None] | None = None  # once it has been analysed
    source_reading: Reading | None = None  # simulated or replayed
    retake: Callable[[Reading], Burst] | None = None  # of a simulated cell that follows the tester
    burst_bytes: int = 0
    lost_frames: int = 0
    last_frame_s: float | None = None
    captured_s: float = 0.0
    power_seen: bool = False  # it passed or failed, so its frames show a pulse that fits its reading
    stage_s: dict[str, float] = field(default_factory=dict)

    _decision: threading.Lock = field(default_factory=threading.Lock)

    def decide(self) -> bool:
        """True once only. The analysis and the deadline race for it, and the winner gives the verdict."""
        return self._decision.acquire(blocking=False)

    @property
    def decided(self) -> bool:
        return self._decision.locked()

    @property
    def exposed(self) -> bool:
        return self.phase >= Phase.EXPOSED

    @property
    def reading(self) -> Reading | None:
        return reading_in(self.stated, None if self.awaits_report else self.source_reading)

    @property
    def labels(self) -> dict[str, str | None]:
        return {key: self.stated.get(key) for key in LABELS}

    @property
    def terms(self) -> str:
        return to_store(self.stated)

    def refused(self, refusal: Refusal) -> Verdict:
        about = {"cell_id": self.cell_id, "source": self.origin}
        return self.labelled(self.recipe.station.refused(refusal, self.reading, **about))

    def labelled(self, verdict: Verdict) -> Verdict:
        return verdict.model_copy(update={"request_id": self.request_id, **self.labels})
