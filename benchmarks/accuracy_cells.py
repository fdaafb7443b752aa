"""The accuracy benchmark's products, and random cells of each."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pvhotspot.acquisition.simulator.scene import Bias, Breakdown, Crack, Scene, Shunt, Speck, Wafer

AMBIENT_C, ROOM_C = 40.0, 22.0
KINDS = {
    "point": 0.15,
    "broad": 0.1,
    "edge": 0.12,
    "chamfer": 0.05,
    "under a speck": 0.07,
    "under a busbar": 0.07,
    "crack": 0.1,
    "leaking edge": 0.08,
    "cluster": 0.08,
    "breakdown": 0.12,
    "none": 0.06,
}

_OPEN_AIR = {"convection_w_m2k": 5.0, "free_convection": 1.3, "emissivity": 0.87}
_ENCAPSULANT = {"thickness_mm": 0.5, "conductivity_w_mk": 0.32}
_GLASS_FOIL, _GLASS_GLASS = ((3.2, 1.0), (0.35, 0.2)), ((2.0, 1.0), (2.0, 1.0))
_HALF_CUT_MODULE = {
    "cells_per_bypass": 24,
    "parallel_substrings": 2,
    "isc_a": 6.86,
    "voc_v": 0.72,
    "imp_a": 6.52,
    "vmp_v": 0.61,
    "bypass_v": 0.5,
    "string_current_a": 13.04,
}


@dataclass(frozen=True)
class Product:
    name: str
    size_mm: tuple[float, float]
    chamfer_mm: float
    cut_edge: str | None
    thickness_um: tuple[float, float]  # the data sheet's, and half its 95 % interval
    true_emissivity: float  # the settings say 0.8
    busbars: int
    busbar_width_mm: float
    laminate: tuple = _GLASS_FOIL
    module: dict | None = None
    voltage_v: float = 12.0
    limit_c: float = 150.0
    exclusion_mm: float = 0.0  # of the coatings from the edge, which the settings do not know

    @property
    def recipe(self):
        """As settings."""
        cell = dict(zip(("width_mm", "height_mm"), self.size_mm, strict=True))
        cell |= dict(zip(("thickness_um", "thickness_tolerance_um"), self.thickness_um, strict=True))
        cell |= {"chamfer_mm": self.chamfer_mm} | ({"cut_edge": self.cut_edge} if self.cut_edge else {})
        faces = {
            side: _OPEN_AIR | {"layers": [_ENCAPSULANT, {"thickness_mm": mm, "conductivity_w_mk": w_mk}]}
            for side, (mm, w_mk) in zip(("front", "back"), self.laminate, strict=True)
        }
        return {
            "cell": cell | {"emissivity": 0.8},
            "mounting": {"ambient_c": AMBIENT_C, "even_heating_w": round(3e-4 * math.prod(self.size_mm))}
            | faces,
            "limits": {"max_cell_c": self.limit_c, "spot_mm": 1.0},
        } | ({"module": self.module} if self.module else {})


PRODUCTS = (
    Product("m6", (166.0, 166.0), 8.5, None, (170.0, 10.0), 0.8, 3, 1.2, exclusion_mm=0.6),
    Product("m10", (182.2, 182.2), 7.7, None, (150.0, 10.0), 0.86, 10, 0.3),
    Product("m10-thin", (182.2, 182.2), 7.7, None, (130.0, 5.0), 0.76, 16, 0.15, _GLASS_GLASS),
    Product("m6-half", (166.0, 83.0), 8.5, "top", (160.0, 10.0), 0.83, 3, 0.8, limit_c=130.0),
    Product("m10-half", (182.2, 91.1), 7.7, "bottom", (140.0, 7.0), 0.72, 5, 0.3, exclusion_mm=0.3),
    Product("g12r-half", (105.0, 182.2), 4.0, "left", (135.0, 5.0), 0.88, 12, 0.2, _GLASS_GLASS),
    Product(
        "g12-half", (210.0, 105.0), 1.4, "bottom", (150.0, 7.0), 0.74, 6, 0.4, _GLASS_GLASS, limit_c=170.0
    ),
    # Tested at the most that its module can put on a cell. A flawless one reaches some 240 °C there.
    Product(
        "in-module",
        (182.2, 91.1),
        7.7,
        "top",
        (150.0, 7.0),
        0.82,
        5,
        0.3,
        _GLASS_FOIL,
        _HALF_CUT_MODULE,
        17.1,
        320.0,
    ),
)


@dataclass(frozen=True)
class Cell:
    kind: str  # of its main defect
    scene: Scene  # without a station
    wanted_share: float  # of the limit's rise, which the defects' power is yet to be scaled for


def log_uniform(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def draw_cell(product, random):
    kind = str(random.choice(list(KINDS), p=list(KINDS.values())))
    scene = Scene(
        leakage_w=log_uniform(random, 0.05, 4), wafer=_wafer(product, random), bias=Bias(-product.voltage_v)
    )
    scene = _with_defect(scene, product, kind, random)
    if kind != "none":
        weak = (
            _shunt(product, random.choice(("point", "broad", "edge")), random.uniform(0.02, 0.15), random)
            for _ in range(random.choice(3, p=(0.5, 0.35, 0.15)))
        )
        scene = replace(scene, shunts=(*scene.shunts, *weak))
    low, high = ((0.3, 0.8), (0.8, 1), (1, 1.2), (1.2, 1.6))[random.choice(4, p=(0.25, 0.3, 0.32, 0.13))]
    return Cell(kind, scene, random.uniform(low, high))


def _wafer(product, random):
    cold = random.random() < 0.08  # so near the room that neither its outline nor its busbars show
    nominal_um, tolerance_um = product.thickness_um
    pitch_mm = product.size_mm[1] / product.busbars
    dust = random.choice(4, p=(0.75, 0.15, 0.05, 0.05))
    return Wafer(
        temperature_c=ROOM_C + (random.uniform(-0.3, 0.5) if cold else random.uniform(2, 12)),
        flash_k=0.0 if cold else random.uniform(0, 3),
        cooling_s=random.uniform(3, 10),
        thickness_um=random.normal(nominal_um, tolerance_um / 1.96),
        emissivity=product.true_emissivity * random.normal(1, 0.02),
        busbars_y_mm=tuple((index + 0.5) * pitch_mm for index in range(product.busbars)),
        busbar_width_mm=product.busbar_width_mm,
        busbar_emissivity=random.uniform(0.05, 0.25),
        specks=tuple(_speck(*_anywhere(product, random), random) for _ in range(dust)),
        grain=0.01,
        finger_pitch_mm=1.3,
        exclusion_mm=product.exclusion_mm,
        exclusion_emissivity=0.35,
    )


def _with_defect(scene, product, kind, random):
    """Its power is nominal."""
    match kind:
        case "none":
            return scene
        case "breakdown":
            region = Breakdown(*_anywhere(product, random), 5.0, *random.uniform(4, 40, 2).tolist())
            return replace(scene, breakdowns=(region,))
        case "crack" | "leaking edge":
            crack = _crack(product, kind, random)
            is_open = kind == "crack" and random.random() < 0.5
            return replace(scene, cracks=(crack, _gap_beside(crack, random)) if is_open else (crack,))
        case "cluster":
            return replace(scene, shunts=_cluster(product, random))
    shunt, wafer = _shunt(product, kind, 1.5, random), scene.wafer
    if kind == "under a busbar":
        beside_mm = random.uniform(-0.5, 0.5) * wafer.busbar_width_mm
        shunt = replace(shunt, y_mm=float(random.choice(wafer.busbars_y_mm)) + beside_mm)
    if kind == "under a speck":
        place_mm = random.normal((shunt.x_mm, shunt.y_mm), 0.1).tolist()
        wafer = replace(wafer, specks=(*wafer.specks, _speck(*place_mm, random)))
    return replace(scene, shunts=(shunt,), wafer=wafer)


def _is_on(product, x_mm, y_mm):
    """Clear of all four corners, whether they are chamfered or not."""
    across, down = (min(mm, side_mm - mm) for mm, side_mm in zip((x_mm, y_mm), product.size_mm, strict=True))
    return min(across, down) >= 0 and across + down > product.chamfer_mm


def _anywhere(product, random):
    while not _is_on(product, *(place_mm := random.uniform(0, product.size_mm).tolist())):
        pass
    return place_mm


def _mirrored(product, random, *places_mm):
    """Places near the first corner, moved to any corner."""
    flipped = random.random(2) < 0.5
    return np.where(flipped, np.subtract(product.size_mm, places_mm), places_mm).tolist()


def _speck(x_mm, y_mm, random):
    return Speck(x_mm, y_mm, random.uniform(0.2, 1), random.uniform(0.05, 0.4))


def _shunt(product, kind, power_w, random):
    place_mm, depth_mm, chamfer_mm = _anywhere(product, random), random.uniform(0, 1), product.chamfer_mm
    if kind == "chamfer":
        along_mm = random.uniform(0, chamfer_mm)
        (place_mm,) = _mirrored(product, random, (along_mm + depth_mm, chamfer_mm - along_mm + depth_mm))
        if product.cut_edge:  # on its side with the chamfers
            axis, far = product.cut_edge in ("top", "bottom"), product.cut_edge in ("top", "left")
            near_mm = min(place_mm[axis], product.size_mm[axis] - place_mm[axis])
            place_mm[axis] = product.size_mm[axis] - near_mm if far else near_mm
    elif kind == "edge":
        along = random.integers(2)
        place_mm = [depth_mm, depth_mm]
        place_mm[along] = random.uniform(chamfer_mm, product.size_mm[along] / 2)
        (place_mm,) = _mirrored(product, random, place_mm)
    sigmas_mm = {"broad": (0.3, 2.5), "edge": (0.1, 1), "chamfer": (0.1, 1)}.get(kind, (0, 0.3))
    return Shunt(*place_mm, power_w, random.uniform(*sigmas_mm))


def _crack(product, kind, random):
    if kind == "leaking edge":
        along, start_mm, end_mm = random.integers(2), [0.0, 0.0], [0.0, 0.0]
        room_mm = product.size_mm[along] - 2 * product.chamfer_mm
        length_mm = log_uniform(random, 5, room_mm)
        start_mm[along] = product.chamfer_mm + random.uniform(0, room_mm - length_mm)
        end_mm[along] = start_mm[along] + length_mm
        start_mm, end_mm = _mirrored(product, random, start_mm, end_mm)
    else:
        start_mm, length_mm, end_mm = _anywhere(product, random), log_uniform(random, 3, 40), (-1, -1)
        while not _is_on(product, *end_mm):
            angle = random.uniform(0, 2 * math.pi)
            end_mm = start_mm[0] + length_mm * math.cos(angle), start_mm[1] + length_mm * math.sin(angle)
    return Crack(*start_mm, 2.5, *end_mm, random.uniform(0.05, 0.3))


def _gap_beside(crack, random):
    """Of 0.2 to 5 µm. The heat may be made on one of its faces, or on both."""
    start, end = complex(crack.x_mm, crack.y_mm), complex(crack.end_x_mm, crack.end_y_mm)
    aside = 1j * (end - start) / abs(end - start) * random.uniform(-0.2, 0.2)
    start, end = start + aside, end + aside
    return Crack(start.real, start.imag, 0.0, end.real, end.imag, resistance_mm=log_uniform(random, 1, 30))


def _cluster(product, random):
    """From a tight group to shunts all over the cell."""
    count = random.choice((5, 10, 20, 35, 50))
    centre_mm, spread_mm, places_mm = _anywhere(product, random), log_uniform(random, 2, 50), []
    while len(places_mm) < count:
        if _is_on(product, *(place_mm := random.normal(centre_mm, spread_mm).tolist())):
            places_mm.append(place_mm)
    powers_w = random.lognormal(0, 0.6, count)
    return tuple(
        Shunt(*place_mm, power_w, random.uniform(0.1, 0.8))
        for place_mm, power_w in zip(places_mm, (4 * powers_w / powers_w.sum()).tolist(), strict=True)
    )
