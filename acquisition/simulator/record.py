"""A simulated measurement of one cell."""

import math

import numpy as np

from ...config.errors import InputError
from ...config.settings import Settings
from ...kernels.arrays import Floats
from ..recording import Reading, Recording
from .exposure import expose
from .heating import Heating
from .readout import read_out
from .scene import Scene, true_bias
from .sight import LinesOfSight

_MOST_PIXELS = 1 << 28  # in all frames together
_LONGEST_SIDE_PX = 2048


def simulate(settings: Settings, scene: Scene, seed: int = 0) -> Recording:
    """What the station of `settings` would record of `scene`. The seed decides only the noise."""
    random = np.random.default_rng(seed)
    return Take(settings, scene, random).record(random)


def check_size(settings: Settings, scene: Scene) -> None:
    rows, columns = LinesOfSight(settings, scene).shape
    if max(rows, columns) > _LONGEST_SIDE_PX or settings.camera.frames * rows * columns > _MOST_PIXELS:
        raise InputError(
            f"{settings.camera.frames} frames of {rows} × {columns} pixels are too much to simulate: "
            f"the limits are {_LONGEST_SIDE_PX} a side and {_MOST_PIXELS:,} in all: "
            "raise view.pixel_mm or lower camera.frames"
        )


def true_pulses_s(settings: Settings, scene: Scene) -> Floats:
    """The start and end of each pulse that heats the cell, from the first frame."""
    tester, bias = settings.tester, scene.bias
    pulses_s = np.array(tester.pulses_from((tester.delay_ms + bias.late_ms) / 1e3))
    pulses_s = np.delete(pulses_s, list(bias.missed), axis=0)
    return pulses_s if bias.applied and bias.contact else pulses_s[:0]


class Take:
    """The costly, noise-free part of a measurement, which can be recorded again and again."""

    def __init__(
        self, settings: Settings, scene: Scene, random: np.random.Generator, heating: Heating | None = None
    ) -> None:
        check_size(settings, scene)
        self._settings, self._scene = settings, scene
        camera, tester = settings.camera, settings.tester
        jitter_s = random.normal(0, scene.stream.jitter_ms / 1e3, camera.frames)
        self._time_s = np.sort(np.arange(camera.frames) / camera.frame_rate_hz + jitter_s)
        self._pulses_s = np.array(tester.pulses_from(tester.delay_ms / 1e3))
        self.ideal = expose(settings, scene, self._time_s, true_pulses_s(settings, scene), heating)

    def record(self, random: np.random.Generator) -> Recording:
        camera, stream = self._settings.camera, self._scene.stream
        frames = read_out(self.ideal, camera, self._scene, random)
        time_s = self._time_s + random.normal(0, stream.stamp_error_ms / 1e3, camera.frames)
        for number in stream.backwards:
            time_s[number] = time_s[number - 1] - 0.5 / camera.frame_rate_hz
        lost = [*stream.lost, *([0] if stream.first_lost_unnoticed else [])]
        if lost:
            frames, time_s = np.delete(frames, lost, axis=0), np.delete(time_s, lost)
        return Recording(frames, time_s, self._stated_pulses_s(), self._reading())

    def _stated_pulses_s(self) -> Floats | None:
        camera = self._settings.camera
        if camera.trigger != "hardware":
            return None
        return self._pulses_s + self._scene.stream.first_lost_unnoticed / camera.frame_rate_hz

    def _reading(self) -> Reading | None:
        scene, bias = self._scene, true_bias(self._settings, self._scene)
        if not bias.reported:
            return None
        drawn_a = (
            bias.reached * scene.power_w / abs(bias.voltage_v) if bias.voltage_v and bias.contact else 0.0
        )
        return Reading(
            bias.reached * bias.voltage_v,
            math.copysign(1, bias.voltage_v) * (drawn_a * bias.current_factor + bias.current_offset_a),
            thickness_um=scene.wafer.reported_thickness_um,
            contact_ok=bias.contact_ok,
        )
