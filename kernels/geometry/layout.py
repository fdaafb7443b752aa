"""What a burst's first frame shows of the cell. It is worked out while the other frames come."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...config.recipe import Cell
from ...config.section import ZERO_C
from ...config.view import Strips, View
from ..arrays import Floats, Integers, Mask
from ..radiometry.radiance import Radiance
from ..reasons import Reason, Refusal
from ..sampling import RING, difference_at
from .bars import measure_slack_px, past_bars
from .chuck import Chuck
from .focus import Focus
from .lens import Lens
from .measure_lens import measure_lens
from .metal import Metal, find_metal
from .mirror import Mirror
from .outline import Outline, check_in_view, find_outline
from .pose import Pose
from .pose_fit import check_size
from .shake import Landmarks, displacements_px, find_landmarks
from .unlisted_bars import with_unlisted_bars
from .warmth import Warmth, measure_warmth

_CELL_K = (230.0, 500.0)  # no cell on a tester is colder or warmer


@dataclass(frozen=True)
class Layout:
    """Where the cell lies, through what lens, and what covers it."""

    pose: Pose
    lens: Lens
    bars: tuple[Mask, Mask]  # the rows and the columns under contact bars
    hidden: Mask  # those, and known bad pixels
    lost: Floats  # the share of each pixel's signal that those, the bars' blurred shadows and metal take
    search_m: float  # how far the cell may lie from its usual place
    # A finished lock-in image does not show the cell itself, and has none of these:
    picture: Floats | None = None
    outline: Outline | None = None
    slack_px: tuple[float, float] = 0.0, 0.0  # how far within their listed lines the bars end
    misplaced_m: float = 0.0  # how far within the outline an edge may truly lie
    short_m: float = 0.0  # how far `pose` falls short of the recipe's cell, on each side
    exclusion_m: float = 0.0  # how far the silicon, and `pose`, go on beyond the outline that shows
    focus: Focus | None = None
    chuck: Chuck | None = None
    warmth: Warmth | None = None
    metal: Metal | None = None
    landmarks: Landmarks | None = None
    mirror: Mirror | None = None

    @property
    def shows_edges(self) -> bool:
        return self.outline is not None and self.outline.background is not None

    @property
    def lacks_edge(self) -> bool:
        return self.outline is not None and self.outline.lacks_edge

    def cell_k(self, radiance: Radiance, gain: float) -> float:
        """Before the pulses. A gain is mostly a wrong emissivity, which also misleads about this."""
        assert self.outline
        return float(radiance.kelvin(radiance.mirror + gain * (self.outline.cell - radiance.mirror)))

    def emissivity_exponent(self, radiance: Radiance, gain: float) -> float:
        """d ln(seen power) / d ln(emissivity). A duller cell is warmer than it seems, and so glows more."""
        now, duller = (radiance.kelvin_per_unit(self.cell_k(radiance, gain * each)) for each in (1, 1.05))
        return 1 + math.log(duller / now) / math.log(1.05)

    def lens_at(self, row: float, column: float) -> Lens:
        factor, sd = self.focus.at(row, column) if self.focus else (1.0, 0.0)
        blur_px = factor * self.lens.blur_px
        return self.lens._replace(
            blur_px=blur_px, blur_sd_px=math.hypot(factor * self.lens.blur_sd_px, sd * blur_px)
        )

    def moves_px(self, changes_at: Callable[[Integers], Floats]) -> Floats:
        """`shake.displacements_px`, for a layout that was located."""
        assert self.landmarks
        return displacements_px(self.landmarks, changes_at, self.lens)

    def steepness(self, pixels: Integers) -> Floats:
        """How much shake shows on or beside these pixels, as a share of what it does on the landmarks."""
        if self.picture is None or not self.landmarks or not (steepest := self.landmarks.steepest):
            return np.zeros(pixels.shape)
        width = self.picture.shape[1]
        near = np.add.outer(np.append(0, RING @ (width, 1)), pixels)
        down, across = (difference_at(self.picture, near, step) for step in (width, 1))
        return np.hypot(down, across).max(axis=0) / steepest

    def with_more_exclusion(self, by_m: float) -> Self:
        pose = self.pose
        taller, wider = (math.log1p(-2 * by_m / size_m) for size_m in (pose.height_m, pose.width_m))
        pose = pose.moved(np.array([0, 0, 0, taller, wider, 0]))
        return replace(self, pose=pose, short_m=self.short_m - by_m, exclusion_m=self.exclusion_m + by_m)

    def knowing(self, prior: Lens) -> Self:
        """With what earlier cells showed of the lens."""
        if self.shows_edges:
            return replace(self, lens=prior.updated(self.lens))
        pose = replace(self.pose, distortion=prior.distortion)
        lost = _lost(self.bars, self.slack_px, self.hidden, prior, self.metal)
        return replace(self, lens=prior, pose=pose, lost=lost)


def usual_layout(cell: Cell, view: View, lens: Lens, bad: Mask | None, shape: tuple[int, ...]) -> Layout:
    """As the settings have it."""
    rows, columns = bars = _marked(view.hidden_rows, shape[0]), _marked(view.hidden_columns, shape[1])
    hidden = rows[:, None] | columns
    if bad is not None and bad.shape == shape:
        hidden |= bad
    search_m, pose = view.search_mm / 1e3 if view.find_outline else 0.0, Pose.usual(cell, view, shape)
    return Layout(pose, lens, bars, hidden, _lost(bars, (0.0, 0.0), hidden, lens, None), search_m)


def locate(picture: Floats, usual: Layout, radiance: Radiance) -> Layout:
    """From a frame that was taken before the pulses. Raises `Refusal` if it does not show a whole cell."""
    outline = find_outline(picture, usual.pose, usual.hidden, usual.search_m / usual.pose.pitch_x_m)
    cell_k, lens, focus, chuck = float(radiance.kelvin(outline.cell)), usual.lens, None, None
    if not _CELL_K[0] < cell_k < _CELL_K[1]:
        raise Refusal(
            Reason.BAD_FRAMES,
            f"The cell reads {cell_k - ZERO_C:.0f} °C before the pulses: "
            "check camera.response and cell.emissivity.",
        )
    if outline.background is not None:
        pose, lens, focus, chuck = measure_lens(picture, usual.hidden, usual.bars, outline, usual.pose, lens)
        check_size(pose, usual.pose)
        check_in_view(pose)
        outline = replace(outline, pose=pose)
        rows, columns = (
            with_unlisted_bars(picture, outline, lens, usual.bars[axis], axis) for axis in (0, 1)
        )
        usual = replace(usual, bars=(rows, columns), hidden=usual.hidden | rows[:, None] | columns)
    elif outline.lacks_edge:
        lens = lens.ordinary()
    slack_px = _slack_px(picture, outline.pose, usual.bars, lens)
    rows, columns = (
        past_bars(bars, lens, slack) < 0.9 for bars, slack in zip(usual.bars, slack_px, strict=True)
    )
    covered = usual.hidden | rows[:, None] | columns
    mirror = Mirror.beside(picture, outline, covered, radiance.mirror)
    warmth = measure_warmth(picture, outline, covered, mirror, 2 * lens.reach_px)
    metal = find_metal(picture, outline, lens, covered, mirror, warmth)
    return replace(
        usual,
        pose=outline.pose,
        lens=lens,
        slack_px=slack_px,
        misplaced_m=_misplaced_m(outline, usual.pose, lens),
        short_m=-sum(outline.pose.larger_m(usual.pose)) / 4,
        lost=_lost(usual.bars, slack_px, usual.hidden, lens, metal),
        picture=picture,
        outline=outline,
        focus=focus,
        chuck=chuck,
        warmth=warmth,
        metal=metal,
        landmarks=find_landmarks(picture, usual.hidden, outline, mirror.level),
        mirror=mirror,
    )


def _misplaced_m(outline: Outline, usual: Pose, lens: Lens) -> float:
    """What an outline is too large by may be a chuck's margin. And an unsure bow places its far sides."""
    if outline.background is None:
        return 0.0
    return max(*outline.pose.larger_m(usual), 0.0) + lens.distortion_sd * max(usual.height_m, usual.width_m)


def _slack_px(picture: Floats, pose: Pose, bars: tuple[Mask, Mask], lens: Lens) -> tuple[float, float]:
    inner, outer = pose.box(-2 * lens.reach_px), pose.box(lens.reach_px)

    def across(image: Floats, axis: int) -> float:
        on_cell, beside = np.zeros(image.shape[1], bool), ~bars[1 - axis]
        on_cell[inner[1 - axis]][::4], beside[outer[1 - axis]] = True, False
        return measure_slack_px(image, inner[axis], on_cell > bars[1 - axis], beside, bars[axis], lens)

    return across(picture, 0), across(picture.T, 1)


def _lost(
    bars: tuple[Mask, Mask], slack_px: tuple[float, float], hidden: Mask, lens: Lens, metal: Metal | None
) -> Floats:
    rows, columns = (past_bars(each, lens, slack) for each, slack in zip(bars, slack_px, strict=True))
    lost = 1 - np.outer(rows, columns)
    if metal:
        lost.flat[metal.pixels] = np.maximum(metal.dimming, lost.take(metal.pixels))
    lost[hidden] = 1
    return lost


def _marked(strips: Strips, size: int) -> Mask:
    lines = np.zeros(size, bool)
    for first, last in strips:
        lines[first : last + 1] = True
    return lines
