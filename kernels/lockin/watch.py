"""Checks that frames are live pictures, on a few thousand pixels of each."""

import math

import numpy as np

from ..arrays import Counts, Floats
from ..reasons import Reason, Refusal

_SAMPLE_PIXELS = 2048  # their mean has a fiftieth of the noise
_SIDE_PX = (8, 4096)  # a stated limit
_MOST_FRAMES = 1_000_000  # likewise
_JUMP_K = 0.3  # well over any flicker, and well under the contrast of a shutter
_LARGEST_STEP_K = 3.0  # a few blinking pixels must not pass for a jump


class FrameWatch:
    """Raises `Refusal` for a burst whose frames are not all live pictures of one kind."""

    def __init__(self) -> None:
        self.time_s: list[float] = []
        self._format: tuple[object, ...] = ()
        self._seen: dict[int, int] = {}
        self._last: Floats | None = None
        self._steps_k: list[float] = []

    def admit(self, counts: Counts, time_s: float) -> None:
        number = len(self.time_s) + 1
        self._check_format(counts, number)
        if not math.isfinite(time_s) or (counts.dtype.kind == "f" and not np.isfinite(counts).all()):
            raise Refusal(Reason.NOT_FINITE, f"Frame {number} or its time holds NaN or infinity.")
        if self.time_s and time_s <= self.time_s[-1]:
            raise Refusal(
                Reason.BAD_TIMING,
                f"Frame {number} is not later than the one before: check the camera's clock.",
            )
        sample = _sampled(counts).tobytes()
        if sample == sample[: counts.itemsize] * (len(sample) // counts.itemsize) and not np.ptp(counts):
            raise Refusal(
                Reason.BLANK_FRAMES,
                f"Frame {number} is the same in every pixel: check the camera and its link.",
            )
        if (first := self._seen.setdefault(hash(sample), number)) != number:
            raise Refusal(
                Reason.FROZEN_FRAMES,
                f"Frame {number} repeats frame {first}: hold the automatic shutter off during a burst.",
            )
        self.time_s.append(time_s)

    def follow(self, values: Counts, scale: float) -> None:
        """The frame that was last admitted. Times `scale`, it changes about as its kelvins do."""
        before, self._last = self._last, scale * _sampled(values)
        if before is not None:
            self._steps_k.append(float(np.minimum(np.abs(self._last - before), _LARGEST_STEP_K).mean()))

    def check_steady(self, heating_k_s: float) -> None:
        """Refuse if the whole picture jumped by more than noise and this rate of heating explain."""
        steps_k = np.array(self._steps_k)
        jumps = steps_k > _JUMP_K + 3 * steps_k.min() + 3 * heating_k_s * np.diff(self.time_s)
        if jumps.any():
            raise Refusal(
                Reason.BLANK_FRAMES,
                f"The whole picture jumps at frame {jumps.argmax() + 2}: a shutter or the cell moved.",
            )

    def _check_format(self, counts: Counts, number: int) -> None:
        if number > _MOST_FRAMES:
            raise Refusal(Reason.BAD_FRAMES, f"A burst may have at most {_MOST_FRAMES:,} frames.")
        if counts.ndim != 2 or counts.dtype.kind not in "uif":
            raise Refusal(Reason.BAD_FRAMES, f"Frame {number} is not a matrix of real numbers.")
        size = f"Frame {number} has {counts.shape[0]} × {counts.shape[1]} pixels"
        if min(counts.shape) < _SIDE_PX[0] or max(counts.shape) > _SIDE_PX[1]:
            raise Refusal(Reason.BAD_FRAMES, f"{size}: a side must have {_SIDE_PX[0]} to {_SIDE_PX[1]}.")
        self._format = self._format or (counts.shape, counts.dtype)
        if (counts.shape, counts.dtype) != self._format:
            raise Refusal(Reason.BAD_FRAMES, f"{size} of {counts.dtype}, unlike the first: check the camera.")


def _sampled(frame: Counts) -> Counts:
    """Pixels from all over it, along no one row or column."""
    step = frame.size // _SAMPLE_PIXELS + 1
    while math.gcd(step, frame.shape[1]) > 1:
        step += 1
    return frame.reshape(-1)[::step]
