"""Reading the settings of a daemon, and telling which changes it can take while it runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...config.errors import InputError
from ...config.reading.loading import load_settings
from ...config.settings import Settings
from .recipes import Loaded, Recipes

# These stay as they are until a restart, and the rest of the file takes effect.
_HELD_SECTIONS = ("metrics", "store", "simulator")
_HELD_MES = (
    "query",
    "publish",
    "secret_key",
    "client_keys",
    "read_only_keys",
    "allow_insecure",
    "max_connections",
)
# The source runs on the other keys of [camera], and on the tester's timing. A change to those rejects
# the reload, because frames taken by old settings and judged by new ones would give wrong verdicts.
_LIVE_CAMERA = ("response", "saturation_counts", "lag_ms", "blur_px", "bad_pixels")
_TESTER_TIMING = ("pulses", "pulse_ms", "period_ms", "delay_ms")


@dataclass(frozen=True)
class Reloaded:
    settings: Settings
    loaded: Loaded
    restart_needed: tuple[str, ...]


def load_station(path: Path) -> Settings:
    settings = load_settings(path)
    camera = settings.camera
    if camera.source is None:
        raise InputError(f'{path}: camera.source: is missing: set it to "genicam", "simulator" or "replay"')
    burst_s = camera.frames / camera.frame_rate_hz
    if camera.source == "genicam" and burst_s >= settings.mes.deadline_s:
        raise InputError(f"{path}: mes.deadline_s: must be longer than a burst, which takes {burst_s:.3g} s")
    return settings


def reload(path: Path, recipes: Recipes) -> Reloaded:
    """Slow, because it builds every bank. Raises `InputError`."""
    running, wanted = recipes.settings, load_station(path)
    at_source = [key for key in _changes(running.model_dump(), wanted.model_dump()) if _is_at_source(key)]
    if at_source:
        raise InputError(f"{path}: {', '.join(at_source)}: can change only with a restart")
    mes = wanted.mes.model_copy(update={key: getattr(running.mes, key) for key in _HELD_MES})
    plc = running.plc
    if plc and wanted.plc:  # a new recipe needs its number at once
        plc = plc.model_copy(update={"recipe_numbers": wanted.plc.recipe_numbers})
    settings = wanted.model_copy(
        update={name: getattr(running, name) for name in _HELD_SECTIONS} | {"mes": mes, "plc": plc}
    )
    restart_needed = tuple(_changes(settings.model_dump(), wanted.model_dump()))
    return Reloaded(settings, recipes.prepare(settings), restart_needed)


def _is_at_source(key: str) -> bool:
    section, name, *_ = (*key.split("."), "")
    return name not in _LIVE_CAMERA if section == "camera" else section == "tester" and name in _TESTER_TIMING


def _changes(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _changes(old.get(name), new.get(name), f"{key}.{name}" if key else name)
    elif old != new:
        yield key
