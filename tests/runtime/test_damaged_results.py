"""A damaged result is refused. It never hangs its reader, and never gives other values."""

import random
import shutil

import h5py
import numpy as np
import pytest
from commands import REPOSITORY, run
from comparing import assert_same_result

import dtwf_hpc
from dtwf_hpc import InputError
from dtwf_hpc.storage.hdf5 import Measured, read_result_file, write_result_file

# A signal could not end a loop inside HDF5.
pytestmark = pytest.mark.timeout(300, method="thread")
TREE = {
    "title": "Größe",
    "deep": {"er": {"names": np.array(["a", "bc"]), "pair": (0.5, 2.0), "note": ""}},
    "table": Measured(np.arange(6.0).reshape(2, 3), "generations"),
    "total": Measured(np.pi, "sites"),
    "nothing": np.empty((0, 2)),
}


def flipped(data, place, bit):
    damaged = bytearray(data)
    damaged[place] ^= 1 << bit
    return damaged


def refusals(path, flips):
    """How many of the flips are refused. The rest must fall where nothing is stored."""
    good, expected, count = path.read_bytes(), read_result_file(path), 0
    for place, bit in flips:
        path.write_bytes(flipped(good, place, bit))
        try:
            found = read_result_file(path)
        except InputError:
            count += 1
        else:
            np.testing.assert_equal(found, expected, f"bit {bit} of byte {place}")
    return count


def test_flips_in_the_text_and_in_a_lone_number(tmp_path):
    write_result_file(path := tmp_path / "tree.h5", TREE)
    heap, total = (path.read_bytes().index(mark) for mark in (b"GCOL", np.float64(np.pi).tobytes()))
    places = [*range(heap, heap + 140), *range(total, total + 8)]
    assert refusals(path, [(place, place % 3) for place in places]) > 80


@pytest.mark.slow
def test_a_flip_in_every_byte(tmp_path):
    write_result_file(path := tmp_path / "tree.h5", TREE)
    rng, size = random.Random(1), path.stat().st_size
    data = path.read_bytes()
    # The middle of a long run of zeros is free space.
    places = [place for place in range(size) if any(data[max(place - 24, 0) : place + 8])]
    assert refusals(path, [(place, rng.randrange(8)) for place in places]) > len(places) / 2


@pytest.mark.parametrize("length", [0, 3, 4, 7])
@pytest.mark.parametrize("is_new", [True, False])
def test_a_chunk_that_is_listed_as_too_short(length, is_new, tmp_path):
    path = shutil.copy(REPOSITORY / "tests/fixtures/format-1/sfs.h5", tmp_path / "out.h5")
    if is_new:
        write_result_file(path, TREE)
    data = bytearray(path.read_bytes())
    # The first chunk's length follows the 24 bytes that start a node of the index.
    place = data.index(b"TREE\x01") + 24
    data[place : place + 4] = length.to_bytes(4, "little")
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        read_result_file(path)


def test_show_and_a_rerun_refuse_a_damaged_heap(tmp_path):
    command = "sfs", "--model", "gravel", "-n", 2000, "-o", (path := tmp_path / "out.h5")
    dtwf_hpc.sfs("gravel", 2000, output=path)
    path.write_bytes(flipped(good := path.read_bytes(), good.index(b"GCOL") + 57, 1))
    assert "damaged" in run("show", path, code=2, timeout=60).stderr
    assert "--overwrite" in run(*command, code=2, timeout=60).stderr


def test_no_flip_hangs_the_reader_of_a_result_without_checksums(tmp_path):
    good = (REPOSITORY / "tests/fixtures/format-1/sfs.h5").read_bytes()
    for place in (24, 25, 56, 57):
        (path := tmp_path / "old.h5").write_bytes(flipped(good, good.index(b"GCOL") + place, 7))
        with pytest.raises(InputError, match="damaged"):
            read_result_file(path)


def test_users_may_add_to_a_result_but_not_change_it(tmp_path):
    result = dtwf_hpc.sfs(size=9, n=4, output=(path := tmp_path / "out.h5"))
    with h5py.File(path, "r+") as file:
        assert file["sfs/branch_length"].attrs["units"] == "generations"
        for name in "/", "sfs", "settings", "sfs/count":
            file[name].attrs["remark"] = "for figure 2 " * 400
        file["mine"] = np.arange(3)
    assert_same_result(dtwf_hpc.load(path), result, rtol=0)
    with h5py.File(edited := shutil.copy(path, tmp_path / "edited.h5"), "r+") as file:
        file["sfs/branch_length"][0] = 1.0
    with pytest.raises(InputError, match="edited, in /sfs/branch_length"):
        dtwf_hpc.load(edited)
