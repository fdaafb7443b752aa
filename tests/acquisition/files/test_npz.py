import dataclasses
import errno
import io
import os
import zipfile

import numpy as np
import pytest

from pvhotspot.acquisition.files.npz import load_recording, save_recording, stream_recording
from pvhotspot.acquisition.recording import GainPrior, Reading, Recording, TimingPrior
from pvhotspot.config import InputError
from pvhotspot.kernels.geometry.lens import Lens
from support.camera_files import noise

FRAMES = noise(3, 40, 64)
TIME_S = np.array([0.0, 0.005, 0.015])
ARRAYS = {"frames": FRAMES, "time_s": TIME_S, "pulses_s": [[0.002, 0.01]], "voltage_v": -12, "current_a": 0.5}
FULL = Recording(
    FRAMES,
    TIME_S,
    np.array([[0.002, 0.01]]),
    Reading(-12.0, -0.25, ((-6.0, -0.1), (-9.0, -0.2)), thickness_um=131.5, contact_ok=False),
    cell_id="Zelle/ü 1\n",
    recipe="m10",
    gain_prior=GainPrior(1.07, 0.02),
    lens_prior=Lens(*np.linspace(0.1, 0.7, len(Lens._fields)).tolist()),
    timing_prior=TimingPrior(-2e-3, 1e-3, 9e-3, 2e-4, 4e-4, 6e-4),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cell.npz"


def write(path, **changes):
    np.savez_compressed(
        path, **{key: value for key, value in (ARRAYS | changes).items() if value is not None}
    )
    return path


@pytest.mark.parametrize(
    "recording",
    [
        FULL,
        Recording(FRAMES, TIME_S, None, None),
        Recording(FRAMES[:0], TIME_S[:0], np.empty((0, 2)), Reading(0.0, 0.0), cell_id=""),
        Recording(FRAMES * np.float32(np.nan), -TIME_S, np.full((1, 2), np.inf), Reading(np.nan, 1e30)),
    ],
    ids=["full", "bare", "empty", "absurd"],
)
def test_every_field_survives(path, recording):
    save_recording(path, recording)
    loaded = load_recording(path)
    np.testing.assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(recording))
    assert loaded.frames.dtype == recording.frames.dtype


def test_the_full_example_leaves_no_field_at_its_default():
    for example in (FULL, FULL.reading):
        assert all(getattr(example, field.name) is not field.default for field in dataclasses.fields(example))


def test_numpy_alone_reads_it_under_exactly_the_given_name(tmp_path):
    save_recording(tmp_path / "cell.kept", FULL)
    with np.load(tmp_path / "cell.kept", allow_pickle=False) as file:
        assert (file["version"], file["voltage_v"], file["cell_id"]) == (1, -12, FULL.cell_id)


@pytest.mark.parametrize("frames", [FRAMES, FRAMES.astype(">u2"), np.asfortranarray(FRAMES)])
def test_a_file_from_numpy_without_a_version_loads_and_streams(path, frames):
    recording, stream = load_recording(write(path, frames=frames)), stream_recording(path)
    assert recording.reading == stream.reading == Reading(-12, 0.5)
    assert stream.shape == FRAMES.shape
    for found in (recording.frames, np.stack(list(stream.frames())), np.stack(list(stream.frames()))):
        np.testing.assert_array_equal(found, FRAMES, strict=True)


def test_half_a_reading_is_none(path):
    assert load_recording(write(path, current_a=None)).reading is None


@pytest.mark.parametrize("read", [load_recording, stream_recording])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "version 2.*upgrade"),
        ({"frames": None}, "no array 'frames'"),
        ({"time_s": None}, "no array 'time_s'"),
        ({"time_s": TIME_S[:2]}, "3 frames, but 2 times"),
        ({"frames": FRAMES[None]}, "shape"),
        ({"frames": FRAMES.astype(complex)}, "complex128"),
        ({"pulses_s": [0.0, 0.1, 0.2]}, "pulses_s has shape"),
        ({"voltage_v": [1, 2]}, "voltage_v holds 2 values"),
        ({"voltage_v": "12 V"}, "voltage_v has type"),
        ({"voltage_v": np.array({}, dtype=object)}, "pickled"),
        ({"pulses_s": np.zeros((200_000, 2))}, "limit"),
    ],
)
def test_a_malformed_recording_is_refused_with_the_cause(path, read, changes, message):
    with pytest.raises(InputError, match=message):
        read(write(path, **changes))


@pytest.mark.parametrize(
    ("shape", "message"),
    [((3, 10**6, 10**6), "4096 a side"), ((3, 4096, 4096), "cut short"), ((10**9, 4, 4), "limit is 100000")],
)
def test_a_declared_size_is_not_believed(path, shape, message):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<u2", "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(write(path, frames=None), "a") as archive:
        archive.writestr("frames.npy", header.getvalue())
    with pytest.raises(InputError, match=message):
        load_recording(path)


def test_a_stream_gives_early_frames_before_it_meets_late_damage(path):
    save_recording(path, FULL)
    data = bytearray(path.read_bytes())
    data[data.index(FRAMES[-1].tobytes()) + 5000] ^= 1
    path.write_bytes(data)
    frames = stream_recording(path).frames()
    np.testing.assert_array_equal(next(frames), FRAMES[0])
    with pytest.raises(InputError, match="CRC"):
        list(frames)


def test_a_stream_notices_that_its_file_was_replaced(path):
    stream = stream_recording(write(path))
    write(path, frames=FRAMES[:, 1:])
    with pytest.raises(InputError, match="replaced"):
        next(stream.frames())


def test_a_failed_save_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    old = write(path).read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*cell\.npz"):
        save_recording(path, FULL)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == old


@pytest.mark.parametrize("layout", [np.asfortranarray, np.flip, lambda a: a.astype(">f4"), lambda a: a[:0]])
def test_numpy_reads_what_was_saved_from_any_memory_layout(tmp_path, layout):
    frames = layout(np.arange(24, dtype=np.uint16).reshape(2, 3, 4))
    save_recording(tmp_path / "a.npz", Recording(frames, np.arange(len(frames)), None, None, cell_id="Süd"))
    with np.load(tmp_path / "a.npz") as archive:
        np.testing.assert_array_equal(archive["frames"], frames, strict=True)
        assert (archive["cell_id"].item(), archive["version"].shape) == ("Süd", ())
