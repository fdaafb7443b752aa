import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvhotspot.daemon.analyst.shared import SharedMemory


def both_ends():
    memfd = os.memfd_create("test")
    return SharedMemory(memfd), SharedMemory(os.dup(memfd))


@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 400)), max_size=4),
    st.sampled_from(["u2", ">u2", "f4", "f8", "?"]),
    st.sampled_from([np.asarray, np.transpose, lambda image: image[::2, 1:]]),
)
def test_a_value_arrives_as_it_was_sent(shapes, dtype, arranged):
    ours, theirs = both_ends()
    random = np.random.default_rng(0)
    images = [arranged(random.integers(0, 9, shape).astype(dtype)) for shape in shapes]
    parcel, _held = ours.pack({"images": images, "name": "cell"})
    arrived = theirs.unpack(parcel)
    assert arrived["name"] == "cell"
    for image, sent in zip(arrived["images"], images, strict=True):
        np.testing.assert_array_equal(image, sent)


def test_an_array_that_was_made_there_is_not_copied():
    ours, theirs = both_ends()
    stack = ours.empty((5, 300, 300), np.uint16)
    parcel, _held = ours.pack((stack[:3], stack[1]))
    frames, second = theirs.unpack(parcel)
    stack[1] = 7
    assert (frames[1] == 7).all()
    assert (second == 7).all()
    assert len(parcel.pickled) < 1000


@pytest.mark.parametrize("kept_by", ["a view", "a parcel"])
def test_a_block_is_not_lent_again_while_it_is_in_use(kept_by):
    ours, theirs = both_ends()
    first = ours.empty((4, 300, 300), np.float32)
    first[:] = 1
    parcel, held = ours.pack(first)
    kept = first[2, 5:] if kept_by == "a view" else held
    del first, held
    ours.empty((4, 300, 300), np.float32)[:] = 2
    assert (theirs.unpack(parcel) == 1).all()
    del kept
    others = [ours.empty((4, 300, 300), np.float32) for _ in range(2)]
    others[0][:] = others[1][:] = 3
    assert (theirs.unpack(parcel) == 3).all()


def test_the_memory_does_not_grow_from_cell_to_cell():
    ours, _ = both_ends()
    sizes = []
    for _ in range(20):
        ours.pack((ours.empty((9, 200, 200), np.uint16), np.ones((200, 200))))
        sizes.append(os.fstat(ours.memfd).st_size)
    assert sizes[-1] == sizes[0]
