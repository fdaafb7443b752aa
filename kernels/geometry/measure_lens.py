"""Measuring the lens on edges that have other things near them: bars, busbars and a chuck's rim."""

from functools import partial

from ..arrays import Floats, Mask
from .chuck import Chuck, fit_chuck
from .edge_fit import POSE, EdgeFit
from .focus import Focus
from .lens import Lens
from .outline import Outline
from .pose import Pose
from .profiles import Profiles


def measure_lens(
    picture: Floats, hidden: Mask, bars: tuple[Mask, Mask], outline: Outline, usual: Pose, guess: Lens
) -> tuple[Pose, Lens, Focus, Chuck | None]:
    """A first fit shows what lies near the edges. A chuck then joins the model, and the rest is left out."""
    lines, pose = outline.lines, outline.pose
    fit, profiles = EdgeFit(lines, pose, guess), Profiles.of(picture, hidden, lines, pose)
    found, start = fit.descended(profiles.outermost(), fit.start), fit.start
    profiles = profiles.without(profiles.near_bars(bars, lines, fit.lens(found.unknowns).reach_px))
    found = fit.refitted(found, profiles.outermost(), start)
    if on_chuck := fit_chuck(fit, profiles, found, usual.angle - pose.angle):
        # The scan may have found the rim, or a place between that and the edge.
        found, start, pose = on_chuck, on_chuck.unknowns.copy(), pose.moved(on_chuck.unknowns[POSE])
        lines, start[POSE] = lines._replace(across=lines.crossings(pose)), 0
        fit = EdgeFit(lines, pose, guess)
        profiles = Profiles.of(picture, hidden, lines, pose, partial(fit.rim_light, start))
        profiles = profiles.without(profiles.near_bars(bars, lines, fit.lens(start).reach_px))
    lens = fit.lens(found.unknowns)
    bare = profiles._replace(values=profiles.values - fit.rim_light(start, profiles.depth_px))
    shadowed = bare.near_busbars(lines, lens) | bare.past_other_edges(lines, lens)
    found = fit.refitted(found, profiles.without(shadowed).outermost(), start)
    pose, lens, focus = fit.result(found)
    return pose, lens, focus, Chuck.of(found, pose)
