"""Taking in a cell's frames while they come, so that their work is done when the last one arrives."""

import logging
from dataclasses import dataclass

import numpy as np

from ...acquisition.recording import Reading, Recording
from ...kernels.arrays import Counts, Floats
from ...kernels.geometry.layout import Layout, locate
from ...kernels.lockin.burst import Accumulator, Allocate, WholeBurst
from ...kernels.lockin.watch import FrameWatch
from ...kernels.reasons import Reason, Refusal
from .pulses import find_pulses
from .running import Priors
from .station_model import StationModel

log = logging.getLogger(__name__)
_MOST_KEPT_BYTES = 64 << 20  # a hundred frames of 640 × 512


@dataclass(frozen=True)
class Frames:
    """A burst that has been taken in."""

    burst: WholeBurst
    layout: Layout | Refusal  # which waits, because a fault of the later frames may explain it
    pulses_are_stated: bool  # or else they were found in the frames


class Intake:
    """No method raises. It may overlap another cell's."""

    def __init__(self, station: StationModel, pulses_s: Floats | None, empty: Allocate = np.empty) -> None:
        """Without `pulses_s`, [tester]'s pulses are found in the frames. `empty` makes room for those."""
        self.time_s: list[float] = []
        self._station, self._empty = station, empty
        self._stated_s = self._pulses_s = None if pulses_s is None else np.asarray(pulses_s, float)
        self._kept: list[Counts] | None = []  # None once they would take too much memory
        self._burst: Accumulator | None = None
        self._layout: Layout | Refusal | None = None
        self._failure: Refusal | None = None

    def add(self, counts: Counts, time_s: float) -> None:
        """`counts` is not copied, and must not change afterwards."""
        try:
            if self._kept is not None and (len(self._kept) + 1) * counts.nbytes > _MOST_KEPT_BYTES:
                self._stop_keeping()
            self.time_s.append(time_s)
            if self._kept is not None:
                self._kept.append(counts)
            if self._failure is None and self._pulses_s is not None:
                self._burst = self._burst or Accumulator(self._station.radiance, self._pulses_s, self._empty)
                copy = self._take(self._burst, counts, time_s)
                if self._kept and copy is not None:  # so that the frame is in memory once
                    self._kept[-1] = copy
        except Exception as error:
            self._failure = self._failure or as_refusal(error)

    def distrust_timing(self) -> None:
        """The pulses that were stated may be wrong, so they are to be found in the frames."""
        if self._stated_s is not None:
            self._stated_s = self._pulses_s = self._burst = None

    def finish(self) -> Frames | Refusal:
        """Once only."""
        if self._failure:
            return self._failure
        try:
            burst, self._burst = self._burst or self._with_found_pulses(), None
            whole = burst.finish(self._station.settings.camera.exposure_ms / 1e3)
        except Exception as error:
            return as_refusal(error)
        layout, self._layout = self._layout, None
        assert layout
        return Frames(whole, layout, self._stated_s is not None)

    def recording(self, reading: Reading | None, priors: Priors) -> Recording | None:
        """What gives the verdict again. None if the burst was too long to keep, or is no stack of frames."""
        if not self._kept or len({(frame.shape, frame.dtype) for frame in self._kept}) > 1:
            return None
        frames, time_s = np.array(self._kept), np.array(self.time_s)
        return priors.kept_with(Recording(frames, time_s, self._stated_s, reading))

    def _stop_keeping(self) -> None:
        try:
            if self._failure is None and self._pulses_s is None:
                self._burst = self._with_found_pulses()
        finally:
            self._kept = None

    def _with_found_pulses(self) -> Accumulator:
        if self._kept is None:
            raise Refusal(
                Reason.BAD_TIMING, "The burst's start is in doubt, and its frames are too many to keep."
            )
        watch = FrameWatch()  # the search needs frames of one kind
        for counts, time_s in zip(self._kept, self.time_s, strict=True):
            watch.admit(counts, time_s)
        with np.errstate(all="ignore"):
            self._pulses_s = find_pulses(self._station, self._kept, self.time_s)
        burst = Accumulator(self._station.radiance, self._pulses_s, self._empty)
        for counts, time_s in zip(self._kept, self.time_s, strict=True):
            self._take(burst, counts, time_s)
        return burst

    def _take(self, burst: Accumulator, counts: Counts, time_s: float) -> Counts | None:
        with np.errstate(all="ignore"):
            copy = burst.add(counts, time_s)
            if self._layout is None:
                try:
                    usual = self._station.usual_layout(counts.shape)
                    self._layout = locate(burst.picture, usual, self._station.radiance)
                except Refusal as refusal:
                    self._layout = as_refusal(refusal)
        return copy


def as_refusal(error: Exception) -> Refusal:
    """Without the traceback, which would hold the frames. Any other error is a fault, and is logged."""
    if isinstance(error, Refusal):
        return Refusal(error.reason, error.message)
    log.error("The analysis failed.", exc_info=error)
    return Refusal(Reason.INTERNAL, f"The analysis failed with {error!r}: report it with the recording.")
