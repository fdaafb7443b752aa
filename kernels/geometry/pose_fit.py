"""The cell's pose from a scan's crossings, if they make a straight outline of its size."""

import numpy as np

from ..fitting import MAD_TO_SD, robust_weights
from ..reasons import Reason, Refusal
from ..sampling import middle_value
from .edges import POSE_SD, EdgeLines
from .pose import Pose
from .scan import STEP_PX, Scan

_STRAIGHT_PX = 0.6  # a crossing that is farther from the fitted edge is no part of it
_WHOLE_SIDE = 0.55  # of a side's lines: a majority, so that bars and chips are outvoted
_CLEAR_OF_RIM = 0.1  # of them, on a chuck: beside a turned simulated cell, as few show the edge itself
_FARTHEST = POSE_SD * [3, 3, 3, 30, 30, 3]  # a wrong size is measured, so that the refusal can name it


def broken(finding: str) -> Refusal:
    return Refusal(
        Reason.BROKEN_OUTLINE,
        f"{finding}: check for a broken cell or a chuck as warm as it, the recipe's size, view.pixel_mm and "
        "view.search_mm.",
    )


def likeliest_pose(usual: Pose, scans: list[Scan]) -> tuple[Pose, EdgeLines, Scan]:
    """The outline that is most nearly straight and of the cell's size, with no other step within it.

    It comes with the lines that it fits, and their scan.
    """
    found, refusals, innermost = [], [], scans[-1].lines
    for scan in scans:
        try:
            pose = _fitted(usual, scan)
            check_size(pose, usual)
            found.append((pose, _straight_lines(pose, scan), scan))
        except Refusal as refusal:
            refusals.append(refusal)
    if not found:
        raise refusals[0]

    def oddness(pose: Pose, lines: EdgeLines, _: Scan) -> float:
        """A millimetre of size counts as much as a tenth of the lines."""
        within = np.count_nonzero(innermost.depths_px(pose) > 2 * _STRAIGHT_PX)
        return 100 * sum(map(abs, pose.larger_m(usual))) + (within - lines.side.size) / innermost.side.size

    return min(found, key=lambda each: oddness(*each))


def check_size(pose: Pose, usual: Pose) -> None:
    """Raises `Refusal` if this is not the size of the recipe's cell. Distortion swells all sides alike."""
    sides = list(zip(pose.larger_m(usual), (usual.height_m, usual.width_m), strict=True))
    swell, most = sum(larger_m / size_m for larger_m, size_m in sides) / 2, abs(pose.distortion)
    for larger_m, size_m in sides:
        if abs(larger_m - min(max(swell, -most), most) * size_m) > 1e-3 + 0.01 * size_m:
            raise broken(f"A side measures {(size_m + larger_m) * 1e3:.1f} mm, not {size_m * 1e3:g} mm")


def _fitted(usual: Pose, scan: Scan) -> Pose:
    """By robust least squares. On a chuck the innermost crossings count, as the others may be the rim's."""
    lines, change, pose = scan.lines.some(np.isfinite(scan.lines.across)), np.zeros(POSE_SD.size), usual
    slopes, depths_px = lines.slopes(usual), lines.depths_px(usual)
    for number in range(8 if depths_px.size else 0):
        # The bow comes last, so that it cannot follow a broken-off piece.
        prior_sd = POSE_SD * np.where((np.arange(POSE_SD.size) == 5) & (number < 3), 1e-3, 1)
        sd = max(MAD_TO_SD * middle_value(np.abs(depths_px)), _STRAIGHT_PX / 4)
        trust = np.where(scan.is_on_chuck & (depths_px < -_STRAIGHT_PX / 2), _CLEAR_OF_RIM, 1)
        weighted = slopes.T * (trust * robust_weights(depths_px, sd) if number else 1 / _STRAIGHT_PX**2)
        step = np.linalg.solve(
            weighted @ slopes + np.diag(prior_sd**-2), weighted @ depths_px - change / prior_sd**2
        )
        change = (change + step).clip(-_FARTHEST, _FARTHEST)
        pose = usual.moved(change)
        depths_px = lines.depths_px(pose)
        if number >= 3 and np.abs(slopes @ step).max() < _STRAIGHT_PX / 20:
            break
    return pose


def _straight_lines(pose: Pose, scan: Scan) -> EdgeLines:
    """Those that cross on this outline. Raises `Refusal` if a side has too few, and no rim excuses that."""
    sides, depths_px = scan.lines.side, scan.lines.depths_px(pose)
    is_straight = np.abs(depths_px) < _STRAIGHT_PX
    # A second step is drawn towards a rim beside it, and a line without one may have missed it.
    may_be_rim = scan.is_on_chuck & (depths_px < 0) & ((depths_px > -STEP_PX) | (scan.gaps_px == 0))
    for counts, share in ((is_straight, _CLEAR_OF_RIM), (is_straight | may_be_rim, _WHOLE_SIDE)):
        if (np.bincount(sides, counts) < share * np.bincount(sides)).any():
            raise broken("An edge of the cell is missing or not straight")
    return scan.lines.some(is_straight)
