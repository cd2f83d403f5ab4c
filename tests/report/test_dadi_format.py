"""The .fs format, as the real moments reads it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dtwf_hpc
from dtwf_hpc.report.exports.digits import BATCH

moments = pytest.importorskip("moments")


@pytest.fixture
def read_back(tmp_path):
    def read(spectrum, **options):
        dtwf_hpc.export(spectrum, tmp_path / "out.fs", overwrite=True, **options)
        return moments.Spectrum.from_file(str(tmp_path / "out.fs"))

    return read


@pytest.mark.parametrize("fold", [False, True])
@pytest.mark.parametrize("n", [3, 4, 10, 11])
def test_the_default_scale_is_that_of_moments_own_neutral_spectrum(read_back, n, fold):
    ours = read_back(dtwf_hpc.sfs(size=5000, n=n, theory="coalescent"), fold=fold)
    theirs = moments.Demographics1D.snm([n])
    theirs = theirs.fold() if fold else theirs
    assert ours.folded == fold
    assert_array_equal(ours.mask, theirs.mask)
    assert_allclose(ours.compressed(), theirs.compressed(), rtol=1e-9)


def test_theta_refers_to_the_ancestral_size_as_in_moments(read_back):
    epochs = [dtwf_hpc.Epoch(0, 400, 6000, 6000), dtwf_hpc.Epoch(400, np.inf, 2000, 2000)]
    ours = read_back(dtwf_hpc.sfs(dtwf_hpc.Demography(epochs), n=12, theory="coalescent"))
    theirs = moments.Demographics1D.two_epoch((3, 0.2), [12])
    assert_allclose(ours.compressed(), theirs.compressed(), rtol=1e-3)


@pytest.mark.parametrize("n", [20, 21])
def test_folding_agrees_with_folding_in_moments(read_back, n):
    spectrum = dtwf_hpc.sfs(size=30, n=n)
    ours, theirs = read_back(spectrum, fold=True), read_back(spectrum).fold()
    assert_array_equal(ours.mask, theirs.mask)
    assert_allclose(ours.data, theirs.data, rtol=1e-15)


@pytest.mark.parametrize("n", [20, 21])
def test_entries_past_max_count_are_masked(read_back, n):
    read = read_back(dtwf_hpc.sfs(size=30, n=n, max_count=4))
    assert read.sample_sizes.tolist() == [n]
    assert np.flatnonzero(~read.mask).tolist() == [1, 2, 3, 4]


def test_a_long_spectrum_keeps_every_bit(read_back):
    spectrum = dtwf_hpc.sfs("gravel", n=BATCH + 2, theory="coalescent")
    scale = {"mutation_rate": 1.25e-8, "length": 3e7}
    assert_array_equal(read_back(spectrum, **scale).compressed(), spectrum.expected_sites(**scale))


def test_a_name_stays_inside_its_comment(read_back, tmp_path):
    model = replace(dtwf_hpc.Demography.constant(30), name="a\n3 folded\r\u2028é", notes=["b\nc"])
    assert read_back(dtwf_hpc.sfs(model, n=5)).sample_sizes.tolist() == [5]
    lines = (tmp_path / "out.fs").read_text("ascii").splitlines()
    assert sum(not line.startswith("#") for line in lines) == 3


def test_the_file_masks_its_own_corners(tmp_path):
    """moments masks them whatever the file says. Other readers may not."""
    dtwf_hpc.export(dtwf_hpc.sfs(size=30, n=4), tmp_path / "out.fs")
    assert (tmp_path / "out.fs").read_text().endswith("\n1 0 0 0 1\n")
