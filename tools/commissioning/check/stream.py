"""What one burst says of the camera, whatever the recipe."""

import numpy as np

from ....acquisition.recording import Recording
from ....acquisition.source import Clock
from ....config.section import ROOM_K, ZERO_C
from ....config.settings import Settings
from ....kernels.arrays import Mask
from ....kernels.calibration.noise import Noise
from ....kernels.radiometry.detector import ResponseCurve
from .finding import Finding

_RATE_TOLERANCE = 0.05
_FRAMES_PER_PULSE = 2
_NOISY_K = 0.1  # twice what an uncooled camera should have
_FILTERED = 0.3  # between neighbours' noise: half of what a median of 3 × 3 pixels leaves
_BELIEVABLE_C = (0.0, 80.0)  # for most of what is in view on a line


def frame_rate_hz(recording: Recording) -> float:
    return float(1 / np.median(np.diff(recording.time_s)))


def counts_per_k(settings: Settings) -> float:
    """For a black body at room temperature."""
    detector = ResponseCurve(settings.camera.response)
    return float(np.ptp(detector.counts(detector.law.signal(ROOM_K + np.array([-0.5, 0.5])))))


def check_clock(clock: Clock) -> Finding:
    """A clock that disagrees with the computer's gives no burst at all."""
    outcome = "they keep pace with" if clock.checked else "the burst could not be held against"
    return (
        Finding("clock", f"times come from {clock.name}; {outcome} this computer's clock")
        .warn_if(
            not clock.is_cameras,
            "a rate that is 10 % off can go unnoticed: turn on the camera's timestamps, if it has any",
        )
        .warn_if(not clock.checked, "repeat this on an idle computer, or with more camera.frames")
    )


def check_frame_rate(settings: Settings, recording: Recording, lost: int) -> Finding:
    camera, tester, rate_hz = settings.camera, settings.tester, frame_rate_hz(recording)
    per_pulse, burst_ms = rate_hz * tester.pulse_ms / 1e3, 1e3 * (camera.frames - 1) / rate_hz
    delay_ms = tester.delay_ms if camera.trigger == "hardware" else 0.0
    end_ms = delay_ms + 1e3 * tester.pulses_from(0)[-1][1]
    message = f"{rate_hz:.1f} Hz, {per_pulse:.1f} frames a pulse, {lost} lost"
    return (
        Finding("frame_rate", message, {"frame_rate_hz": rate_hz, "lost_frames": lost})
        .fail_if(
            abs(rate_hz / camera.frame_rate_hz - 1) > _RATE_TOLERANCE,
            f"camera.frame_rate_hz is {camera.frame_rate_hz:g}: set the rate that the camera delivers, "
            "or shorten its integration time or window",
        )
        .warn_if(lost, "frames were lost: check the cable, the packet size and the computer's load")
        .warn_if(per_pulse < _FRAMES_PER_PULSE, "raise the frame rate, or lengthen tester.pulse_ms")
        .warn_if(delay_ms < 0, "the first pulse precedes the first frame: trigger the camera earlier")
        .warn_if(
            end_ms > burst_ms + 1e-6,
            f"the burst ends after {burst_ms:.0f} ms and the pulses after {end_ms:.0f}: raise camera.frames",
        )
    )


def check_response(settings: Settings, recording: Recording) -> Finding:
    camera, detector = settings.camera, ResponseCurve(settings.camera.response)
    scene_c = float(detector.law.kelvin(detector.signal(np.median(recording.frames[0])))) - ZERO_C
    return (
        Finding("response", f"the scene reads {scene_c:.1f} °C", {"scene_c": scene_c})
        .fail_if(
            not _BELIEVABLE_C[0] <= scene_c <= _BELIEVABLE_C[1],
            "camera.response does not fit the camera's range or pixel format: run `calibrate response`",
        )
        .warn_if(
            "saturation_counts" not in camera.model_fields_set and recording.frames.max() < 2**14,
            "camera.saturation_counts is not set: a 14-bit camera would clip at 16383 unnoticed",
        )
    )


def check_noise(settings: Settings, noise: Noise, known_bad: Mask | None) -> Finding:
    pixel_k, row_k, step_k = (counts / counts_per_k(settings) for counts in (noise.pixel, noise.row, 1))
    bad = noise.all_bad if noise.is_still else noise.bad["stuck"]  # a biased shunt looks noisy
    new = int((bad if known_bad is None else bad & ~known_bad).sum())
    message = f"{1e3 * pixel_k:.0f} mK a pixel, {1e3 * row_k:.0f} mK a row, {new} bad pixels not in the map"
    values = {"pixel_noise_k": pixel_k, "row_noise_k": row_k, "new_bad_pixels": new}
    return (
        Finding("noise", message, values | {"neighbour_correlation": noise.correlation})
        .warn_if(
            noise.correlation > _FILTERED,
            "neighbouring pixels share their noise: turn off the camera's spatial noise filter, "
            "which can make a small shunt read too cool and pass",
        )
        .warn_if(pixel_k > _NOISY_K, "lengthen the integration time, or choose the more sensitive range")
        .warn_if(
            step_k > 2 * _NOISY_K,
            f"one count is {step_k:.2f} K, which hides faint heat: choose the finer resolution",
        )
        .warn_if(new, "run `calibrate noise`")
    )
