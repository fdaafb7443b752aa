"""Simulated cells, judged by the real analysis."""

import json
from dataclasses import replace
from functools import cache

from pvhotspot.acquisition.recording import GainPrior
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Scene
from pvhotspot.acquisition.simulator.truth import true_answer
from pvhotspot.daemon.inspection.inspector import Inspector
from pvhotspot.daemon.inspection.intake import Intake
from pvhotspot.daemon.inspection.station_model import StationModel
from support.stations import station


def inspector(**changes):
    """Of the test station with these changes. It is built once."""
    return _inspector(json.dumps(changes, sort_keys=True))


@cache
def _inspector(changes):
    return Inspector(station(**json.loads(changes)))


def judge(scene, seed=0, **changes):
    return inspector(**changes).inspect(simulate(station(**changes), scene, seed)).verdict


def judge_knowing_gain(scene, gain_sd, **changes):
    """As on a lane that has learnt its gain this well."""
    recording = replace(simulate(station(**changes), scene), gain_prior=GainPrior(1.0, gain_sd))
    return inspector(**changes).inspect(recording).verdict


def taken_in(recording, **changes):
    """Frame by frame, as a lane does it."""
    intake = Intake(StationModel(station(**changes), "default"), recording.pulses_s)
    for counts, time_s in zip(recording.frames, recording.time_s.tolist(), strict=True):
        intake.add(counts, time_s)
    return intake


def truth_of(scene, **changes):
    """Solved once for all the conditions that a cell is measured in."""
    physical = {key: changes[key] for key in changes.keys() & {"cell", "mounting"}}
    defects = Scene(scene.shunts, scene.breakdowns, scene.leakage_w, cracks=scene.cracks)
    return _truth(defects, station(**changes).view.pixel_mm, json.dumps(physical, sort_keys=True))


@cache
def _truth(scene, pixel_mm, changes):
    return true_answer(station(view={"pixel_mm": pixel_mm}, **json.loads(changes)), scene)
