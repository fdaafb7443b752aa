"""Finding the cell in a picture of it, and checking that it is whole. Pictures are in `Radiance`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..reasons import Reason, Refusal
from ..sampling import RING, around, middle_value, pixel_scatter
from .edges import EdgeLines
from .pose import Pose
from .pose_fit import broken, likeliest_pose
from .profiles import SHADING_SD
from .scan import scan_sides

LEAST_CONTRAST = 0.2  # about what a camera's shading leaves between two parts of an even scene, in kelvin
_CHIP_RADIUS_M = 1.8e-3  # a busbar is narrower than twice this


@dataclass(frozen=True)
class Outline:
    """The cell as it was found in a picture."""

    pose: Pose
    lines: EdgeLines  # those that show an edge
    cell: float  # the silicon's usual radiance
    scatter: float  # of that, from pixel to pixel
    background: float | None  # beside most of its edges. None: none was found, and the pose is the usual one
    floor: float | None  # farther out, past any chuck
    lacks_edge: bool  # along an axis there was room to see an edge, yet none showed


def find_outline(picture: Floats, usual: Pose, hidden: Mask, search_px: float) -> Outline:
    """Raises `Refusal` if what shows is not this cell. A `search_px` of 0 trusts the usual place."""
    pixels = _inside(usual, hidden)
    picture = _flattened(picture, pixels)
    inside, box = picture.take(pixels), picture[usual.box()]
    level, scatter = middle_value(inside), min(pixel_scatter(box), pixel_scatter(box.T))  # along the busbars
    contrast = max(LEAST_CONTRAST, 3 * scatter)
    excess = picture - level
    scans = scan_sides(excess, hidden, usual, search_px, contrast) if search_px else []
    pose, lines, scan = usual, EdgeLines(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)), None
    try:
        if scans:
            pose, lines, scan = likeliest_pose(usual, scans)
    except Refusal:
        if abs(middle_value(scans[0].floor)) > 2 * contrast:  # a fainter outline may be the camera's shading
            raise
    has_room = (
        size - (high - low) > 3 for size, (low, high) in zip(picture.shape, usual.bounds, strict=True)
    )
    lacks_edge = bool(search_px) and any(
        room and axis not in lines.side // 2 for axis, room in enumerate(has_room)
    )
    if not scan and lacks_edge and np.ptp(np.quantile(inside, [0.25, 0.75])) > 6 * contrast:
        raise broken("Only a part of the cell's place stands out")
    faintest = float(np.quantile(np.abs(scan.beside), 0.1)) if scan else 4 * contrast
    pose = _with_seen_chamfers(pose, excess, faintest / 2)
    check_in_view(pose)
    if not scan:
        return Outline(pose, lines, level, scatter, None, None, lacks_edge)
    beside, floor = middle_value(scan.beside), middle_value(scan.floor)
    levels = beside, floor, scans[-1].chuck_within(pose)
    if behind := [each for each in levels if abs(each) > 2 * contrast]:
        _check_whole(excess, pose, hidden, behind)
    return Outline(pose, lines, level, scatter, level + beside, level + floor, lacks_edge)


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
    # Between the quartiles: of a cell that is warmer on one side, the outer third has no steady median.
    (near, far), (inner, outer) = (
        [float(np.quantile(image.take(thirds[which]), [0.25, 0.75]).mean()) for which in (0, -1)]
        for image in (radii2, picture)
    )
    # More would be the cell's own, and says nothing of the background.
    shading = min(max((outer - inner) / (far - near + 1e-9), -2 * SHADING_SD), 2 * SHADING_SD)
    return picture - shading * (radii2 - middle_value(radii2.take(inside)))


def _with_seen_chamfers(pose: Pose, excess: Floats, contrast: float) -> Pose:
    """A corner that looks like silicon counts as such: the recipe may not know of a cut."""
    if not (leg_m := max(pose.chamfers_m)):
        return pose
    y_m, x_m = (np.array([leg_m / 4, size_m - leg_m / 4]) for size_m in (pose.height_m, pose.width_m))
    rows, columns = (places.round().astype(np.intp) for places in pose.to_frame(y_m[:, None], x_m))
    corners = excess[rows.clip(0, excess.shape[0] - 1), columns.clip(0, excess.shape[1] - 1)].ravel()
    return replace(pose, chamfers_m=tuple((pose.chamfers_m * (np.abs(corners) > contrast)).tolist()))


def _check_whole(excess: Floats, pose: Pose, hidden: Mask, behind: list[float]) -> None:
    """Refuse if what lies `behind` shows through a part wider than a busbar. Levels are less the cell's."""
    # The fainter of two must match more closely, because dull patches and blurred busbars are like it.
    plainest = max(map(abs, behind))
    empty = np.any([np.abs(excess - each) < each**2 / (2 * plainest) for each in behind], axis=0) & ~hidden
    radius = max(round(_CHIP_RADIUS_M / pose.pitch_x_m), 1)
    step = max(radius // 2, 1)
    rows, columns = pose.box()
    down, right = np.nonzero(empty[rows, columns][::step, ::step])
    pixels = (rows.start + step * down) * excess.shape[1] + columns.start + step * right
    pixels = pixels[pose.pixel_depth_px(pixels) > 1.5]
    if (holes := pixels[around(empty, pixels, radius * RING).all(axis=0)]).size:
        y_m, x_m = pose.to_cell(*divmod(int(holes[holes.size // 2]), excess.shape[1]))
        raise Refusal(
            Reason.BROKEN_OUTLINE,
            f"Silicon is missing near x = {x_m * 1e3:.0f} mm, y = {y_m * 1e3:.0f} mm: "
            "check for a broken cell or a cold reflection, cell.chamfer_mm, cell.cut_edge "
            "and the hidden strips.",
        )
