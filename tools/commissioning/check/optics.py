"""What one burst says of the lens, its window and the table, from a cell in view."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....acquisition.recording import Recording
from ....config.settings import Settings
from ....daemon.inspection.optics import expected_layout, load_radiometer
from ....kernels.geometry.layout import Layout, locate
from ....kernels.geometry.lens import Lens
from ....kernels.geometry.mirror import WIDEST_BUSBAR_M
from ....kernels.geometry.shake import rms_px
from ....kernels.lockin.changes import Changes
from ....kernels.radiometry.radiance import Radiance
from ....kernels.reasons import Refusal
from .finding import Finding

# The worst that the accuracy benchmark's focused stations have. A ringing of 0.3 px has about this much rms.
_MOST_BLUR_PX, _MOST_HALO, _MOST_DISTORTION, _MOST_SHAKE_PX = 1.1, 0.12, 0.03, 0.2
_MOST_UNEVEN_PX = 0.4  # of the blur over the cell. One without contrast is judged with the mean.
_MOST_DIMMING = 0.1  # a reflection that dims so much makes a shunt read some 6 % too hot
_MOST_FRAMES = 64  # a table rings within these, and a long burst need not fit the memory twice
_WARM_CELL = "put a cell in its place, 5 K or more warmer than its background, and repeat this"


class Patch(NamedTuple):
    """A dim part of the cell that is wider than any busbar."""

    dimming: float  # the share of the silicon's signal that it seems to lack
    pixel: tuple[int, int]


class SeenOptics(NamedTuple):
    lens: Lens
    shake_px: float  # root mean square, as in a verdict
    blurs_px: tuple[float, float]  # the least and the most on the cell
    dullest: Patch
    unlisted: dict[str, list[int]]  # by the setting that lacks them: the lines under contact bars


def measure_optics(settings: Settings, recording: Recording) -> SeenOptics | str:
    """Or why they cannot be measured. The cell in view may be of any recipe."""
    refusals = []
    for name in settings.recipe_names:
        cell, counts = settings.recipe(name).cell, recording.frames[:_MOST_FRAMES]
        radiance = Radiance(load_radiometer(settings, cell))
        frames = np.array([radiance.of_counts(radiance.radiometer.correct(frame)) for frame in counts])
        usual = expected_layout(settings, cell, radiance, frames[0].shape)
        try:
            with np.errstate(all="ignore"):
                layout = locate(frames[0], usual, radiance)
        except Refusal as refusal:
            refusals.append(refusal.message)
            continue
        if layout.shows_edges:
            shake_px = rms_px(layout.moves_px(Changes(frames, frames[0]).at))
            unlisted = {
                f"view.hidden_{name}": np.flatnonzero(shown > listed).tolist()
                for name, shown, listed in zip(("rows", "columns"), layout.bars, usual.bars, strict=True)
                if (shown > listed).any()
            }
            return SeenOptics(layout.lens, shake_px, _blur_range_px(layout), _dullest(layout), unlisted)
    return refusals[0] if refusals else "no edge of a cell shows"


def check_optics(settings: Settings, seen: SeenOptics | str) -> Iterator[Finding]:
    if isinstance(seen, str):
        advice = _WARM_CELL if settings.view.find_outline else f"set view.find_outline = true, {_WARM_CELL}"
        yield Finding("focus", f"not measured: {seen}").warn_if(True, advice)
        yield Finding("shake", "not measured").warn_if(True, "it needs a cell's edges, as the focus does")
        return
    yield _focus(seen, settings.camera.blur_px)
    yield Finding("shake", f"{seen.shake_px:.3f} px", {"shake_px": seen.shake_px}).warn_if(
        seen.shake_px > _MOST_SHAKE_PX,
        "tighten the camera's mount, and let the table come to rest before the trigger",
    )
    yield _evenness(seen.dullest)
    lacking = "; ".join(f"{key} lacks {', '.join(map(str, lines))}" for key, lines in seen.unlisted.items())
    yield Finding("bars", lacking or "none shows but those listed").warn_if(
        lacking, "list them, or run `calibrate geometry`: a cell without contrast does not show its bars"
    )


def _dullest(layout: Layout) -> Patch:
    assert layout.metal
    dimming = np.zeros(layout.pose.shape)
    dimming.flat[layout.metal.pixels] = layout.metal.dimming
    dimming = ndimage.minimum_filter(dimming, 2 * math.ceil(WIDEST_BUSBAR_M / layout.pose.pitch_x_m) + 1)
    return Patch(float(dimming.max()), divmod(int(dimming.argmax()), layout.pose.shape[1]))


def _evenness(dullest: Patch) -> Finding:
    dimming, (row, column) = dullest
    patch = f"a patch at row {row} and column {column} is {100 * dimming:.0f} % dimmer than the cell"
    return Finding("evenness", patch if dimming else "no dull patch", {"dimming": dimming}).warn_if(
        dimming > _MOST_DIMMING,
        "if other cells show it in the same place, clean the window, or tilt the camera until the cell no "
        "longer mirrors its cold detector: a reflection makes shunts there read too hot",
    )


def _blur_range_px(layout: Layout) -> tuple[float, float]:
    rows, columns = (np.linspace(*bounds, 5) for bounds in layout.pose.bounds)
    blurs_px = [layout.lens_at(row, column).blur_px for row in rows for column in columns]
    return min(blurs_px), max(blurs_px)


def _focus(seen: SeenOptics, stated_px: float) -> Finding:
    lens, (least_px, most_px) = seen.lens, seen.blurs_px
    message = f"blur {lens.blur_px:.2f} px, halo {lens.halo:.1%}, distortion {lens.distortion:+z.1%}"
    values = {"blur_px": lens.blur_px, "halo": lens.halo, "distortion": lens.distortion}
    values |= {"least_blur_px": least_px, "most_blur_px": most_px}
    is_blurred = lens.blur_px > _MOST_BLUR_PX
    return (
        Finding("focus", message.replace("%", " %"), values)
        .warn_if(is_blurred, "turn the focus until the blur is least, lock it, and run `calibrate timing`")
        .warn_if(
            not is_blurred and abs(lens.blur_px - stated_px) > Lens.guessed(stated_px).blur_sd_px,
            f"camera.blur_px is {stated_px:g}, and counts for cells whose edges do not show: "
            f"set it to {lens.blur_px:.2f}, or run `calibrate timing`",
        )
        .warn_if(
            most_px - least_px > _MOST_UNEVEN_PX,
            f"the blur runs from {least_px:.2f} to {most_px:.2f} px over the cell: tilt the camera less, "
            "or focus between the cell's middle and its corners",
        )
        .warn_if(
            lens.halo - 2 * lens.halo_sd > _MOST_HALO,
            "clean the lens and its window, and keep the background even around the cell",
        )
        .warn_if(
            abs(lens.distortion) - 2 * lens.distortion_sd > _MOST_DISTORTION,
            "use a longer lens from farther away, and run `calibrate geometry`",
        )
    )
