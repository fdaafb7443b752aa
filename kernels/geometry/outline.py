"""Finding the cell in a picture of it, and checking that it is whole. Pictures are in `Radiance`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..fitting import MAD_TO_SD, robust_weights
from ..reasons import Reason, Refusal
from ..sampling import RING, around, middle_value, pixel_scatter
from .edges import BOTTOM, LEFT, POSE_SD, RIGHT, TOP, EdgeLines
from .pose import Pose
from .profiles import SHADING_SD

_SCAN_LINES = 32  # for each side: enough to outvote bars and chips
LEAST_CONTRAST = 0.2  # about what a camera's shading leaves between two parts of an even scene, in kelvin
_STRAIGHT_PX = 0.6  # a crossing that is farther from the fitted edge is no part of it
_CHIP_RADIUS_M = 1.8e-3  # a busbar is narrower than twice this
_WHOLE = "check for a broken cell, the recipe's size, view.pixel_mm and view.search_mm"


@dataclass(frozen=True)
class Outline:
    """The cell as it was found in a picture."""

    pose: Pose
    lines: EdgeLines  # those that show an edge
    cell: float  # the silicon's usual radiance
    scatter: float  # of that, from pixel to pixel
    background: float | None  # None: no edge was found, and the pose is the usual one
    lacks_edge: bool  # along an axis there was room to see an edge, yet none showed


def find_outline(picture: Floats, usual: Pose, hidden: Mask, search_px: float) -> Outline:
    """Raises `Refusal` if what shows is not this cell. A `search_px` of 0 trusts the usual place."""
    pixels = _inside(usual, hidden)
    picture = _flattened(picture, pixels)
    inside, box = picture.take(pixels), picture[usual.box()]
    level, scatter = middle_value(inside), min(pixel_scatter(box), pixel_scatter(box.T))  # along the busbars
    contrast = max(LEAST_CONTRAST, 3 * scatter)
    sides = (TOP, BOTTOM, LEFT, RIGHT) if search_px else ()
    scans = [
        _scan(picture, hidden, _lines_over(usual, side, search_px), search_px, level, contrast)
        for side in sides
    ]
    found = [scan for scan in scans if scan]
    pose, lines, background = usual, EdgeLines(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)), None
    if found:
        background = middle_value(np.array([background for _, background in found]))
        try:
            pose, lines = _fitted(usual, EdgeLines(*np.concatenate([lines for lines, _ in found], axis=1)))
        except Refusal:
            if abs(level - background) > 2 * contrast:
                raise
            background = None  # so faint an outline may be the camera's shading
    has_room = (
        size - (high - low) > 3 for size, (low, high) in zip(picture.shape, usual.bounds, strict=True)
    )
    lacks_edge = bool(search_px) and any(
        room and axis not in lines.side // 2 for axis, room in enumerate(has_room)
    )
    if background is None and lacks_edge and np.ptp(np.quantile(inside, [0.25, 0.75])) > 6 * contrast:
        raise Refusal(Reason.BROKEN_OUTLINE, f"Only a part of the cell's place stands out: {_WHOLE}.")
    pose = _with_seen_chamfers(
        pose, picture, level, 2 * contrast if background is None else abs(level - background) / 2
    )
    check_in_view(pose)
    if background is not None and abs(level - background) > 2 * contrast:
        _check_whole(picture, pose, hidden, level, background)
    return Outline(pose, lines, level, scatter, background, lacks_edge)


def check_in_view(pose: Pose) -> None:
    """Raises `Refusal` if the cell reaches more than a pixel beyond the frame."""
    beyond_px = max(
        max(-low, high + 1 - size) - 0.5 for (low, high), size in zip(pose.bounds, pose.shape, strict=True)
    )
    if beyond_px > 1:
        raise Refusal(
            Reason.OUT_OF_VIEW,
            f"The cell reaches {beyond_px * pose.pitch_x_m * 1e3:.1f} mm beyond the frame: "
            "check its place, the recipe's size and view.pixel_mm.",
        )


def _lines_over(usual: Pose, side: int, search_px: float) -> EdgeLines:
    """Clear of the corners, wherever the cell lies."""
    halves = usual.height_m / usual.pitch_y_m / 2, usual.width_m / usual.pitch_x_m / 2
    centre, (across, along) = (usual.row, usual.column), (1, 0) if side >= LEFT else (0, 1)
    reach = max(halves[along] - max(usual.chamfers_m) / usual.pitch_x_m - search_px / 2, halves[along] / 2)
    places = np.linspace(centre[along] - reach, centre[along] + reach, _SCAN_LINES).round().astype(np.intp)
    places = np.unique(places.clip(0, usual.shape[along] - 1))
    edge = centre[across] + halves[across] * (1 if side % 2 else -1)
    return EdgeLines(np.full(places.size, side), places, np.full(places.size, edge))


def _scan(
    picture: Floats, hidden: Mask, lines: EdgeLines, search_px: float, level: float, contrast: float
) -> tuple[EdgeLines, float] | None:
    """Where a side's lines enter the cell, or NaN, and the background. None if it does not show."""
    reach = round(search_px) + 3
    pixels, across, _ = lines.pixels(np.arange(-reach, reach + 4), picture.shape)
    is_open = np.asarray(~hidden.take(pixels).all(axis=1))
    lines, pixels, across = lines.some(is_open), pixels[is_open], across[is_open]
    # With the lines beside each, less the extremes, so that neither noise nor a bad pixel makes an edge.
    aside = np.arange(-2, 3)[:, None, None] * np.where(lines.side >= LEFT, picture.shape[1], 1)[:, None]
    five = picture.take(pixels + aside, mode="clip")
    profiles = (five.sum(axis=0, dtype=float) - five.max(axis=0) - five.min(axis=0)) / 3
    is_hidden = hidden.take(pixels)
    if len(profiles) < 4 or not abs(level - (background := middle_value(profiles[:, 0]))) > contrast:
        return None
    share = np.where(is_hidden, 0, (profiles - background) / (level - background))
    on_cell = (share[:, :-1] > 0.5) & (share[:, 1:] > 0.5)
    first, line = on_cell.argmax(axis=1), np.arange(len(share))[:, None]
    near = (first[:, None] + np.arange(-3, 3)).clip(0, share.shape[1] - 1)
    is_barred = np.asarray(is_hidden[line, near].any(axis=1))  # such a line finds the bar, not the edge
    if is_barred.mean() > 0.5:
        return None
    at_edge = share[line, near]
    # A chuck that reaches beyond the cell has a level of its own.
    low = min(middle_value(at_edge[~is_barred, 0]), 0.4)
    high = np.maximum(at_edge[:, -2:].max(axis=1, keepdims=True), 0.5)
    crossing = ((at_edge - low) / (high - low)).clip(-0.2, 1.2)
    places = across[:, 0] + lines.inwards * (first + 2.5 - crossing.sum(axis=1))
    return lines._replace(across=np.where(on_cell.any(axis=1), places, np.nan)).some(~is_barred), background


def _fitted(usual: Pose, scanned: EdgeLines) -> tuple[Pose, EdgeLines]:
    """The pose through the crossings, by robust least squares, and the lines that it fits."""
    scanned = EdgeLines(scanned.side.astype(np.intp), scanned.along.astype(np.intp), scanned.across)
    lines, change, pose = scanned.some(np.isfinite(scanned.across)), np.zeros(POSE_SD.size), usual
    slopes, rest = lines.slopes(usual), lines.across - lines.crossings(usual)
    for number in range(8 if rest.size else 0):
        # The bow comes last, so that it cannot follow a broken-off piece.
        prior_sd = POSE_SD * np.where((np.arange(POSE_SD.size) == 5) & (number < 3), 1e-3, 1)
        sd = max(MAD_TO_SD * middle_value(np.abs(rest)), _STRAIGHT_PX / 4)
        weighted = slopes.T * (robust_weights(rest, sd) if number else 1 / _STRAIGHT_PX**2)
        step = np.linalg.solve(
            weighted @ slopes + np.diag(prior_sd**-2), weighted @ rest - change / prior_sd**2
        )
        change += step
        pose = usual.moved(change.clip(-3 * POSE_SD, 3 * POSE_SD))
        rest = lines.across - lines.crossings(pose)
        if number >= 3 and np.abs(slopes @ step).max() < _STRAIGHT_PX / 20:
            break
    for seen_m, size_m in (
        (usual.height_m * math.exp(-change[3]), usual.height_m),
        (usual.width_m * math.exp(-change[4]), usual.width_m),
    ):
        if (
            abs(seen_m - size_m) > 1e-3 + 0.01 * size_m + abs(change[5]) * size_m
        ):  # distortion shrinks or swells it
            raise Refusal(
                Reason.BROKEN_OUTLINE,
                f"A side measures {seen_m * 1e3:.1f} mm, not {size_m * 1e3:g} mm: {_WHOLE}.",
            )
    lines = lines.some(np.abs(rest) < _STRAIGHT_PX)
    if (np.bincount(lines.side, minlength=4) < 0.55 * np.bincount(scanned.side, minlength=4)).any():
        raise Refusal(Reason.BROKEN_OUTLINE, f"An edge of the cell is missing or not straight: {_WHOLE}.")
    return pose, lines


def _inside(pose: Pose, hidden: Mask) -> Integers:
    """A few thousand of the cell's visible pixels, as flat indices."""
    rows, columns = pose.box(-0.1 * min(pose.height_m, pose.width_m) / pose.pitch_x_m)
    step = max(math.isqrt(hidden[rows, columns].size // 1500), 1)
    down, right = np.nonzero(~hidden[rows, columns][::step, ::step])
    if not down.size:
        raise Refusal(
            Reason.OUT_OF_VIEW, "None of the cell is in view: check view.offset_mm and the hidden strips."
        )
    return (rows.start + step * down) * pose.shape[1] + columns.start + step * right


def _flattened(picture: Floats, inside: Integers) -> Floats:
    """Less what the cell shows of the camera's shading, which can exceed a cold cell's contrast."""
    down, across = (np.square(np.arange(size, dtype=np.float32) - (size - 1) / 2) for size in picture.shape)
    radii2 = np.add.outer(down, across) / (down[0] + across[0])
    thirds = np.array_split(inside[np.argsort(radii2.take(inside))], min(inside.size, 3))
    (near, far), (inner, outer) = (
        [middle_value(image.take(thirds[which])) for which in (0, -1)] for image in (radii2, picture)
    )
    # More would be the cell's own, and says nothing of the background.
    shading = min(max((outer - inner) / (far - near + 1e-9), -2 * SHADING_SD), 2 * SHADING_SD)
    return picture - shading * (radii2 - middle_value(radii2.take(inside)))


def _with_seen_chamfers(pose: Pose, picture: Floats, level: float, contrast: float) -> Pose:
    """A corner that looks like silicon counts as such: the recipe may not know of a cut."""
    if not (leg_m := max(pose.chamfers_m)):
        return pose
    y_m, x_m = (np.array([leg_m / 4, size_m - leg_m / 4]) for size_m in (pose.height_m, pose.width_m))
    rows, columns = (places.round().astype(np.intp) for places in pose.to_frame(y_m[:, None], x_m))
    corners = picture[rows.clip(0, picture.shape[0] - 1), columns.clip(0, picture.shape[1] - 1)].ravel()
    return replace(pose, chamfers_m=tuple((pose.chamfers_m * (np.abs(corners - level) > contrast)).tolist()))


def _check_whole(picture: Floats, pose: Pose, hidden: Mask, level: float, background: float) -> None:
    """Refuse if the background shows through a part of the cell that is wider than a busbar."""
    low, high = sorted((background - (level - background) / 2, (level + background) / 2))
    empty = (picture > low) & (picture < high) & ~hidden
    radius = max(round(_CHIP_RADIUS_M / pose.pitch_x_m), 1)
    step = max(radius // 2, 1)
    rows, columns = pose.box()
    down, right = np.nonzero(empty[rows, columns][::step, ::step])
    pixels = (rows.start + step * down) * picture.shape[1] + columns.start + step * right
    pixels = pixels[pose.pixel_depth_px(pixels) > 1.5]
    if (holes := pixels[around(empty, pixels, radius * RING).all(axis=0)]).size:
        y_m, x_m = pose.to_cell(*divmod(int(holes[holes.size // 2]), picture.shape[1]))
        raise Refusal(
            Reason.BROKEN_OUTLINE,
            f"Silicon is missing near x = {x_m * 1e3:.0f} mm, y = {y_m * 1e3:.0f} mm: "
            "check for a broken cell, cell.chamfer_mm, cell.cut_edge and the hidden strips.",
        )
