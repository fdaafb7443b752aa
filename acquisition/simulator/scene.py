"""What the simulator shows: a cell's defects, and what goes wrong while it is measured.

With the defaults here, the settings describe the true station and the measurement is clean. Any other value
is a truth that the settings need not know; None stands for what they say.
Places on the cell are measured from its corner nearest pixel (0, 0).
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

from ...config.settings import Settings
from ...kernels.arrays import Floats

Pixels = tuple[tuple[int, int], ...]  # (row, column)
FrameNumbers = tuple[int, ...]  # counted from 0, lost frames included

USUAL_VOLTAGE_V = -12.0


@dataclass(frozen=True)
class Shunt:
    """A Gaussian heat source. At an edge, all its power falls on the part that is on the cell."""

    x_mm: float
    y_mm: float
    power_w: float
    sigma_mm: float = 0.3  # 0: a point


@dataclass(frozen=True)
class Breakdown:
    """An evenly heated rectangle around (x_mm, y_mm)."""

    x_mm: float
    y_mm: float
    power_w: float
    width_mm: float = 10.0
    height_mm: float = 10.0


@dataclass(frozen=True)
class Crack:
    """Even heat along a straight line from (x_mm, y_mm). Along the outline it is a leaking edge."""

    x_mm: float
    y_mm: float
    power_w: float
    end_x_mm: float
    end_y_mm: float
    sigma_mm: float = 0.1  # across the line
    resistance_mm: float = 0.0  # of silicon that hinders heat as much: 5.7 for each micrometre of air


@dataclass(frozen=True)
class Speck:
    """A round patch of another emissivity. It neither makes nor holds heat."""

    x_mm: float
    y_mm: float
    radius_mm: float
    emissivity: float = 0.1


@dataclass(frozen=True)
class Chip:
    """A round piece that has broken off."""

    x_mm: float
    y_mm: float
    radius_mm: float


@dataclass(frozen=True)
class Wafer:
    """The cell as it arrives."""

    present: bool = True
    temperature_c: float = 28.0
    flash_k: float = 0.0  # on top of that at the first frame, and decaying
    cooling_s: float = 5.0
    offset_mm: tuple[float, float] = (0.0, 0.0)  # from its usual place
    rotation_deg: float = 0.0  # likewise
    thickness_um: float | None = None
    reported_thickness_um: float | None = None  # what comes with the reading; None: nothing
    emissivity: float | None = None
    emissivity_pattern: Floats | None = None  # a factor for each camera pixel
    busbars_x_mm: tuple[float, ...] = ()  # centres of those that run down the cell
    busbars_y_mm: tuple[float, ...] = ()  # and of those that run across it
    busbar_width_mm: float = 1.0
    busbar_emissivity: float = 0.1
    specks: tuple[Speck, ...] = ()
    chips: tuple[Chip, ...] = ()
    uneven_k: float = 0.0  # how much warmer its left edge is than its right, in half a cosine
    grain: float = 0.0  # the standard deviation of the emissivity's logarithm, over some millimetres
    finger_pitch_mm: float | None = None  # they run down the cell, and are of the busbars' metal
    finger_width_mm: float = 0.04
    exclusion_mm: float = 0.0  # how far short of the edge the coatings stop
    exclusion_emissivity: float = 0.3


@dataclass(frozen=True)
class Ringing:
    """One mode of the table: the picture moves by amplitude · exp(−t / decay) · cos(2π f t + phase)."""

    amplitude_px: float
    frequency_hz: float = 27.0
    decay_s: float = 0.2
    phase_deg: float = 0.0  # at the first frame
    direction_deg: float = 30.0  # 0: along a row, 90: down


@dataclass(frozen=True)
class Stage:
    """What surrounds the cell. The background, the support and the contact bars are black bodies."""

    margin_mm: float = 8.0  # in view on each side of a centred cell; 0: the cell fills the frame
    frame_px: tuple[int, int] | None = None  # (rows, columns), in place of the margin
    background_c: float = 22.0
    bars_c: float = 24.0
    # Bars that run across the frame, from its centre down. They bend with the lens' distortion, and
    # replace those that lie exactly on view.hidden_rows.
    bars_y_mm: tuple[float, ...] | None = None
    bar_width_mm: float = 1.5
    ringing: tuple[Ringing, ...] = ()
    # The support, which lies behind the cell and takes none of its heat:
    chuck_mm: float | None = None  # how far a chuck reaches beyond each side of a centred cell
    belts_y_mm: tuple[float, ...] = ()  # belts that run across the frame, from its centre down
    belt_width_mm: float = 15.0
    support_c: float = 23.0
    support_deg: float = 0.0  # how far it is turned


@dataclass(frozen=True)
class Optics:
    """The lens and its window. All light is blurred, and a share of it is then scattered into a halo."""

    blur_px: float | None = None  # a Gaussian's σ, without the pixel's own width
    halo_share: float = 0.0
    halo_px: float = 4.0  # its standard deviation along one axis; at least 1.5
    halo_shape: Literal["gaussian", "exponential"] = "gaussian"  # how it falls with the radius
    # A point seen at radius r belongs at r / (1 + distortion · r² / R²), where R reaches the frame's corner.
    distortion: float = 0.0  # negative: barrel
    # The blur is `blur_px` in the frame's middle. These shares are added to it at R from there:
    field_curvature: float = 0.0  # all round, as r²
    field_tilt: tuple[float, float] = (0.0, 0.0)  # to the right and downwards
    # Out of focus, a point is an even disc, and with astigmatism an ellipse. The blur comes on top.
    defocus_px: tuple[float, float] = (0.0, 0.0)  # its half axes, along a row and down


@dataclass(frozen=True)
class Detector:
    """The camera's flaws. Kelvins are those of a black body at room temperature."""

    noise_k: float = 0.02
    row_noise_k: float = 0.0
    flicker_k: float = 0.0  # of whole frames
    fixed_pattern_k: float = 0.0  # the same for every seed
    gain_pattern: Floats | None = None  # a factor on each pixel's radiance
    dead_pixels: Pixels = ()  # noise, but no signal
    stuck_pixels: Pixels = ()  # always at saturation
    blinking_pixels: Pixels = ()  # jump between two levels at random
    blink_k: float = 3.0
    lag_ms: float | None = None
    exposure_ms: float | None = None
    readout_ms: float | None = None
    column_noise_k: float = 0.0
    stripes_k: float = 0.0  # a fixed pattern of columns
    shading_k: float = 0.0  # how much warmer the frame's corners read than its middle
    replaced_pixels: Pixels = ()  # on the camera's own map of bad pixels: it sends a neighbour's counts


@dataclass(frozen=True)
class Stream:
    """What goes wrong with whole frames."""

    lost: FrameNumbers = ()
    first_lost_unnoticed: bool = False  # so the second frame is taken for the trigger's
    blank: FrameNumbers = ()
    repeated: FrameNumbers = ()  # copies of the frame before; a run of them is a frozen picture
    shuttered: FrameNumbers = ()
    backwards: FrameNumbers = ()  # stamped earlier than the frame before
    jitter_ms: float = 0.0  # frames are taken at uneven times
    stamp_error_ms: float = 0.0  # and stamped inexactly


@dataclass(frozen=True)
class Bias:
    """What the tester does, and what it says that it did."""

    voltage_v: float = USUAL_VOLTAGE_V  # at which the scene's powers hold
    reached: float = 1.0  # the share of it that the supply gives and reports; the cell is ohmic
    contact: bool = True  # if false nothing heats the cell, and the meter reads its offset
    contact_ok: bool | None = None  # what comes with the reading
    applied: bool = True  # if false it reports as usual, but nothing heats the cell
    late_ms: float = 0.0  # the pulses come this much later than stated
    rise_ms: float | None = None  # in each pulse the power goes as 1 − exp(−t / rise)
    fall_ms: float = 0.0  # and after it as exp(−t / fall)
    missed: tuple[int, ...] = ()  # pulses that do not come, counted from 0
    current_factor: float = 1.0  # reported over true
    current_offset_a: float = 0.0  # added to the size of the reported current
    reported: bool = True


_AS_SET = Bias()  # a scene that names no bias has the tester's voltage


@dataclass(frozen=True)
class Scene:
    """One measurement. Powers are those during a pulse."""

    shunts: tuple[Shunt, ...] = ()
    breakdowns: tuple[Breakdown, ...] = ()
    leakage_w: float = 0.05  # spread evenly
    wafer: Wafer = Wafer()
    stage: Stage = Stage()
    detector: Detector = Detector()
    stream: Stream = Stream()
    bias: Bias = _AS_SET
    cracks: tuple[Crack, ...] = ()
    optics: Optics = Optics()

    @property
    def power_w(self) -> float:
        return self.leakage_w + sum(
            defect.power_w for defect in (*self.shunts, *self.breakdowns, *self.cracks)
        )

    def scaled(self, factor: float) -> Self:
        """With this factor on the power of each defect, but not on the even leakage."""
        defects = {
            kind: tuple(replace(defect, power_w=factor * defect.power_w) for defect in getattr(self, kind))
            for kind in ("shunts", "breakdowns", "cracks")
        }
        return replace(self, **defects)


NO_BIAS = Bias(voltage_v=0.0, applied=False)


def empty_scene(settings: Settings) -> Scene:
    """A flawless cell at the tester's voltage, on the station that `[simulator]` describes."""
    true = settings.simulator
    return Scene(
        stage=Stage(ringing=(Ringing(true.shake_px),) if true.shake_px else ()),
        bias=replace(true_bias(settings, Scene()), late_ms=true.late_ms, rise_ms=true.rise_ms),
        optics=Optics(true.blur_px, true.halo_share, distortion=true.distortion),
    )


def true_bias(settings: Settings, scene: Scene) -> Bias:
    return Bias(-abs(settings.tester.voltage_v or USUAL_VOLTAGE_V)) if scene.bias is _AS_SET else scene.bias


def true_settings(settings: Settings, scene: Scene) -> Settings:
    """The settings, corrected wherever the scene knows better."""
    detector = scene.detector
    truths = {
        "cell": {"thickness_um": scene.wafer.thickness_um, "emissivity": scene.wafer.emissivity},
        "tester": {"rise_ms": scene.bias.rise_ms},
        "camera": {
            "blur_px": scene.optics.blur_px,
            "lag_ms": detector.lag_ms,
            "exposure_ms": detector.exposure_ms,
            "readout_ms": detector.readout_ms,
        },
    }
    sections = {
        name: getattr(settings, name).model_copy(update={k: v for k, v in keys.items() if v is not None})
        for name, keys in truths.items()
    }
    return settings.model_copy(update=sections)


def black_body(temperature_c: float, detector: Detector | None = None) -> Scene:
    """A black body that fills the view."""
    stage = Stage(background_c=temperature_c, bars_c=temperature_c)
    return Scene(wafer=Wafer(present=False), stage=stage, detector=detector or Detector(), bias=NO_BIAS)
