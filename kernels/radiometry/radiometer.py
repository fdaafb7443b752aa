"""Counts to kelvin, for one cell type before one camera."""

from ...config.response import Response
from ...config.view import View
from ..arrays import Counts, Floats, Mask
from ..reasons import Reason, Refusal
from .correction import Correction, PixelMaps
from .detector import ResponseCurve
from .keystone import Rectifier
from .laws import Values
from .sights import pinhole_of, sight_of


class Radiometer:
    """The station's radiometric model.

    `correct` removes what differs between pixels, so that one curve, `kelvin`, serves them all.
    """

    def __init__(
        self,
        response: Response,
        emissivity: float,
        view: View,
        saturation_counts: float = 65535,
        maps: PixelMaps | None = None,
    ) -> None:
        self.detector = ResponseCurve(response)
        self._emissivity, self._view, self._saturation = emissivity, view, saturation_counts
        self._maps = maps = maps or PixelMaps()
        self._is_even = not (
            any(view.tilt_deg)
            or view.emissivity_by_angle
            or view.transmission_by_distance
            or maps.gain is not None
            or maps.emissivity is not None
        )
        self._corrections: dict[tuple[int, ...], Correction] = {}  # for the latest frame's shape

        self.sight = sight_of(self.detector.law, emissivity, view)  # along the optical axis
        mirror = sight_of(self.detector.law, 0.0, view)
        self.mirror_counts = float(self.detector.counts(mirror.background))  # a surface of no emissivity
        self.bad_pixels: Mask | None = maps.bad  # in the corrected frame
        if maps.bad is not None and (rectifier := self._rectifier(maps.bad.shape)):
            self.bad_pixels = rectifier.mask(maps.bad)

    def correct(self, frame: Counts) -> Counts:
        """The frame as an even camera would see an even cell from straight above.

        Clipped and dead pixels stay so. uint16 stays uint16; other types become float64 if anything changes.
        """
        if other_shapes := self._maps.shapes - {frame.shape}:
            raise Refusal(
                Reason.BAD_FRAMES,
                f"The frames have {_size(frame.shape)} pixels and the calibration maps "
                f"{_size(other_shapes.pop())}: restore the camera's window, or calibrate again.",
            )
        if self._is_even:
            return frame
        correction = self._corrections.get(frame.shape) or self._build_correction(frame.shape)
        self._corrections = {frame.shape: correction}
        return correction(frame)

    def kelvin(self, counts: Counts | float) -> Floats:
        """The cell's temperature at corrected counts: finite and never falling, whatever the counts."""
        return self.sight.surface_k(self.detector.signal(counts))

    def counts(self, kelvin: Values) -> Floats:
        """The inverse of `kelvin`."""
        return self.detector.counts(self.sight.received(kelvin))

    def _build_correction(self, shape: tuple[int, ...]) -> Correction:
        maps, rectifier = self._maps, self._rectifier(shape)
        emissivity = self._emissivity * (1.0 if maps.emissivity is None else maps.emissivity)
        pixel = sight_of(self.detector.law, emissivity, self._view, shape)
        scale = self.sight.throughput / pixel.throughput
        shift = self.sight.background - scale * pixel.background
        if maps.gain is not None and maps.offset is not None:
            scale = scale / maps.gain
            shift = shift - scale * maps.offset
        return Correction(self.detector, self._saturation, scale, shift, rectifier, maps.bad)

    def _rectifier(self, shape: tuple[int, ...]) -> Rectifier | None:
        pinhole = pinhole_of(self._view)
        if pinhole is None:
            return None
        if len(shape) != 2 or min(shape) < 2 or not pinhole.fits(shape):
            raise Refusal(
                Reason.BAD_FRAMES,
                f"Frames of {_size(shape)} pixels do not fit view.pixel_mm, distance_mm and tilt_deg: "
                "run `pvhotspot calibrate geometry`.",
            )
        return Rectifier(pinhole, shape) if any(pinhole.tilt_deg) else None


def _size(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))
