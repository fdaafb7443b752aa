"""The counts of a camera without noise or faults."""

from ...config.settings import Settings
from ...kernels.arrays import Floats
from .band import Band
from .heating import Heating, heat
from .lens import TrueLens
from .scene import Scene, true_settings
from .sight import LinesOfSight
from .timing import Timing

_FAINTEST_K = 1e-4


def expose(
    settings: Settings, scene: Scene, time_s: Floats, pulses_s: Floats, heating: Heating | None = None
) -> Floats:
    """Frames at these ascending times, while the bias is truly on during `pulses_s`.

    Several cameras may share one `heating`, if it lasts as long as they look.
    """
    settings = true_settings(settings, scene)
    view, band, sight = settings.view, Band(settings.camera.response), LinesOfSight(settings, scene)
    timing = Timing(settings.camera, time_s, sight.shape[0])
    heating = heating or heat(settings, scene, timing.moments_s, pulses_s)
    lens = TrueLens(settings, scene, sight, timing)
    even = band.radiance(heating.even_k)
    glow = band.radiance(heating.rise_k + heating.even_k[:, None, None]) - even[:, None, None]

    # Emission is counted from the reflected radiance, which is what a surface of no emissivity shows.
    mirrored = room = band.at_celsius(view.reflected_c)
    for surface in view.surfaces:
        mirrored += surface.view_factor * (band.at_celsius(surface.temperature_c) - room)
    background = band.at_celsius(scene.stage.background_c)
    bars, support = (band.at_celsius(at) - background for at in (scene.stage.bars_c, scene.stage.support_c))
    radiance = lens.even_frames(heating.time_s, even - mirrored, mirrored - background, bars, support)
    lens.add_glow(radiance, heating, glow, faintest=band.at_celsius(25 + _FAINTEST_K) - band.at_celsius(25))
    lens.scatter(radiance)
    air = room if view.air_c is None else band.at_celsius(view.air_c)
    radiance *= sight.transmission
    radiance += sight.transmission * background + (1 - sight.transmission) * air
    if scene.detector.gain_pattern is not None:
        radiance *= scene.detector.gain_pattern
    return band.counts(radiance)
