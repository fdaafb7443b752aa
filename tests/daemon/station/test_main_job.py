"""Cells on an imperfect station go through the C producer, harvesters and the daemon to a subscriber."""

from dataclasses import replace

import pytest
import zmq

from pvhotspot.acquisition import load_recording
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Bias, Crack, Optics, Ringing, Scene, Shunt, Stage, Wafer
from support.daemon import Daemon, next_verdict
from support.judging import inspector, truth_of
from support.producer import Producer
from support.stations import station

AMBIENT_C = 30.0
# The daemon's settings know none of this.
FLAWLESS = Scene(
    wafer=Wafer(offset_mm=(1.7, -2.2), rotation_deg=1.3, emissivity=0.8),
    stage=Stage(ringing=(Ringing(0.1),)),
    optics=Optics(blur_px=0.7, halo_share=0.08, distortion=-0.02),
    bias=Bias(late_ms=1.0, rise_ms=2.0),
)
HOT = replace(FLAWLESS, shunts=(Shunt(30.3, 20.6, 2.4, 0.2),))  # truly 9 K over the limit
CELLS = {
    "flawless": (FLAWLESS, "pass", []),
    "hot": (HOT, "fail", ["cell_too_hot"]),
    # Too faint to tell the wrong emissivity alone: as a lane's first shunt, it reads 2 to 5 % low.
    "mild": (replace(FLAWLESS, shunts=(Shunt(55.6, 40.2, 1.7, 0.2),)), "pass", []),
    "hot-without-contrast": (replace(HOT, wafer=Wafer(temperature_c=22)), "fail", ["cell_too_hot"]),
    "leaking-edge": (replace(FLAWLESS, cracks=(Crack(30, 0, 3.5, 42, 0),)), "fail", ["cell_too_hot"]),
    "pulses-missed": (replace(HOT, bias=Bias(late_ms=200)), "error", ["power_not_seen"]),
    "probes-missed": (replace(HOT, bias=Bias(contact=False, current_offset_a=1e-5)), "error", ["no_contact"]),
}


def test_a_subscriber_hears_the_right_verdict_on_each_cell(tmp_path):
    films = {name: simulate(station(), CELLS[name][0], seed) for seed, name in enumerate(CELLS)}
    producer, heard = Producer(tmp_path / "camera", films["flawless"].frames), {}
    with (
        Daemon(tmp_path, camera=producer.settings(), store={"recordings": {"pass_every": 1}}) as daemon,
        daemon.client() as tester,
        daemon.connect(zmq.SUB) as subscriber,
    ):
        for name, film in films.items():
            assert tester.announce(name).armed
            producer.trigger(film=producer.add_film(film.frames))
            tester.report(name, film.reading.voltage_v, film.reading.current_a)
            heard[name] = next_verdict(subscriber)

    for name, (scene, outcome, reasons) in CELLS.items():
        verdict = heard[name]
        assert (verdict["cell_id"], verdict["source"]) == (name, "genicam")
        assert (verdict["verdict"], verdict["reasons"]) == (outcome, reasons), verdict["message"]
        if scene.shunts and outcome != "error":
            true_k = truth_of(scene).max_cell_c - AMBIENT_C
            assert verdict["max_cell_c"] - AMBIENT_C == pytest.approx(true_k, rel=0.05), name
    # The lane has carried the lens over to the cell that could not show it.
    optics = heard["hot-without-contrast"]["optics"]
    assert not optics["measured"]
    assert optics["blur_px"] == pytest.approx(0.7, abs=0.05)
    # The analysis process judged as the library does, and each kept recording holds what it knew.
    kept = [load_recording(path) for path in sorted((tmp_path / "verdicts-recordings").iterdir())]
    assert [recording.cell_id for recording in kept] == list(CELLS)
    for recording in kept:
        live, again = heard[recording.cell_id], inspector().inspect(recording).verdict.model_dump(mode="json")
        for key in ("reasons", "optics", "placement"):
            assert again[key] == live[key]
        for key in ("max_cell_c", "uncertainty_k"):  # each process plans its own transforms
            assert again[key] == pytest.approx(live[key], abs=0.02)
