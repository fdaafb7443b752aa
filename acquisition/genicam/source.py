"""A GenICam camera as a frame source."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...config.settings import Settings
from ...kernels.arrays import Floats
from ...kernels.reasons import Reason, Refusal
from ..source import Burst, Clock, Frame, Health, Origin
from .channel import Closed
from .messages import Arm, Armed, Delayed, Disarm, Emptied, Ended, Filled, Look, Looked, RunShutter
from .plan import make_plan
from .supervisor import CaptureLink, Supervisor

_DIAGNOSIS_S = 0.5  # for the supervisor to say why a process is gone
_GLANCE_S = 0.005


class GenicamSource:
    """A frame's time is on the camera's clock, counted from the start of its burst."""

    origin: Origin = "genicam"

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._supervisor = Supervisor(make_plan(settings.camera))
        self._latest_stray_s = -math.inf

    def start(self) -> None:
        self._supervisor.start()

    def health(self) -> Health:
        return self._supervisor.health

    def arm(self, deadline_s: float) -> Burst:
        link, cause = self._next_turn(), "the camera did not answer"
        try:
            link.channel.send(Arm(link.burst, deadline_s))
            while True:
                message = link.channel.receive(deadline_s)
                if isinstance(message, Armed) and message.burst == link.burst:
                    self._latest_stray_s = max(self._latest_stray_s, message.latest_stray_s)
                    return _CameraBurst(link, self._settings, deadline_s, self._latest_stray_s)
                if message is None:
                    raise Refusal(Reason.DEADLINE, f"the camera was not armed by the deadline: {cause}")
                if isinstance(message, Delayed) and message.burst == link.burst:
                    cause = message.cause
        except Closed:
            raise _lost(link, Reason.CAMERA_UNAVAILABLE) from None

    def latest_stray_s(self, deadline_s: float) -> float:
        link = self._next_turn()
        try:
            link.channel.send(Look(link.burst))
            while True:
                message = link.channel.receive(time.monotonic() + _GLANCE_S)
                if isinstance(message, Looked) and message.burst == link.burst:
                    self._latest_stray_s = max(self._latest_stray_s, message.latest_stray_s)
                    return self._latest_stray_s
                if message is None and self.health().shutter == "running":
                    return self._latest_stray_s
                if message is None and time.monotonic() >= deadline_s:
                    raise Refusal(Reason.DEADLINE, "the camera did not answer by the deadline")
        except Closed:
            raise _lost(link, Reason.CAMERA_FAULT) from None

    def resting_frame(self) -> Frame | None:
        return self._supervisor.resting_frame

    def request_shutter(self) -> bool:
        if (link := self._supervisor.link) and self.health().shutter != "none":
            with suppress(Closed):
                link.channel.send(RunShutter())
                return True
        return False

    def close(self) -> None:
        self._supervisor.close()

    def _next_turn(self) -> CaptureLink:
        if (link := self._supervisor.link) is None:
            raise Refusal(Reason.CAMERA_UNAVAILABLE, self.health().detail)
        link.burst += 1
        return link


class _CameraBurst:
    reading = None

    def __init__(
        self, link: CaptureLink, settings: Settings, deadline_s: float, latest_stray_s: float
    ) -> None:
        self._link, self._number, self._deadline_s = link, link.burst, deadline_s
        self.latest_stray_s = latest_stray_s
        self.triggers: int | None = None
        self.clock: Clock | None = None
        self._abandoned = False
        self._frames = self.lost_frames = settings.camera.frames
        self.pulses_s: Floats | None = None
        self._awaits_tester = settings.camera.trigger == "hardware"
        if self._awaits_tester:
            self.pulses_s = np.array(settings.tester.pulses_from(settings.tester.delay_ms / 1e3))

    def abandon(self) -> None:
        self._abandoned = True
        with suppress(Closed):
            self._link.channel.send(Disarm(self._number))

    def __iter__(self) -> Iterator[Frame]:
        try:
            while isinstance(message := self._receive(), Filled):
                counts = self._link.slots[message.slot].copy()
                self._link.channel.send(Emptied(message.slot))
                self.lost_frames -= 1
                yield Frame(counts, message.time_s, message.arrived_s)
        except Closed:
            raise _lost(self._link, Reason.CAMERA_FAULT) from None
        assert isinstance(message, Ended)
        self.triggers = message.triggers
        name = message.clock or "frame IDs and camera.frame_rate_hz"
        self.clock = Clock(name, message.clock is not None, message.clock_is_checked)
        if message.fault:
            raise Refusal(Reason.CAMERA_FAULT, message.fault)
        if not message.start_is_certain:
            self.pulses_s = None

    def _receive(self) -> object:
        if self._link.burst != self._number:
            raise Refusal(Reason.INTERRUPTED, "the camera has been armed for another cell")
        awaited = not self._abandoned and time.monotonic() < self._deadline_s
        message = self._link.channel.receive(self._deadline_s) if awaited else None
        if self._abandoned:
            raise Refusal(Reason.INTERRUPTED, "the burst was abandoned")
        if message:
            return message
        if self._awaits_tester and self.lost_frames == self._frames:
            raise Refusal(Reason.NO_TRIGGER, "no frame came by the deadline: check the tester's trigger line")
        raise Refusal(Reason.DEADLINE, "the burst was not over by the deadline")


def _lost(link: CaptureLink, reason: Reason) -> Refusal:
    link.lost.wait(_DIAGNOSIS_S)
    return Refusal(reason, link.cause)
