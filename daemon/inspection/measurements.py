"""A cell's frames, or its finished lock-in images, on their way to preprocessed channels."""

import math

import numpy as np

from ...acquisition.recording import LockInImage
from ...config.recipe import Cell
from ...config.section import ROOM_K
from ...kernels.arrays import Counts, Floats
from ...kernels.geometry.layout import Layout, locate
from ...kernels.geometry.lens import Lens
from ...kernels.geometry.outline import check_in_view
from ...kernels.geometry.shake import edge_courses
from ...kernels.inversion.drive_fit import DriveEstimate
from ...kernels.inversion.preprocess import Extremes, Preprocessed, preprocess
from ...kernels.inversion.unseen_edges import placed_by_heat
from ...kernels.lockin.burst import Burst
from ...kernels.lockin.demodulate import demodulate, from_lock_in
from ...kernels.lockin.onset import how_late_s
from ...kernels.lockin.watch import FrameWatch
from ...kernels.reasons import Reason, Refusal
from ...kernels.sampling import pixel_scatter
from ...kernels.thermal.silicon import Sheet, area_m2
from .pulses import find_pulses
from .recipe_model import RecipeModel

_MOST_KEPT_BYTES = 64 << 20  # a hundred frames of 640 × 512
_DEAD_K = 20.0  # nothing in view is this much colder than both the cell and its surroundings


class Frames:
    """Takes a burst in while it comes. What goes wrong is raised by `preprocessed`."""

    def __init__(self, model: RecipeModel, pulses_s: Floats | None) -> None:
        self._model, self.stated_s = model, None if pulses_s is None else np.asarray(pulses_s, float)
        self.kept: list[Counts] | None = []  # None once they would take too much memory
        self.time_s: list[float] = []
        self._pulses_s = self.stated_s
        self._burst: Burst | None = None
        self._layout: Layout | Refusal | None = None
        self._failure: Exception | None = None

    def add(self, counts: Counts, time_s: float) -> None:
        """`counts` is not copied, and must not change afterwards."""
        try:
            if self.kept is not None and (len(self.kept) + 1) * counts.nbytes > _MOST_KEPT_BYTES:
                self._stop_keeping()
            self.time_s.append(time_s)
            if self.kept is not None:
                self.kept.append(counts)
            if self._failure is None and self._pulses_s is not None:
                self._burst = self._burst or Burst(self._model.radiance, self._pulses_s)
                self._take(self._burst, counts, time_s)
        except Exception as error:
            self._failure = self._failure or error

    def doubt_timing(self) -> None:
        """The pulses that were stated may be wrong, so they are to be found in the frames."""
        if self.stated_s is not None:
            self.stated_s = self._pulses_s = self._burst = None

    def preprocessed(
        self, cell: Cell, power_w: float, gain: float, lens: Lens | None
    ) -> tuple[Preprocessed, DriveEstimate]:
        """Once only. `cell` has this wafer's thickness. `gain` and `lens` are what earlier cells showed."""
        if self._failure:
            raise self._failure
        model, burst, self._burst = self._model, self._burst or self._with_found_pulses(), None
        frames, timing = burst.finish(model.settings.camera.exposure_ms / 1e3)
        burst.watch.check_steady(power_w / (Sheet(cell, ROOM_K).capacity_j_m2k * area_m2(cell)))
        if not isinstance(layout := self._layout, Layout) or layout.outline is None:
            raise layout if isinstance(layout, Refusal) else AssertionError("frames came without a layout")
        layout, outline = layout.knowing(lens) if lens else layout, layout.outline

        moves_px = layout.moves_px(frames.at)
        contrast = max(
            abs(outline.cell - each) for each in (outline.background or outline.cell, layout.mirror)
        )
        noise = pixel_scatter(frames.last(every=len(frames.first) // 32 + 1)) + 1e-9
        shake = edge_courses(moves_px, layout.lens) * contrast * math.sqrt(2) / noise
        # A gain is mostly a wrong emissivity, which also misleads about how warm the cell came.
        cell_k = float(model.radiance.kelvin(layout.mirror + gain * (outline.cell - layout.mirror)))
        unit_k, extremes = model.radiance.kelvin_per_unit(cell_k), self._extremes(burst, layout)

        def at(late_s: float | None) -> tuple[Preprocessed, DriveEstimate]:
            drive = model.drive_prior(timing.pulse_s, late_s)
            demodulated = demodulate(frames, unit_k, timing, drive.mean, moves_px, shake)
            return placed_by_heat(preprocess(demodulated, extremes, layout, Sheet(cell, cell_k))), drive

        data, drive = at(0.0 if self.stated_s is None else None)
        pixel = data.clearest_pixel()
        late_s = None if pixel is None else how_late_s(data.demodulated, pixel, drive.mean)
        return (data, drive) if late_s is None else at(late_s)

    def _extremes(self, burst: Burst, layout: Layout) -> Extremes:
        radiance, outline = self._model.radiance, layout.outline
        coldest = min(layout.mirror, *((outline.cell, outline.background or math.inf) if outline else ()))
        dead = float(radiance.radiometer.counts(max(float(radiance.kelvin(coldest)) - _DEAD_K, 1.0)))
        clipped = self._model.settings.camera.saturation_counts
        if burst.lowest.dtype.kind != "f":  # whole numbers compare four times as fast
            dead, clipped = math.floor(dead), math.ceil(clipped)
        return Extremes(burst.lowest, burst.highest, dead, clipped)

    def _stop_keeping(self) -> None:
        try:
            if self._failure is None and self._pulses_s is None:
                self._burst = self._with_found_pulses()
        finally:
            self.kept = None

    def _with_found_pulses(self) -> Burst:
        if self.kept is None:
            raise Refusal(
                Reason.BAD_TIMING, "The burst's start is in doubt, and its frames are too many to keep."
            )
        watch = FrameWatch()  # the search needs frames of one kind
        for counts, time_s in zip(self.kept, self.time_s, strict=True):
            watch.admit(counts, time_s)
        self._pulses_s = find_pulses(self._model, self.kept, self.time_s)
        burst = Burst(self._model.radiance, self._pulses_s)
        for counts, time_s in zip(self.kept, self.time_s, strict=True):
            self._take(burst, counts, time_s)
        return burst

    def _take(self, burst: Burst, counts: Counts, time_s: float) -> None:
        with np.errstate(all="ignore"):
            burst.add(counts, time_s)
            if self._layout is None:
                try:
                    self._layout = locate(
                        burst.picture, self._model.usual_layout(counts.shape), self._model.radiance
                    )
                except Refusal as refusal:
                    self._layout = refusal  # it waits, because a fault of the later frames may explain it


class LockIn:
    def __init__(self, model: RecipeModel, image: LockInImage) -> None:
        self._model, self._image = model, image

    def preprocessed(
        self, cell: Cell, power_w: float, gain: float, lens: Lens | None
    ) -> tuple[Preprocessed, DriveEstimate]:
        image = self._image
        demodulated = from_lock_in(
            np.asarray(image.in_phase), np.asarray(image.quadrature), image.frequency_hz
        )
        layout = self._model.usual_layout(demodulated.images.shape[1:])
        check_in_view(layout.pose)
        drive = self._model.drive_prior(demodulated.timing.pulse_s, None)
        return preprocess(demodulated, None, layout, Sheet(cell, ROOM_K)), drive
