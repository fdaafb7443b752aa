"""The recording format: plain arrays in a NumPy archive.

Values are passed on as they are. It is the analysis that refuses NaN or an absurd reading, with a reason.
"""

import os
import zipfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...kernels.arrays import Counts, Floats
from ...kernels.geometry.lens import Lens
from ..recording import GainPrior, Reading, Recording, TimingPrior
from .archive import Archive
from .atomic import replacing
from .guards import check_regular, decoding
from .stack import FrameStack

VERSION = 1
_Prior = TypeVar("_Prior", Lens, TimingPrior)


def save_recording(path: str | os.PathLike[str], recording: Recording) -> None:
    """Write `recording` to exactly `path`, which is never left half written. Raises `OSError`."""
    reading, prior = recording.reading, recording.gain_prior
    fields = {
        "version": VERSION,
        "frames": recording.frames,
        "time_s": recording.time_s,
        "pulses_s": recording.pulses_s,
        "voltage_v": reading and reading.voltage_v,
        "current_a": reading and reading.current_a,
        "reverse_iv": reading.reverse_iv if reading and reading.reverse_iv else None,
        "thickness_um": reading and reading.thickness_um,
        "contact_ok": None if reading is None else reading.contact_ok,
        "cell_id": recording.cell_id,
        "recipe": recording.recipe,
        "prior_gain": prior and prior.gain,
        "prior_uncertainty": prior and prior.uncertainty,
        "prior_lens": recording.lens_prior,
        "prior_drive": recording.timing_prior,
    }
    # Not compressed: deflating a burst takes longer than judging it.
    with replacing(Path(path)) as file, zipfile.ZipFile(file, "w") as zipped:
        for name, value in fields.items():
            if value is not None:
                _write_array(zipped, name, np.asarray(value, order="C"))


def _write_array(zipped: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    """As np.savez does, but without its copy, which holds the GIL and so delays a daemon's next cell."""
    with zipped.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, np.lib.format.header_data_from_array_1_0(array))
        member.write(array.reshape(-1).view(np.uint8).data)


def load_recording(path: str | os.PathLike[str]) -> Recording:
    """Read a recording. Raises `InputError` if it is damaged, too large or of a newer version."""
    with _opened(Path(path)) as archive:
        return _recording(archive)


@dataclass(frozen=True)
class RecordingStream:
    """A recording whose frames stay on the disk until they are needed."""

    path: Path
    shape: tuple[int, int, int]
    time_s: Floats
    pulses_s: Floats | None
    reading: Reading | None

    def frames(self) -> Generator[Counts, None, None]:
        """Each frame in turn, afresh on every call. Damage raises `InputError`, by the last frame."""
        with _opened(self.path) as archive:
            if archive.frames_shape() != self.shape:
                raise archive.fault("has been replaced by another recording")
            with archive.array("frames") as stored:
                yield from stored.each_frame()


def stream_recording(path: str | os.PathLike[str]) -> RecordingStream:
    with _opened(Path(path)) as archive:
        shape, pulses_s = archive.frames_shape(), archive.pairs("pulses_s")
        return RecordingStream(Path(path), shape, _time_s(archive), pulses_s, _reading(archive))


def read_npz(path: Path) -> FrameStack:
    """A recording, or an archive that has only its `frames`."""
    with _opened(path) as archive:
        if "time_s" not in archive:
            return FrameStack("npz", archive.frames())
        recording = _recording(archive)
        return FrameStack("recording", recording.frames, recording.time_s, unit="counts", recording=recording)


@contextmanager
def _opened(path: Path) -> Iterator[Archive]:
    check_regular(path)
    with decoding(path, "a recording"), zipfile.ZipFile(path) as zipped:
        archive = Archive(path, zipped)
        version = archive.number("version")
        if version not in (None, VERSION):
            raise archive.fault(f"has format version {version:g}, not {VERSION}: upgrade pvhotspot")
        yield archive


def _recording(archive: Archive) -> Recording:
    gain, uncertainty = archive.number("prior_gain"), archive.number("prior_uncertainty")
    return Recording(
        time_s=_time_s(archive),
        pulses_s=archive.pairs("pulses_s"),
        reading=_reading(archive),
        cell_id=archive.text("cell_id"),
        recipe=archive.text("recipe"),
        gain_prior=None if gain is None or uncertainty is None else GainPrior(gain, uncertainty),
        lens_prior=_prior(archive, "prior_lens", Lens),
        timing_prior=_prior(archive, "prior_drive", TimingPrior),
        frames=archive.frames(),
    )


def _prior(archive: Archive, name: str, kind: type[_Prior]) -> _Prior | None:
    if name not in archive:
        return None
    values = archive.numbers(name).ravel()
    if values.size != len(kind._fields) or not np.isfinite(values).all():
        raise archive.fault(f"{name} must be {len(kind._fields)} finite numbers")
    if kind is TimingPrior and not (values[1:3].min() >= 0 and values[3:].min() > 0):
        raise archive.fault(f"{name} must have no negative rise or lag, and standard deviations over 0")
    return kind(*values.tolist())


def _time_s(archive: Archive) -> Floats:
    count = archive.frames_shape()[0]
    time_s = archive.numbers("time_s").ravel()
    if len(time_s) != count:
        raise archive.fault(f"has {count} frames, but {len(time_s)} times in time_s")
    return time_s


def _reading(archive: Archive) -> Reading | None:
    voltage_v, current_a = archive.number("voltage_v"), archive.number("current_a")
    if voltage_v is None or current_a is None:
        return None
    points, contact = archive.pairs("reverse_iv"), archive.number("contact_ok")
    sweep = () if points is None else tuple(map(tuple, points.tolist()))
    contact_ok = None if contact is None else contact == 1
    return Reading(voltage_v, current_a, sweep, archive.number("thickness_um"), contact_ok)
