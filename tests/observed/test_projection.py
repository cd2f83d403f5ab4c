"""Projection against exact fractions, many-digit arithmetic and moments."""

from fractions import Fraction
from math import comb

import moments
import mpmath
import numpy as np
import pytest

from dtwf_hpc.observed.reading import read_observed


def exact_projection(sites, m):
    """``sites`` maps (count, genomes) to a number of sites."""
    return [
        float(
            sum(
                Fraction(x * comb(a, b) * comb(n - a, m - b), comb(n, m))
                for (a, n), x in sites.items()
            )
        )
        for b in range(m + 1)
    ]


@pytest.mark.parametrize(("n", "m"), [(3, 2), (10, 9), (11, 4), (60, 31), (200, 2)])
def test_against_exact_fractions(n, m):
    sites = np.random.default_rng(n).integers(1, 1000, n + 1).tolist()
    projected = read_observed(sites, project=m, min_count=0, max_count=m)
    expected = exact_projection({(a, n): x for a, x in enumerate(sites)}, m)
    np.testing.assert_allclose(projected.pooled(), expected, rtol=1e-14)


@pytest.mark.parametrize("m", [20, 1000, 500_000, 999_999])
@pytest.mark.parametrize("count", [1, 700, 400_000, 999_990])
def test_from_a_million_to_the_last_digits(count, m):
    n = 10**6
    gene = read_observed({"gene": ["a"], "count": [count]}, n=n, project=m)
    assert gene.entry_sites.sum() == pytest.approx(1, abs=1e-14)
    with mpmath.workdps(40):
        choose = mpmath.binomial

        def weight(b):
            return float(choose(count, b) * choose(n - count, m - b) / choose(n, m))

        for entry in np.unique(np.linspace(0, len(gene.entry_count) - 1, 15).astype(int)):
            expected = weight(int(gene.entry_count[entry]))
            assert gene.entry_sites[entry] == pytest.approx(expected, rel=2e-14, abs=0)
        for beyond in int(gene.entry_count[0]) - 1, int(gene.entry_count[-1]) + 1:
            assert weight(beyond) < 1e-30


def test_the_neutral_spectrum_projects_onto_itself():
    n, m = 100_000, 300
    projected = read_observed(1 / np.arange(1, n), n=n, project=m)
    np.testing.assert_allclose(projected.pooled(), 1 / np.arange(1, m), rtol=1e-13)


@pytest.mark.parametrize("folded", [False, True])
@pytest.mark.parametrize("masked", [[], [1], [1, 2, 19]])
@pytest.mark.parametrize("m", [10, 13])
def test_values_and_masks_against_moments(folded, masked, m):
    spectrum = moments.Spectrum(np.random.default_rng(2).random(21) * 100)
    spectrum.mask[masked] = True
    spectrum = spectrum.fold() if folded else spectrum
    ours, theirs = read_observed(spectrum, project=m), spectrum.project([m])
    assert ours.folded == folded
    assert ours.in_use.tolist() == (~theirs.mask).tolist()
    np.testing.assert_allclose(ours.pooled(), theirs.compressed(), rtol=1e-12)


def test_variants_of_differing_an_in_classes(read):
    text = "class AC AN\na 1 10\nb 3,2 12\na 1 10\na 7 8\nb 1 6\na 30 31\n"
    data = read(text, project=8)
    a = exact_projection({(1, 10): 2, (7, 8): 1, (30, 31): 1}, 8)
    b = exact_projection({(3, 12): 1, (2, 12): 1}, 8)
    np.testing.assert_allclose(data.table(), [a[1:-1], b[1:-1]], rtol=1e-14)
    assert "fewer than 8 genomes: 1 of 7." in " ".join(data.notes)
    assert data.difference_from(read(text, n=8)) is None


def test_a_cut_table_keeps_only_the_counts_that_its_missing_rows_cannot_reach():
    n, m = 20_000, 2000
    whole = 1e6 / np.arange(1, n)
    cut = read_observed({"count": range(1, 1001), "sites": whole[:1000]}, n=n, project=m)
    assert 20 < cut.counts[-1] < 100
    np.testing.assert_allclose(cut.pooled(), 1e6 / cut.counts, rtol=1e-13)
