import numpy as np
import pytest

from dtwf_hpc import InputError
from dtwf_hpc.observed.reading import read_observed
from dtwf_hpc.observed.spectrum import ObservedSpectrum

DATA = [900, 50, 20, 0, 8, 5, 1]
ROWS = np.array([[900, 48, 22, 1, 7, 6, 0], [900, 55, 17, 0, 9, 4, 2], [900, 51, 20, 0, 8, 3, 1]])


def test_files_folders_patterns_and_arrays_agree(tmp_path):
    (folder := tmp_path / "resamples").mkdir()
    for index, row in enumerate(ROWS):
        (folder / f"{index}.fs").write_text(f"7 unfolded\n{' '.join(map(str, row))}\n")
    (folder / ".DS_Store").write_bytes(b"\0")
    np.savetxt(tmp_path / "rows.sfs", ROWS)
    files = sorted(folder.glob("*.fs"))
    for source in folder, f"{folder}/*.fs", files, tmp_path / "rows.sfs", ROWS, ROWS.tolist():
        data = read_observed(DATA, bootstraps=source)
        assert data.table().tolist() == [DATA[1:-1]]
        assert [data.table(i)[0].tolist() for i in range(3)] == ROWS[:, 1:-1].tolist()


def test_resamples_are_shaped_as_the_data_are():
    shaping = {"project": 5, "fold": True, "min_count": 2}
    data = read_observed(DATA, bootstraps=ROWS, **shaping)
    for index, row in enumerate(ROWS):
        np.testing.assert_allclose(data.table(index), read_observed(row, **shaping).table())
    assert ObservedSpectrum.from_tree(data.to_tree()).difference_from(data) is None


def test_rows_that_are_resamples_stand_for_their_mean():
    data = read_observed(ROWS, several_rows="resamples")
    np.testing.assert_allclose(data.pooled(), ROWS.mean(axis=0)[1:-1])
    assert data.table(2).tolist() == [[51, 20, 0, 8, 3]]


def test_classes_are_matched_by_name_and_short_tables_are_filled():
    data = {"class": ["a", "b", "b"], "count": [1, 1, 3], "sites": [5, 6, 1]}
    one = {"class": ["b", "a"], "count": [1, 2], "sites": [7, 4]}
    other = {"class": ["b"], "count": [3], "sites": [2]}
    read = read_observed(data, n=50, bootstraps=[one, other])
    assert read.table(0).tolist() == [[0, 4, 0], [7, 0, 0]]
    assert read.table(1).tolist() == [[0, 0, 0], [0, 0, 2]]
    with pytest.raises(InputError, match=r"Resample 2.*class 'c'"):
        read_observed(data, n=50, bootstraps=[one, other | {"class": ["c"]}])


@pytest.mark.parametrize(
    ("bootstraps", "message"),
    [
        ([DATA], "One resample"),
        ([DATA, DATA[:-1]], "Resample 2: There are 6 values"),
        ([DATA, read_observed(DATA, project=4)], "n = 4, but the data have 6"),
        ([DATA, read_observed(DATA, fold=True)], "Pass --fold"),
        ([DATA, np.ma.masked_equal(DATA, 50)], "lacks count 1"),
        ([DATA, [0] * 7], "empty"),
        ("no-such-folder/*.fs", "no file in or matching"),
    ],
)
def test_refusals(bootstraps, message):
    with pytest.raises(InputError, match=message):
        read_observed(DATA, bootstraps=bootstraps)
