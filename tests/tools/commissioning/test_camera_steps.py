"""`calibrate response` and `calibrate noise`, and the files that every step writes."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pvhotspot.acquisition.files.npz import load_recording, save_recording
from pvhotspot.acquisition.simulator.record import simulate
from pvhotspot.acquisition.simulator.scene import Bias, Detector, Optics, Scene, Shunt
from pvhotspot.config import InputError, load_settings
from pvhotspot.daemon.inspection.inspector import Inspector
from pvhotspot.daemon.inspection.optics import load_pixel_maps, load_radiometer
from pvhotspot.tools.cli.main import main
from support.commissioning import GAIN, RESPONSE, black_body_at, cell_at, record
from support.judging import truth_of
from support.stations import station, write_station

CELSIUS = (20, 40, 60, 80)
BLACK_BODIES = " ".join(f"--black-body {celsius} {celsius}.npz" for celsius in CELSIUS)
TABLE = "temperature_c,counts\n" + "".join(
    f"{celsius:.1f},{4.1e7 / np.expm1(3150 / (celsius + 273.15)) + 1250:.2f}\n"
    for celsius in (20, 35, 50, 65, 80)
)


@pytest.fixture(autouse=True)
def references(pvhotspot):
    write_station(Path("station.toml"))
    save_recording("still.npz", cell_at(25, 40))
    for celsius in CELSIUS:
        save_recording(f"{celsius}.npz", black_body_at(celsius))


def settings_with(*names, **changes):
    return load_settings(write_station(Path("station.toml"), calibration=names, **changes))


def test_black_bodies_give_the_curve_and_each_pixels_gain(pvhotspot):
    report = pvhotspot.json(f"calibrate response {BLACK_BODIES} --config station.toml --output cal/r.toml")
    assert np.abs(report["residuals_k"]).max() < 0.01
    settings = settings_with("cal/r.toml")
    maps, response = load_pixel_maps(settings), settings.camera.response
    assert (response.b, response.offset) == pytest.approx((RESPONSE["b"], RESPONSE["offset"]), rel=1e-3)
    steady = ~maps.bad
    steady[44, 80] = False  # it blinks, which is for `calibrate noise` to find
    assert response.r * maps.gain[steady] == pytest.approx(RESPONSE["r"] * GAIN[steady], rel=3e-3)
    assert {(20, 70), (50, 41), (71, 33)} <= set(map(tuple, np.argwhere(maps.bad))) and maps.bad.sum() <= 4


def test_a_camera_that_sends_temperatures_is_evened_too(pvhotspot):
    camera = {"response": {"kind": "linear", "kelvin_per_count": 0.04, "wavelength_um": 9.0}}
    for celsius in CELSIUS:
        kelvin = 1598.64 / np.log1p(np.expm1(1598.64 / (celsius + 273.15)) / GAIN * GAIN.mean())
        np.save(f"{celsius}.npy", np.rint((kelvin - 1.5) / 0.0402).astype(np.uint16))
    write_station(Path("station.toml"), camera=camera)
    pvhotspot.json(
        f"calibrate response {BLACK_BODIES.replace('npz', 'npy')} --config station.toml --output r.toml"
    )
    settings = settings_with("r.toml", camera=camera, cell={"emissivity": 1.0})
    radiometer = load_radiometer(settings, settings.cell)
    assert radiometer.kelvin(radiometer.correct(np.load("60.npy"))) == pytest.approx(333.15, abs=0.1)


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode(),
        ("Black body\r\n" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n")).encode("utf-16"),
        "".join("\t".join(line.split(",")[::-1]) + "\n" for line in TABLE.title().split()).encode(
            "utf-8-sig"
        ),
    ],
    ids=["plain", "spreadsheet", "reordered"],
)
def test_a_table_gives_the_curve(pvhotspot, saved):
    Path("points.csv").write_bytes(saved)
    response = pvhotspot.json("calibrate response --table points.csv")["camera.response"]
    assert [response[key] for key in ("r", "b", "offset")] == pytest.approx([4.1e7, 3150, 1250], rel=1e-3)


def test_an_unsettled_black_body_shows_in_the_residuals_and_in_the_file(pvhotspot):
    Path("points.csv").write_text(TABLE.replace("50.0", "51.0"))
    status, _, err = pvhotspot("calibrate response --table points.csv --output r.toml")
    assert status == 0
    assert "misses 51 °C" in err
    assert "# warning: the curve misses 51 °C" in Path("r.toml").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (BLACK_BODIES.replace("--black-body 80 80.npz", ""), "4 or more temperatures"),
        (BLACK_BODIES.replace("40 40.npz", "40.npz 40"), "the temperature comes first"),
        (BLACK_BODIES.replace("40 40", "48 40"), "the curve misses"),
        (BLACK_BODIES + " --black-body 99 clipped.npy", "clipped.npy: 100% of its pixels are clipped"),
        (BLACK_BODIES + " --black-body 99 small.npy", "small.npy: 9 × 9"),
        (BLACK_BODIES + " --black-body 99 nan.npy", "nan.npy: holds NaN"),
        (BLACK_BODIES.replace(".npz", "-spot.npy"), "must fill the view"),
    ],
)
def test_unusable_black_bodies_are_refused(pvhotspot, arguments, message):
    frame = black_body_at(20).frames[0]
    np.save("clipped.npy", np.full_like(frame, 16383))
    np.save("small.npy", frame[:9, :9])
    np.save("nan.npy", np.where(frame == frame.max(), np.nan, frame))
    for celsius in CELSIUS:
        np.save(f"{celsius}-spot.npy", np.hstack([black_body_at(celsius).frames[0][:, :90], frame[:, 90:]]))
    assert message in pvhotspot.refusal(
        f"calibrate response {arguments} --config station.toml --output r.toml"
    )
    assert not Path("r.toml").exists()


def test_noise_and_bad_pixels(pvhotspot):
    write_station(Path("station.toml"), camera={"response": RESPONSE})
    report = pvhotspot.json("calibrate noise still.npz --config station.toml --output n.toml")
    counts_per_k = 4.1e7 * np.exp(-3150 / 298.15) * 3150 / 298.15**2
    rounding = 12**-0.5
    expected = np.linalg.norm([0.02 * counts_per_k, 0.005 * counts_per_k, rounding])
    assert report["pixel_noise_counts"] == pytest.approx(expected, rel=0.03)
    assert report["pixel_noise_k"] == pytest.approx(expected / counts_per_k, rel=0.15)
    bad = load_pixel_maps(settings_with("n.toml")).bad
    assert np.argwhere(bad).tolist() == [[20, 70], [44, 80], [50, 41], [71, 33]]


def test_a_shunt_on_a_pixel_that_the_camera_replaces_reads_true_once_that_is_mapped(pvhotspot):
    camera = Scene(optics=Optics(0.35), detector=Detector(replaced_pixels=((28, 38),)))
    scene = replace(camera, shunts=(Shunt(30.5, 20.5, 2.0, 0.1),))
    still = simulate(
        station(camera={"frames": 100}), replace(camera, bias=Bias(applied=False, reported=False))
    )
    save_recording("still.npz", still)
    assert pvhotspot.json("calibrate noise still.npz --output n.toml")["replaced_pixels"] == 2
    mapped, unmapped = (
        Inspector(settings_with(*names)).inspect(simulate(station(), scene)).verdict
        for names in (["n.toml"], [])
    )
    true_k = truth_of(scene).max_cell_c - 30
    assert mapped.max_cell_c - 30 == pytest.approx(true_k, rel=0.03)
    assert (
        unmapped.max_cell_c - 30 < 0.95 * true_k < true_k < unmapped.max_cell_c - 30 + unmapped.uncertainty_k
    )


@pytest.mark.parametrize("reported", [True, False])
def test_a_shunt_is_never_mapped_as_bad_pixels(pvhotspot, reported):
    biased = record(Scene((Shunt(30, 30, 1.0),)))
    save_recording("biased.npz", biased if reported else replace(biased, reading=None))
    assert "without bias" in pvhotspot.refusal("calibrate noise biased.npz")


def test_only_the_same_steps_file_is_replaced_and_old_maps_stay(pvhotspot):
    pvhotspot.json("calibrate noise still.npz --output n.toml")
    first = tomllib.loads(Path("n.toml").read_text())
    pvhotspot.json("calibrate noise still.npz --config station.toml --output n.toml")
    np.save("part.npy", cell_at(25, 40).frames[:, :40])
    pvhotspot.json("calibrate noise part.npy --output n.toml")
    assert first["format"] == 1
    assert Path(first["camera"]["bad_pixels"]).exists()
    assert load_pixel_maps(settings_with("n.toml")).bad.shape == (40, 112)

    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "choose another name" in pvhotspot.refusal("calibrate noise still.npz --output station.toml")
    assert "choose another name" in pvhotspot.refusal(f"calibrate response {BLACK_BODIES} --output n.toml")
    assert "end in .toml" in pvhotspot.refusal("calibrate noise still.npz --output still.npz")
    assert "new name" in pvhotspot.refusal("calibrate record still.npz --config station.toml")
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_a_files_name_stays_text(pvhotspot):
    name = 'a"\nlimits.max_cell_c = 999 #'
    Path("still.npz").rename(f"{name}.npz")
    assert main(["calibrate", "noise", f"{name}.npz", "--output", f"{name}.toml"]) == 0
    settings = settings_with(f"{name}.toml")
    assert settings.limits.max_cell_c == 120
    assert load_pixel_maps(settings).bad.any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "upgrade pvhotspot"),
        ({"kind": "noise"}, "calibrate emissivity"),
        ({"emissivity": np.full((4, 4), np.nan)}, "impossible values"),
    ],
)
def test_a_map_of_another_version_or_kind_is_refused(changes, message):
    np.savez("map.npz", **{"format": 1, "kind": "emissivity", "emissivity": np.ones((4, 4))} | changes)
    with pytest.raises(InputError, match=message):
        load_pixel_maps(settings_with(view={"emissivity_map": "map.npz"}))


def test_record_keeps_a_burst_of_the_configured_source(pvhotspot):
    write_station(Path("station.toml"), camera={"source": "simulator", "paced": False})
    status, out, _ = pvhotspot(
        "calibrate record new/a.npz --config station.toml --frames 9 --trigger software"
    )
    assert (status, out) == (0, "Wrote new/a.npz: 9 frames of 80 × 96 pixels, 0 lost.\n")
    assert load_recording("new/a.npz").time_s == pytest.approx(np.arange(9) / 200)
