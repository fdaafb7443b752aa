"""Each kernel's C version against its numpy version, on all that they are given while cells are judged."""

import copy
from collections import Counter

import numpy as np
import pytest

from pvhotspot.acquisition.simulator.scene import (
    Bias,
    Crack,
    Detector,
    Optics,
    Ringing,
    Scene,
    Shunt,
    Stage,
    Wafer,
)
from pvhotspot.kernels import compiled
from pvhotspot.kernels.thermal.transient import pulse_response
from support.judging import judge
from support.system import require_program

ON_A_LINE = {
    "wafer": Wafer(offset_mm=(1.1, -0.6), rotation_deg=1.0, flash_k=2.0, busbars_y_mm=(15.0, 35.0)),
    "optics": Optics(blur_px=0.7, halo_share=0.08, distortion=-0.02),
    "stage": Stage(ringing=(Ringing(0.2, 35, 0.2, 10, 40),)),
    "detector": Detector(0.02, 0.01, 0.003, 0.05, dead_pixels=((20, 31),), blinking_pixels=((40, 22),)),
    "bias": Bias(late_ms=1.0, rise_ms=1.5),
}
CELLS = {
    "an isolated shunt": (Scene((Shunt(30, 20, 2.0),)), {}),
    "shunts on a line": (
        Scene((Shunt(0.3, 25, 1.0), Shunt(30, 15, 1.5), Shunt(40, 30, 0.3)), **ON_A_LINE),
        {},
    ),
    "a crack under a bar": (
        Scene(cracks=(Crack(20, 22, 3.0, 30, 30),), **ON_A_LINE),
        {"view": {"hidden_rows": [[30, 32]]}, "camera": {"exposure_ms": 2.0}},
    ),
    "a camera that gives temperatures": (
        Scene((Shunt(30, 20, 1.0),)),
        {"camera": {"response": {"kind": "linear", "kelvin_per_count": 0.01}, "saturation_counts": 65535}},
    ),
    "a cell among neighbours": (
        Scene((Shunt(0.3, 25, 1.0),)),
        {
            "mounting": {
                "neighbours": {"gap_mm": 2.0, "wires": {"count": 4, "diameter_mm": 0.3, "along": "width"}}
            }
        },
    ),
    "a table that rings with the pulses": (
        Scene(
            (Shunt(30, 20, 2.0),), **ON_A_LINE | {"stage": Stage(ringing=(Ringing(0.1, 25, 0.5, 120, 60),))}
        ),
        {},
    ),
    "a long burst": (Scene((Shunt(30, 20, 1.0),)), {"camera": {"frames": 66}, "tester": {"pulses": 8}}),
}


@pytest.fixture(autouse=True)
def built():
    require_program("cc")
    assert compiled.IS_COMPILED, "the library is missing or older than its sources: pip install -e ."


def differs(found, expected):
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    if found.shape != expected.shape:
        return True
    return not np.allclose(found, expected, 0, 2e-4 * np.nanmax(np.abs(expected), initial=0), equal_nan=True)


def test_every_kernel_computes_what_its_reference_does(monkeypatch):
    calls, wrong = Counter(), Counter()

    def both(kernel, *arguments):
        copies = copy.deepcopy(arguments)
        found, expected = kernel.in_c(*arguments), kernel.reference(*copies)
        results = (
            () if each is None else each if isinstance(each, tuple) else (each,) for each in (found, expected)
        )
        pairs = [*zip(*results, strict=True), *zip(arguments, copies, strict=True)]
        calls[kernel.name] += 1
        wrong.update([kernel.name] * any(differs(*pair) for pair in pairs))
        return found

    monkeypatch.setattr(compiled.Kernel, "__call__", both)
    for name, (scene, changes) in CELLS.items():
        assert judge(scene, **changes).verdict != "error", name
    assert not wrong
    assert set(calls) == {kernel.name for kernel in compiled.KERNELS}


@pytest.mark.parametrize("name", CELLS)
def test_without_a_compiler_a_cell_gets_the_same_verdict(name, monkeypatch):
    scene, changes = CELLS[name]
    in_c = judge(scene, **changes)
    monkeypatch.setattr(compiled.Kernel, "__call__", lambda kernel, *arguments: kernel.reference(*arguments))
    in_numpy = judge(scene, **changes)
    assert in_numpy.verdict == in_c.verdict
    assert in_numpy.max_cell_c == pytest.approx(in_c.max_cell_c, abs=0.1 * in_c.uncertainty_k)


def test_an_array_of_another_shape_never_reaches_c():
    with pytest.raises(ValueError, match=r"pulse_response: \(2, 3\) does not fit"):
        pulse_response(np.ones(2), np.ones(4), np.ones((2, 3)), 0.0, 0.0)
    with pytest.raises(ValueError, match="does not fit"):
        pulse_response(np.ones((2, 2)), np.ones(4), np.ones((1, 2)), 0.0, 0.0)
