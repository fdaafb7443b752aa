import os
import struct
import sys

import fasthcc
import h5py
import imagecodecs
import numpy as np
import pytest
import tifffile

from pvhotspot.acquisition.files import guards
from pvhotspot.acquisition.files.formats.sfmov import read_sfmov
from pvhotspot.acquisition.files.layout import FileLayout
from pvhotspot.acquisition.files.read import read_frames
from pvhotspot.config import InputError
from support import camera_files as files

FRAMES = files.noise()
TIME_S = np.array([0.0, 0.005, 0.010, 0.020, 4.025])
WRITERS = {
    "a.npy": files.write_npy,
    "big-endian.NPY": lambda path, frames: files.write_npy(path, frames.astype(">u2")),
    "plain.tif": files.write_tiff,
    "lzw.TIFF": lambda path, frames: files.write_tiff(path, frames, compression="lzw", predictor=True),
    "big.tif": lambda path, frames: files.write_tiff(path, frames, byteorder=">", bigtiff=True),
    "tiles.tif": lambda path, frames: files.write_tiff(path, frames, tile=(16, 16), compression="zlib"),
    "imagej.tif": lambda path, frames: files.write_tiff(path, frames, imagej=True),
    "planes.tif": lambda path, frames: files.write_tiff(path, frames, planarconfig="separate"),
    "a.PTW": files.write_ptw,
    "little.seq": files.write_seq,
    "big.SEQ": lambda path, frames: files.write_seq(path, frames, directory=">", records=">"),
    "mixed.fff": lambda path, frames: files.write_seq(path, frames, directory=">", padding=12),
    "a.hcc": files.write_hcc,
    "fasthcc.hcc": lambda path, frames: fasthcc.write_hcc(path, frames, calibration_mode=0),
    "a.csq": files.write_csq,
    "png.seq": lambda path, frames: files.write_seq(path, frames, pack=files.swapped_png),
    "a.sfmov": files.write_sfmov,
    "big.SFMOV": lambda path, frames: files.write_sfmov(path, frames, order="HL"),
    "a.h5": files.write_hdf5,
    "packed.hdf5": lambda path, frames: files.write_hdf5(path, frames.astype(">u2"), compression="gzip"),
    "a.mat": files.write_mat,
    "packed.mat": lambda path, frames: files.write_mat(path, np.moveaxis(frames, 0, 2), compress=True),
    "video.mat": lambda path, frames: files.write_mat(path, np.moveaxis(frames, 0, 2)[:, :, None]),
    "v73.mat": lambda path, frames: files.write_mat73(path, np.moveaxis(frames, 0, 2)),
    "pngs": lambda path, frames: files.write_folder(path, frames, files.write_png, "{}.png"),
    "jpegs": lambda path, frames: files.write_folder(path, frames, files.write_jpeg, "IR_{}.JPG"),
    "folder": files.write_folder,
}


def refusal(path, **layout):
    with pytest.raises(InputError) as raised:
        read_frames(path, layout=FileLayout(**layout))
    assert str(path) in str(raised.value)
    return str(raised.value).removeprefix(str(path))


def patched(path, offset, layout, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, offset, *values)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_its_frames_within_the_memory_limit(tmp_path, name, monkeypatch):
    WRITERS[name](tmp_path / name, FRAMES)
    np.testing.assert_array_equal(read_frames(tmp_path / name).frames, FRAMES, strict=True)
    monkeypatch.setattr(guards, "MAX_BYTES", FRAMES.nbytes - 1)
    assert "limit" in refusal(tmp_path / name)


@pytest.mark.parametrize(("name", "rate_hz"), [("a.PTW", 100), ("little.seq", 30), ("a.hcc", 100)])
def test_timestamps_are_kept_apart_from_the_headers_rate(tmp_path, name, rate_hz):
    stack = read_frames(WRITERS[name](tmp_path / name, FRAMES, TIME_S + 3599.99))
    np.testing.assert_allclose(stack.time_s - stack.time_s[0], TIME_S, atol=1e-6)
    assert stack.frame_rate_hz == pytest.approx(rate_hz)
    assert read_frames(WRITERS[name](tmp_path / name, FRAMES)).time_s is None


def test_a_ptw_clock_keeps_microseconds_and_passes_midnight(tmp_path):
    stack = read_frames(files.write_ptw(tmp_path / "a.ptw", FRAMES, 86_399.995 + 0.002501 * np.arange(5)))
    np.testing.assert_allclose(np.diff(stack.time_s), 0.002501, atol=1e-9)


def test_telops_frame_ids_show_lost_frames(tmp_path):
    stack = read_frames(files.write_hcc(tmp_path / "a.hcc", FRAMES, numbers=[7, 8, 10, 11, 12]))
    assert stack.times_at(100).tolist() == [0, 0.01, 0.03, 0.04, 0.05]


@pytest.mark.parametrize(
    ("name", "patch", "message"),
    [
        ("a.PTW", (27, "<I", 2**31), "limit is 100000"),
        ("a.PTW", (377, "<2H", 60_000, 60_000), "4096 a side"),
        ("a.PTW", (27, "<I", 6), "cut short"),
        ("a.PTW", (27, "<I", 4), "longer than the 4 frames"),
        ("little.seq", (162, "<2H", 60_000, 60_000), "4096 a side"),
        ("little.seq", (28, "<I", 2**31), "limit is 256"),
        ("little.seq", (80, "<I", 100), "compressed"),
        ("little.seq", (0, "4s", b"JUNK"), "not a FLIR file"),
        ("a.hcc", (32, "<2H", 60_000, 60_000), "4096 a side"),
        ("a.hcc", (512 + 16, "b", -3), "DataExp changes"),
        ("a.mat", (2, "B", 0), "not a MATLAB file of version 5"),
        ("plain.tif", (18, "<I", 2**31), "alike"),
    ],
)
def test_a_wrong_header_is_refused(tmp_path, name, patch, message):
    assert message in refusal(patched(WRITERS[name](tmp_path / name, FRAMES), *patch))


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        (np.zeros((8, 8, 3), np.uint8), {"photometric": "rgb"}, "colour picture"),
        (np.zeros((16, 16), np.uint8), {"compression": "jpeg"}, "lossy"),
        (FRAMES, {"truncate": True}, "1 of 5 frames"),
        (FRAMES, {"truncate": True, "imagej": True}, "1 of 5 frames"),
        (np.zeros((1, 5000), np.uint8), {}, "4096 a side"),
    ],
)
def test_an_unfit_tiff_is_refused(tmp_path, frames, options, message):
    assert message in refusal(files.write_tiff(tmp_path / "a.tif", frames, **options))


def test_a_tiff_thumbnail_is_passed_over_and_a_loop_is_refused(tmp_path):
    path = files.write_tiff(tmp_path / "a.tif", FRAMES, metadata=None)
    files.write_tiff(path, FRAMES[0, ::2, ::2], append=True, subfiletype=1, metadata=None)
    np.testing.assert_array_equal(read_frames(path).frames, FRAMES)
    with tifffile.TiffFile(path) as tiff:
        last_link = tiff.pages.next_page_offset
    assert "damaged" in refusal(patched(path, last_link, "<I", 8))


@pytest.mark.parametrize(("name", "module"), [("lzw.TIFF", "imagecodecs"), ("a.hcc", "fasthcc")])
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, module):
    path = WRITERS[name](tmp_path / name, FRAMES)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"pip install '\.\[files\]'"):
        read_frames(path)


def test_what_is_no_camera_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe.tif")
    (tmp_path / "empty.ptw").touch()
    (tmp_path / "a.xlsx").write_text("x")
    assert "not a regular file" in refusal(tmp_path / "pipe.tif")
    assert "is empty" in refusal(tmp_path / "empty.ptw")
    assert ".hcc" in refusal(tmp_path / "a.xlsx")
    assert "No such file" in refusal(tmp_path / "absent.npy")
    assert "no pixels" in refusal(files.write_npy(tmp_path / "none.npy", FRAMES[:0]))
    assert "pickled" in refusal(files.write_npy(tmp_path / "objects.npy", np.array([[None]])))


@pytest.mark.parametrize("name", ["a.PTW", "little.seq", "a.csq", "a.hcc", "a.sfmov", "folder"])
def test_a_cut_last_frame_leaves_the_whole_ones(tmp_path, name):
    WRITERS[name](path := tmp_path / name, FRAMES)
    last = path / "frame5.tif" if path.is_dir() else path
    last.write_bytes(last.read_bytes()[:-100])
    stack = read_frames(path)
    np.testing.assert_array_equal(stack.frames, FRAMES[:4])
    assert stack.is_cut


def test_a_wrong_length_in_an_early_frame_is_not_a_cut(tmp_path):
    path = files.write_seq(tmp_path / "a.seq", FRAMES)
    assert "cut short" in refusal(patched(path, path.stat().st_size // 5 + 80, "<I", 10**6))


@pytest.mark.parametrize("pack", [None, files.swapped_png, imagecodecs.png_encode, imagecodecs.jpegls_encode])
def test_a_radiometric_jpeg_gives_its_raw_values(tmp_path, pack):
    path = files.write_jpeg(tmp_path / "a.jpg", FRAMES[0], pack)
    np.testing.assert_array_equal(read_frames(path).frames, FRAMES[:1], strict=True)
    assert "out of order" in refusal(patched(path, 12, "B", 1))


def test_a_packed_image_must_have_the_declared_size(tmp_path):
    for pack in (files.swapped_png, imagecodecs.jpegls_encode):
        path = files.write_seq(tmp_path / "a.csq", FRAMES[:1], pack=pack)
        assert "damaged" in refusal(patched(path, 162, "<2H", 6, 32))
    assert "4096 a side" in refusal(patched(files.write_png(tmp_path / "a.png", FRAMES[0]), 16, ">I", 10**5))


def test_a_compressed_frame_without_an_end_is_refused_before_it_is_decoded(tmp_path):
    path = files.write_csq(tmp_path / "a.csq", FRAMES)
    path.write_bytes(path.read_bytes().replace(b"\xff\xd9", b"\0\0", 1))
    assert "has no end" in refusal(path)


def test_lossy_compression_is_a_warning(tmp_path):
    assert read_frames(files.write_csq(tmp_path / "a.csq", FRAMES)).warning is None
    assert "changed the values" in read_frames(files.write_csq(tmp_path / "a.csq", FRAMES, error=2)).warning


@pytest.mark.parametrize("packed", [False, True])
def test_infratec_gives_kelvin_and_lost_frames(tmp_path, packed, monkeypatch):
    path = files.write_irb(tmp_path / "a.irb", FRAMES, packed, numbers=[3, 4, 6, 7, 8])
    stack = read_frames(path)
    np.testing.assert_array_equal(stack.frames, 250 + FRAMES / 128)
    assert (stack.unit, stack.warning, stack.times_at(1).tolist()) == ("kelvin", None, [0, 1, 3, 4, 5])
    path.write_bytes(path.read_bytes()[:-1])
    assert read_frames(path).times_at(1).tolist() == [0, 1, 3, 4]
    monkeypatch.setattr(guards, "MAX_BYTES", 1000)
    assert "limit" in refusal(path)


def test_what_is_unusual_in_an_infratec_file_is_told(tmp_path):
    path = tmp_path / "a.irb"
    assert "emissivity of 0.9," in read_frames(files.write_irb(path, FRAMES, emissivity=0.9)).warning
    assert "from IRBIS" in refusal(files.write_irb(path, FRAMES, kind=b"oSaveIRB"))
    assert "unknown compression" in refusal(patched(files.write_irb(path, FRAMES[:1]), 130, "<H", 2))
    assert "overlap" in refusal(patched(files.write_irb(path, FRAMES), 108, "<I", 256))


def test_researchir_counts_are_unsigned_and_temperatures_have_their_unit(tmp_path):
    path = files.write_sfmov(tmp_path / "a.sfmov", FRAMES + 40_000)
    np.testing.assert_array_equal(read_frames(path).frames, FRAMES + 40_000)
    stack = read_frames(files.write_sfmov(path, FRAMES / 256, "Flt32", more="DaUnit C\n"))
    np.testing.assert_array_equal(stack.frames, FRAMES / 256)
    assert stack.unit == "celsius"


def test_raw_files_take_their_size_from_flags(tmp_path):
    scene = FRAMES // 100 + np.arange(32, dtype=np.uint16) * 100
    path = files.write_raw(tmp_path / "a.raw", scene)
    np.testing.assert_array_equal(read_frames(path, layout=FileLayout(rows=6, columns=32)).frames, scene)
    assert "--rows and --columns" in refusal(path)
    assert "exchange --rows and --columns" in refusal(path, rows=32, columns=6)
    assert "128 more bytes" in refusal(path, rows=7, columns=32)
    layout = FileLayout(rows=6, columns=32, pixel_type="float32", swap_bytes=True)
    path = files.write_raw(tmp_path / "a.dat", scene.astype(">f4"))
    np.testing.assert_array_equal(read_frames(path, layout=layout).frames, scene)


def test_the_only_stack_is_taken_and_among_several_the_flag_chooses(tmp_path):
    path = files.write_mat(tmp_path / "a.mat", FRAMES, mask=FRAMES[0], none=FRAMES[:0], wave=1j * FRAMES)
    np.testing.assert_array_equal(read_frames(path).frames, FRAMES)
    np.testing.assert_array_equal(read_frames(path, layout=FileLayout("mask")).frames, FRAMES[:1])
    files.write_mat(path, FRAMES, dark=FRAMES[:2])
    assert "--dataset with the name of one of its arrays: 'frames' (5, 6, 32), 'dark'" in refusal(path)
    path = files.write_hdf5(tmp_path / "a.h5", FRAMES)
    np.testing.assert_array_equal(read_frames(path, layout=FileLayout("/run/frames")).frames, FRAMES)
    assert "'run/frames'" in refusal(path, dataset="frames")


def test_a_long_sequence_with_its_frames_last_is_not_misread(tmp_path):
    long = files.noise(40, 6, 8) // 100 + files.noise(1, 6, 8)
    for write, name in ((files.write_mat, "a.mat"), (files.write_hdf5, "a.h5")):
        path = write(tmp_path / name, np.moveaxis(long, 0, 2))
        assert "--frame-axis" in refusal(path)
        np.testing.assert_array_equal(read_frames(path, layout=FileLayout(frame_axis="last")).frames, long)


def test_an_array_is_not_believed_beyond_what_its_file_holds(tmp_path):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("huge", (4000, 4000, 4000), "u2", chunks=(1, 64, 64))
        file.create_dataset("half", FRAMES.shape, "u2", chunks=(1, 6, 32))[:2] = FRAMES[:2]
        file.create_dataset("outside", FRAMES.shape, "u2", external=[(str(tmp_path / "b"), 0, FRAMES.nbytes)])
    assert "limit is 2 GiB" in refusal(path, dataset="huge")
    assert "never written" in refusal(path, dataset="half")
    assert "other files" in refusal(path, dataset="outside")
    path = files.write_mat(tmp_path / "a.mat", FRAMES)
    assert "do not fit" in refusal(patched(path, path.stat().st_size - FRAMES.nbytes - 4, "<I", 2**31))


@pytest.mark.parametrize(
    ("name", "data", "advice"),
    [
        ("a.ats", b"FLIR ATS-US File", "as .sfmov or TIFF"),
        ("a.RAVI", b"RIFF", "PIX Connect"),
        ("a.seq", b"AFF\0" + bytes(100), "AFF sequence: open it in FLIR's ResearchIR and export"),
        ("a.jpg", imagecodecs.jpeg8_encode(np.zeros((8, 8), np.uint8)), "without FLIR's raw values: export"),
        ("a.png", imagecodecs.png_encode(np.zeros((8, 8, 3), np.uint8)), "as 16-bit grey"),
        ("a.mat", bytes(200), "-v7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_say_what_to_export(tmp_path, name, data, advice):
    (tmp_path / name).write_bytes(data)
    assert advice in refusal(tmp_path / name)


def test_frames_of_no_bytes_are_refused_before_they_are_counted(tmp_path):
    path = files.write_sfmov(tmp_path / "a.sfmov", np.empty((100_000, 0, 0)))
    with pytest.raises(InputError, match="no pixels"):
        read_sfmov(path)
