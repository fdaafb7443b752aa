"""A table that rings at the pulses' rate, so that its shake looks like heat."""

from dataclasses import replace

import numpy as np
import pytest

from pvhotspot.acquisition.simulator.record import simulate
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
from support.judging import inspector, judge, truth_of
from support.scenes import AMBIENT_C
from support.stations import station

WITH_BUSBARS = Scene(optics=Optics(0.7), wafer=Wafer(busbars_y_mm=(12.0, 32.0, 52.0)))


@pytest.mark.parametrize("amplitude_px", [0.03, 0.05])
@pytest.mark.parametrize("phase_deg", range(0, 180, 30))
def test_wide_heat_reads_as_on_a_still_table(amplitude_px, phase_deg):
    still = replace(WITH_BUSBARS, shunts=(Shunt(40, 30, 6.0, 5.0),))
    verdict = judge(replace(still, stage=Stage(ringing=(Ringing(amplitude_px, 25, 0.5, phase_deg, 60),))))
    assert verdict.max_cell_c - AMBIENT_C == pytest.approx(truth_of(still).max_cell_c - AMBIENT_C, rel=0.02)
    assert verdict.uncertainty_k < 1.5 * judge(still).uncertainty_k


@pytest.mark.parametrize("amplitude_px", [0.015, 0.03, 0.05, 0.1])
@pytest.mark.parametrize("moving", ["one side", "opposite sides apart", "the middle"])
def test_a_cell_that_rocks_is_no_evidence_of_heat(moving, amplitude_px):
    """The burst misses the pulses, and the tester's power would overheat a corner."""
    missed = replace(WITH_BUSBARS, leakage_w=0.4, bias=Bias(late_ms=200))
    still, judging = simulate(station(), missed), inspector(limits={"max_cell_c": 70.0})
    down, across = np.meshgrid(*(np.linspace(0, 1, size) for size in still.frames.shape[1:]), indexing="ij")
    share = {
        "one side": 2 * across,
        "opposite sides apart": 2 * across - 1,
        "the middle": np.abs(down - 0.5) < 0.3,
    }[moving]
    for phase_deg in range(0, 360, 60):
        stage = Stage(ringing=(Ringing(amplitude_px, 25, 0.5, phase_deg, 45),))
        shaken = simulate(station(), replace(missed, stage=stage))
        frames = still.frames + share * (shaken.frames - still.frames.astype(float))
        assert judging.inspect(replace(still, frames=frames)).verdict.verdict == "error", phase_deg


@pytest.mark.parametrize("phase_deg", range(0, 180, 45))
def test_a_faint_shunt_on_flat_silicon_is_evidence_and_the_only_hot_spot(phase_deg):
    stage = Stage(ringing=(Ringing(0.12, 27, 0.5, phase_deg, 45),))
    scene = Scene((Shunt(30.3, 20.6, 0.06, 0.2),), leakage_w=0.3, optics=Optics(0.7), stage=stage)
    verdict = judge(replace(scene, wafer=Wafer(temperature_c=32.0)), limits={"max_cell_c": 60.0})
    assert verdict.verdict == "pass"
    assert [(round(spot.x_mm), round(spot.y_mm)) for spot in verdict.hot_spots] == [(30, 21)]


def leaking_edge_that_rings_with_the_pulses(phase_deg):
    return Scene(
        cracks=(Crack(80, 10, 4.0, 80, 54),),
        optics=Optics(blur_px=0.7),
        stage=Stage(ringing=(Ringing(0.25, 25, 0.5, phase_deg, 0),)),
        bias=Bias(late_ms=1.5, rise_ms=1.5),
    )


def test_wide_heat_that_the_table_follows_in_step_is_not_judged():
    verdict = judge(leaking_edge_that_rings_with_the_pulses(90))
    assert verdict.reasons == ("poor_fit",) and "in step with its heat" in verdict.message


def test_a_faint_spot_does_not_show_that_wide_heat_would_have_shown():
    beyond_steadying = Stage(ringing=(Ringing(0.5, 25, 0.5, 115, 0),))
    scene = replace(
        leaking_edge_that_rings_with_the_pulses(115), cracks=(), leakage_w=0.0, stage=beyond_steadying
    )
    faint, clear = (judge(replace(scene, shunts=(Shunt(30.3, 20.6, power_w, 1),))) for power_w in (0.4, 2))
    assert faint.reasons == ("poor_fit",) and "in step with its heat" in faint.message
    assert clear.max_cell_c is not None


def test_the_interval_reaches_wide_heat_that_the_table_follows_in_part():
    scene = leaking_edge_that_rings_with_the_pulses(45)
    verdict = judge(scene, analysis={"gain_uncertainty": 0.02})
    assert verdict.max_cell_c + verdict.uncertainty_k > truth_of(scene).max_cell_c


@pytest.mark.parametrize("phase_deg", range(0, 360, 60))
def test_a_flawless_cell_stays_even_though_its_halo_shakes_and_two_pixels_are_stuck(phase_deg):
    still = Scene(
        leakage_w=1.0,
        optics=Optics(0.8, 0.12, 5.0),
        detector=Detector(stuck_pixels=((30, 40), (30, 41))),
    )
    verdict = judge(replace(still, stage=Stage(ringing=(Ringing(0.1, 26, 0.5, phase_deg, 45),))))
    assert verdict.verdict == "pass" and not verdict.hot_spots
    assert verdict.max_cell_c == pytest.approx(judge(still).max_cell_c, abs=1.0)


@pytest.mark.parametrize("phase_deg", [135, 315])
def test_faint_shake_does_not_add_up_in_a_bolometer_that_reads_top_and_bottom_half_a_swing_apart(phase_deg):
    """At 50 frames a second, 41.5 Hz look like the pulses' 8.3."""
    scene = Scene(
        (Shunt(30.3, 20.6, 1.0, 0.3),),
        wafer=Wafer(temperature_c=33.0, rotation_deg=1.3),
        optics=Optics(0.9),
        detector=Detector(noise_k=0.04, readout_ms=17.0),
        stage=Stage(ringing=(Ringing(0.04, 41.5, 0.3, phase_deg, 90),)),
    )
    camera = {"response": {"kind": "linear", "kelvin_per_count": 0.01}, "saturation_counts": 65535}
    seen = judge(
        scene,
        camera=camera | {"frames": 21, "frame_rate_hz": 50.0, "lag_ms": 10.0},
        tester={"pulses": 3, "pulse_ms": 60.0, "period_ms": 120.0, "delay_ms": 30.0},
        view={"pixel_mm": 0.7},
    ).calibration
    assert seen.seen_w == pytest.approx(scene.power_w, abs=2.5 * seen.noise_w)
