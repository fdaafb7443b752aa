"""What a calibration step found, and the TOML file that keeps it."""

import argparse
import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...acquisition.files.atomic import replacing
from ...acquisition.files.calibration_maps import Images, Kind, encode_map
from ...config.errors import InputError
from ...daemon.names import printable

FORMAT = 1
Key = tuple[str, ...]  # a setting's tables, and its name

_MAP_SETTING: dict[Kind, Key] = {
    "response": ("view", "flat_field"),
    "noise": ("camera", "bad_pixels"),
    "emissivity": ("view", "emissivity_map"),
}


@dataclass(frozen=True)
class Fragment:
    sources: list[Path]
    values: dict[Key, Any]  # become settings
    report: dict[str, Any]  # residuals, and what else a person should see
    warnings: list[str] = field(default_factory=list)
    maps: dict[Kind, Images] = field(default_factory=dict)


@dataclass(frozen=True)
class Step:
    summary: str
    add_arguments: Callable[[argparse.ArgumentParser], None]
    measure: Callable[[argparse.Namespace, Any], Fragment]  # is given the settings, or None
    needs_settings: bool = True


def check_output(path: Path, step: str) -> None:
    """Only the same step's earlier result is ever replaced."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"--output {path}: the name must end in .toml")
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            if _title(step).encode() in file.read(200):
                return
    raise InputError(f"{path}: exists, and was not written by `{_command(step)}`: choose another name")


def write_fragment(path: Path, step: str, calibration: Fragment) -> None:
    """Maps go first, under a hash of their content, so that no fragment ever names another's map."""
    path.parent.mkdir(parents=True, exist_ok=True)
    values = dict(calibration.values)
    for kind, images in calibration.maps.items():
        data = encode_map(kind, images)
        map_path = path.with_name(f"{path.stem}-{hashlib.sha256(data).hexdigest()[:8]}.npz")
        with replacing(map_path) as file:
            file.write(data)
        values[_MAP_SETTING[kind]] = map_path.name
    comments = [
        _title(step),
        f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, pvhotspot {version('pvhotspot')}",
        *(f"from {source}" for source in calibration.sources),
        *report_lines(calibration.report),
        *(f"warning: {warning}" for warning in calibration.warnings),
    ]
    lines = [
        *(f"# {printable(comment)}" for comment in comments),
        f"format = {FORMAT}",
        *setting_lines(values),
    ]
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode())


def report_lines(report: dict[str, Any]) -> Iterator[str]:
    return (f"{name} = {as_toml(value)}" for name, value in report.items())


def setting_lines(values: dict[Key, Any]) -> Iterator[str]:
    return (f"{'.'.join(map(_as_key, key))} = {as_toml(value)}" for key, value in values.items())


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(report_lines(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return json.dumps(value, allow_nan=False)


def rounded(value: Any, digits: int = 3) -> float:
    """A plain float, and never −0.0."""
    return round(float(value), digits) + 0.0


def _as_key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else as_toml(name)


def _title(step: str) -> str:
    return f"Written by `pvhotspot {_command(step)}`."


def _command(step: str) -> str:
    return step if step == "validate" else f"calibrate {step}"
