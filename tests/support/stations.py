"""Settings for tests: a small cell with coarse pixels, so that everything is quick."""

import json

from pvhotspot.config import Settings

BARE = {"convection_w_m2k": 4.0, "free_convection": 1.3, "emissivity": 0.7}
ENCAPSULANT = {"thickness_mm": 0.5, "conductivity_w_mk": 0.32}
GLASS = BARE | {"layers": [ENCAPSULANT, {"thickness_mm": 3.2, "conductivity_w_mk": 1.0}]}
FOIL = BARE | {"layers": [ENCAPSULANT, {"thickness_mm": 0.35, "conductivity_w_mk": 0.2}]}

STATION = {
    "cell": {"width_mm": 80.0, "height_mm": 64.0, "thickness_um": 150.0, "emissivity": 0.85},
    "camera": {
        "saturation_counts": 16383,
        "response": {"kind": "planck", "r": 1.2e8, "b": 3400.0, "offset": 700.0},
    },
    "view": {"pixel_mm": 1.0, "reflected_c": 22.0},
    "mounting": {"ambient_c": 30.0, "front": GLASS, "back": FOIL},
    "limits": {"max_cell_c": 120.0},
}


def bare_loss_w_m2(rise_k):
    """Of two `BARE` faces in the test station's air."""
    return 2 * (
        (4 + 1.3 * abs(rise_k) ** 0.25) * rise_k + 0.7 * 5.670374e-8 * ((303.15 + rise_k) ** 4 - 303.15**4)
    )


def station_table(**changes):
    """The test station, with the given keys of each section replaced."""
    merged = {key: STATION[key] | changes[key] for key in STATION.keys() & changes.keys()}
    return STATION | changes | merged


def station(**changes):
    return Settings.model_validate(station_table(**changes))


def write_station(path, **changes):
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in station_table(**changes).items()))
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, default=str)
