"""The accuracy benchmark's random stations: what each truly is, and the little that its settings say."""

import math
from dataclasses import dataclass, replace

import numpy as np
from accuracy_cells import ROOM_C, log_uniform

from pvhotspot.acquisition.simulator.scene import Bias, Detector, Optics, Ringing, Stage, Stream

FAULTS = {
    "none": 0.95,
    "missed burst": 0.01,
    "missed pulse": 0.01,
    "no contact": 0.01,
    "low bias": 0.01,
    "wrong reading": 0.01,
}

_COOLED = {
    "saturation_counts": 16383,
    "response": {"kind": "planck", "r": 1.2e8, "b": 3400.0, "offset": 700.0},
    "frames": 18,
    "frame_rate_hz": 200.0,
}
_PULSES = {
    "cooled": {"pulses": 2, "pulse_ms": 20.0, "period_ms": 40.0, "delay_ms": 7.5},
    "bolometer": {"pulses": 3, "pulse_ms": 60.0, "period_ms": 120.0, "delay_ms": 30.0},
}
_BURST_S = {"cooled": 0.085, "bolometer": 0.4}
_MOST_HIDDEN = 0.25  # of the cell, by the rows that the settings list


@dataclass(frozen=True)
class Supply:
    """One product's stations with one kind of camera share it, and so the costly heating of each cell."""

    camera: str
    rise_ms: float
    fall_ms: float

    @property
    def tester(self):
        return _PULSES[self.camera]

    @property
    def moments_s(self):
        """They span all that its stations see or remember, on the clock of pulses that are not late."""
        return np.array([-0.1, -0.03, -0.01, 0, _BURST_S[self.camera] + 0.012])


@dataclass(frozen=True)
class Station:
    table: dict  # the settings: all that the analysis is told
    supply: Supply
    optics: Optics
    stage: Stage
    detector: Detector
    bias: Bias
    reflected_c: float
    has_gauge: bool
    checks_contact: bool

    @property
    def true_table(self):
        return self.table | {"view": self.table["view"] | {"reflected_c": self.reflected_c}}


def draw_supply(camera, random):
    rise_ms = 0.0 if random.random() < 0.2 else random.uniform(0.3, 3)
    return Supply(camera, rise_ms, rise_ms * (random.random() < 0.5))


def draw_station(product, supply, random):
    def guess(value):
        """Half of the users give a rough figure, and the others none."""
        return round(value * random.uniform(0.5, 1.4), 2) * (random.random() < 0.5)

    pixel_mm, margin_mm = round(log_uniform(random, 0.55, 1.3), 3), random.uniform(9, 13)
    frame_px = tuple(math.ceil((side_mm + 2 * margin_mm) / pixel_mm) for side_mm in product.size_mm[::-1])
    optics = Optics(
        blur_px=random.uniform(0.35, 1.1),
        halo_share=random.uniform(0.02, 0.12) * (random.random() < 0.7),
        halo_px=random.uniform(2, 6),
        halo_shape=str(random.choice(("gaussian", "exponential"))),
        distortion=random.uniform(-0.03, 0.01) * (random.random() < 0.7),
    )
    camera, detector = _camera(supply.camera, frame_px, random)
    stage, hidden_rows = _bars(product, pixel_mm, frame_px, optics.distortion, random)
    table = product.recipe | {
        "camera": camera | {"blur_px": guess(optics.blur_px)},
        "view": {"pixel_mm": pixel_mm, "hidden_rows": hidden_rows},
        "tester": supply.tester | {"voltage_v": product.voltage_v, "rise_ms": guess(supply.rise_ms)},
    }
    bias = Bias(
        -product.voltage_v,
        late_ms=random.uniform(0, 2),
        rise_ms=supply.rise_ms,
        fall_ms=supply.fall_ms,
        current_factor=random.normal(1, 0.007),
        current_offset_a=random.normal(0, 3e-5),
    )
    stage = replace(stage, ringing=_ringing(random))
    equipped = (random.random(2) < (0.4, 0.3)).tolist()
    reflected_c = random.normal(ROOM_C, 0.5)
    optics, detector = _uneven(optics, detector, supply.camera, random)
    table["view"]["reflected_c"] = round(random.normal(ROOM_C, 1.5), 1)  # or else the camera reads so far off
    stage = _supported(stage, product, random)
    optics = _defocused(optics, random)
    return Station(table, supply, optics, stage, detector, bias, reflected_c, *equipped)


def draw_measurement(station, cell, random):
    """The scene of one cell on this station, and the tester's fault."""
    fault = str(random.choice(list(FAULTS), p=list(FAULTS.values())))
    bias = replace(
        station.bias,
        late_ms=station.bias.late_ms + random.normal(0, 0.05),
        current_factor=station.bias.current_factor * random.normal(1, 0.005),
        contact_ok=(fault != "no contact") if station.checks_contact else None,
    )
    changes = {
        "missed burst": {"late_ms": 1000.0},
        "missed pulse": {"missed": (int(random.integers(station.supply.tester["pulses"])),)},
        "no contact": {"contact": False},
        "low bias": {"reached": random.uniform(0.3, 0.85)},
        "wrong reading": {"current_factor": float(random.choice((0.7, 0.8, 0.9, 1.2)))},
    }
    gauged_um = cell.wafer.thickness_um + random.normal(0, 1)
    wafer = replace(
        cell.wafer,
        offset_mm=tuple(random.uniform(-3, 3, 2).tolist()),
        rotation_deg=random.uniform(-2, 2),
        reported_thickness_um=gauged_um if station.has_gauge else None,
    )
    ringing = tuple(
        replace(
            mode, amplitude_px=mode.amplitude_px * random.uniform(0.5, 1.2), phase_deg=random.uniform(0, 360)
        )
        for mode in station.stage.ringing
    )
    scene = replace(
        cell,
        wafer=wafer,
        stage=replace(station.stage, ringing=ringing),
        optics=replace(station.optics, blur_px=station.optics.blur_px * random.normal(1, 0.02)),  # wafers bow
        detector=station.detector,
        stream=_stream(station.table["camera"]["frames"], random),
        bias=replace(bias, **changes.get(fault, {})),
    )
    return scene, fault


def _camera(kind, frame_px, random):
    """Its settings, and its true detector."""
    if kind == "cooled":
        camera = _COOLED | {"exposure_ms": round(random.uniform(0.5, 3), 1)}
        noise_k, lag_ms, readout_ms = random.uniform(0.015, 0.03), 0.0, 0.0
    else:
        rate_hz, noise_k = float(random.choice((50, 60))), random.uniform(0.03, 0.05)
        lag_ms, readout_ms = random.uniform(8, 14), random.uniform(0.8, 0.98) * 1e3 / rate_hz
        camera = {
            "response": {"kind": "linear", "kelvin_per_count": 0.01},
            "frames": round(_BURST_S[kind] * rate_hz) + 1,
            "frame_rate_hz": rate_hz,
            "lag_ms": round(lag_ms * random.uniform(0.7, 1.1), 0),  # the data sheet's
            "readout_ms": round(1e3 / rate_hz, 1) * (random.random() < 0.5),  # a whole frame, or not known
        }

    def pixels(share):
        count = round(share * math.prod(frame_px))
        return tuple(map(tuple, random.integers(0, frame_px, (count, 2)).tolist()))

    return camera, Detector(
        noise_k=noise_k,
        row_noise_k=noise_k * random.uniform(0.1, 0.6),
        flicker_k=noise_k * random.uniform(0.05, 0.2),
        fixed_pattern_k=0.05,
        dead_pixels=pixels(2.5e-4),
        stuck_pixels=pixels(6e-5),
        blinking_pixels=pixels(6e-5),
        blink_k=random.uniform(0.5, 5),
        lag_ms=lag_ms,
        readout_ms=readout_ms,
        replaced_pixels=pixels(1.5e-3),
    )


def _uneven(optics, detector, kind, random):
    """A focus and a zero that differ over the frame."""
    if random.random() < 0.7:
        tilt = tuple(random.normal(0, 0.05, 2).tolist())
        optics = replace(optics, field_curvature=random.uniform(-0.1, 0.3), field_tilt=tilt)
    return optics, replace(
        detector,
        column_noise_k=detector.noise_k * random.uniform(0, 0.4 if kind == "bolometer" else 0.04),
        stripes_k=random.uniform(0, 0.05),
        shading_k=random.uniform(-0.6, 0.6),
    )


def _defocused(optics, random):
    """In place of a soft lens, a sharp one whose focus has slipped. Half of those have some astigmatism."""
    half_axes_px = random.uniform(1, 2.5) * random.permutation([1, min(random.uniform(0.7, 1.3), 1)])
    slipped = replace(optics, blur_px=min(optics.blur_px, 0.6), defocus_px=tuple(half_axes_px.tolist()))
    return slipped if random.random() < 0.25 else optics


def _bars(product, pixel_mm, frame_px, distortion, random):
    """The stage, and the rows on which a user sees its bars, bent as they are."""
    width_mm, height_mm = product.size_mm
    bar_mm, shift_mm, corner_mm = (
        random.uniform(1, 2),
        random.uniform(-1, 1),
        pixel_mm * math.hypot(*frame_px) / 2,
    )
    count = round(height_mm / log_uniform(random, 11, 50))
    while True:
        centres_mm = ((np.arange(count) + 0.5) / count - 0.5) * height_mm + shift_mm
        sides_mm = centres_mm[:, None, None] + np.array([[-0.5], [0.5]]) * bar_mm
        seen_mm = sides_mm * (
            1 + distortion * (sides_mm**2 + np.array([0, width_mm / 2]) ** 2) / corner_mm**2
        )
        rows = seen_mm.reshape(count, -1) / pixel_mm + (frame_px[0] - 1) / 2
        # A row that a bar merely grazes goes unlisted.
        hidden = np.rint([rows.min(axis=1) + 0.15, rows.max(axis=1) - 0.15]).astype(int).T
        if (np.diff(hidden) + 1).sum() * pixel_mm <= _MOST_HIDDEN * height_mm:
            break
        count -= 1
    stage = Stage(
        frame_px=frame_px,
        background_c=ROOM_C + random.uniform(-0.5, 1),
        bars_c=ROOM_C + random.uniform(0, 4),
        bars_y_mm=tuple(centres_mm.tolist()),
        bar_width_mm=bar_mm,
    )
    return stage, hidden.tolist()


def _supported(stage, product, random):
    """A chuck may be cooled or kept at 25 °C, and the cells warm a belt."""
    stage = replace(stage, support_deg=random.normal(0, 0.5))
    match random.choice(("chuck", "belts", "nothing that shows"), p=(0.3, 0.3, 0.4)):
        case "chuck":
            return replace(stage, chuck_mm=random.uniform(0, 9), support_c=random.uniform(19, 27))
        case "belts":
            apart_mm = product.size_mm[1] * random.uniform(0.4, 0.7)
            belts = {"belts_y_mm": (-apart_mm / 2, apart_mm / 2), "belt_width_mm": random.uniform(8, 25)}
            return replace(stage, **belts, support_c=ROOM_C + random.uniform(0.5, 6))
    return stage


def _ringing(random):
    amplitude_px = log_uniform(random, 0.03, 0.3)
    modes = tuple(
        Ringing(
            share * amplitude_px, random.uniform(10, 60), random.uniform(0.05, 0.5), 0, random.uniform(0, 180)
        )
        for share in (1, 0.4)
    )
    return modes if random.random() < 0.65 else ()


def _stream(frames, random):
    lost = random.choice(np.arange(1, frames), random.choice(3, p=(0.85, 0.1, 0.05)), replace=False).tolist()
    return Stream(lost=tuple(sorted(lost + [0] * (random.random() < 0.05))), jitter_ms=0.05)
