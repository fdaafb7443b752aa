"""Each cell on each station. Answers and recordings are made once, and kept under a hash of their inputs."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from accuracy_cells import AMBIENT_C, PRODUCTS, Product, draw_cell
from accuracy_stations import Station, draw_measurement, draw_station, draw_supply

from pvhotspot.acquisition.files.atomic import replacing
from pvhotspot.acquisition.files.npz import load_recording, save_recording
from pvhotspot.acquisition.simulator.heating import heat
from pvhotspot.acquisition.simulator.record import Take, simulate, true_pulses_s
from pvhotspot.acquisition.simulator.scene import Bias, Scene
from pvhotspot.acquisition.simulator.truth import TrueAnswer, true_answer
from pvhotspot.config import Settings

CACHE = Path(__file__).parent / "results" / "accuracy"
CELLS = 38  # of each product. After them the same come again, placed and measured anew.
_BOLOMETER_EVERY = 5  # stations
_MESH_PIXEL_MM = 0.8  # a heating that several cameras share is resolved as for this pixel
_ROUGH = 0.3  # the refinement of the solutions that only set a defect's power


@dataclass(frozen=True)
class Trial:
    product: Product
    station_number: int
    cell_number: int
    station: Station
    kind: str
    fault: str
    cell: Scene
    scene: Scene  # that cell on the station
    truth: TrueAnswer
    noise_seed: int

    @property
    def name(self):
        return f"{self.product.name}.{self.station_number}.{self.cell_number}"

    @property
    def rise_k(self):
        return self.truth.max_cell_c - AMBIENT_C

    @property
    def rise_share(self):
        return self.rise_k / (self.product.limit_c - AMBIENT_C)

    def recording(self):
        return load_recording(self.prepare())

    def prepare(self):
        path = _kept(".npz", _probe()[0], self.station.true_table, self.scene, self.noise_seed)
        if not path.exists():
            random = np.random.default_rng(self.noise_seed)
            take = Take(Settings.model_validate(self.station.true_table), self.scene, random, self._heating())
            recording = take.record(random)
            if 0 in self.scene.stream.lost:  # a burst without its first frame has lost the trigger's time
                recording = replace(recording, pulses_s=None)
            save_recording(path, recording)
        return path

    def _heating(self):
        if self.fault not in ("none", "wrong reading"):
            return None
        heating = _shared_heating(PRODUCTS.index(self.product), self.station.supply, self.cell)
        return replace(heating, time_s=heating.time_s + self.scene.bias.late_ms / 1e3)


def trials(seed, product, stations, cells):
    """Cell by cell, each on every station. Fewer stations or cells give a part of the same trials."""

    def random(*key):
        return np.random.default_rng([seed, PRODUCTS.index(product), *key])

    supplies = [draw_supply(camera, random(0, kind)) for kind, camera in enumerate(("cooled", "bolometer"))]
    line = [
        draw_station(product, supplies[number % _BOLOMETER_EVERY == _BOLOMETER_EVERY - 1], random(1, number))
        for number in range(stations)
    ]
    for cell_number in range(cells):
        drawn = draw_cell(product, random(2, cell_number % CELLS))
        cell, truth = _with_truth(product, drawn)
        for number, station in enumerate(line):
            chance = random(3, cell_number, number)
            scene, fault = draw_measurement(station, cell, chance)
            noise_seed = int(chance.integers(2**32))
            yield Trial(
                product, number, cell_number, station, drawn.kind, fault, cell, scene, truth, noise_seed
            )


def _recipe_settings(product, **sections):
    """For what does not depend on the camera."""
    camera = {"response": {"kind": "linear", "kelvin_per_count": 0.01}}
    return Settings.model_validate(
        product.recipe | {"camera": camera, "view": {"pixel_mm": _MESH_PIXEL_MM}} | sections
    )


@lru_cache(maxsize=2)
def _shared_heating(product_number, supply, cell):
    settings = _recipe_settings(PRODUCTS[product_number], tester=supply.tester)
    scene = replace(cell, bias=Bias(rise_ms=supply.rise_ms, fall_ms=supply.fall_ms))
    return heat(settings, scene, supply.moments_s, true_pulses_s(settings, scene))


def _with_truth(product, cell):
    """The cell with its defects' power set, and its true answer."""
    path = _kept(".json", _probe()[1], product.recipe, cell)
    if not path.exists():
        settings = _recipe_settings(product)
        factor = 1.0 if cell.kind == "none" else _factor_for(settings, cell)
        answer = {"factor": factor, "truth": asdict(true_answer(settings, cell.scene.scaled(factor)))}
        with replacing(path) as file:
            file.write(json.dumps(answer).encode())
    kept = json.loads(path.read_text())
    return cell.scene.scaled(kept["factor"]), TrueAnswer(**kept["truth"])


def _factor_for(settings, cell):
    """The factor on the defects' power that gives about the wanted rise, from rough solutions."""
    flawless = replace(cell.scene, shunts=(), breakdowns=(), cracks=())
    flawless_c, factor = true_answer(settings, flawless, _ROUGH).max_cell_c, 0.5 if settings.module else 1.0
    wanted_c = AMBIENT_C + cell.wanted_share * (settings.limits.max_cell_c - AMBIENT_C)
    wanted_k = max(wanted_c - flawless_c, 20 * cell.wanted_share)  # in a module, a flawless cell is hot
    for _ in range(2):
        reached_k = true_answer(settings, cell.scene.scaled(factor), _ROUGH).max_cell_c - flawless_c
        factor *= min(wanted_k / max(reached_k, 1e-3), 5)
    return factor


def _kept(suffix, *inputs):
    CACHE.mkdir(parents=True, exist_ok=True)
    return CACHE / (hashlib.sha256(repr(inputs).encode()).hexdigest()[:20] + suffix)


@cache
def _probe():
    """The frames and the answer of one small cell, so that a change to the physics makes either anew."""
    product, random = replace(PRODUCTS[-1], size_mm=(40.0, 32.0)), np.random.default_rng(0)
    station = draw_station(product, draw_supply("bolometer", random), random)
    scene, _ = draw_measurement(station, draw_cell(product, random).scene.scaled(0.2), random)
    settings = Settings.model_validate(station.true_table).model_copy(update={"module": None})
    frames = simulate(settings, scene).frames
    return round(float(frames.std()), 2), round(true_answer(settings, scene, _ROUGH).max_cell_c, 2)
