import numpy as np
import pytest
from histories import METHODS
from reference_values import LINEAGES, MERGERS, SPECTRA

import dtwf_hpc

CASES = [
    pytest.param(case, method, id=f"{'-'.join(map(str, case))}-{method}")
    for case in SPECTRA
    for method in (["auto"] if case[1] == "coalescent" else METHODS)
]


@pytest.mark.parametrize(("case", "method"), CASES)
def test_spectra(case, method):
    model, theory, switch, n, source = case
    max_count = 100 if method == "band" and n > 2000 else None
    result = dtwf_hpc.sfs(
        model, n, theory=theory, switch=switch, method=method, max_count=max_count
    )
    found = np.append(result.total_branch_length, result.branch_length)
    expected = {count: value for count, value in SPECTRA[case].items() if count < len(found)}
    tolerance = 1e-8 if theory != "dtwf" else 1e-10 if source == "authors" else 1e-9
    assert len(result.count) == (max_count or n - 1)
    np.testing.assert_allclose(found[list(expected)], list(expected.values()), rtol=tolerance)


@pytest.mark.parametrize(("model", "n"), MERGERS)
def test_mergers(model, n):
    result = dtwf_hpc.mergers(model, n)
    found = [*result.expected, result.lost_in_multiple_drops]
    np.testing.assert_allclose(found, MERGERS[model, n], rtol=1e-8)


@pytest.mark.parametrize(("model", "theory", "n"), LINEAGES)
def test_lineages(model, theory, n):
    expected = LINEAGES[model, theory, n]
    result = dtwf_hpc.nlft(model, n, theory=theory)
    mean, sd = np.transpose(list(expected.values()))
    np.testing.assert_allclose(result.mean[list(expected)], mean, rtol=1e-9)
    np.testing.assert_allclose(result.sd[list(expected)], sd, rtol=1e-8)
    assert 1 < result.mean[-1] <= 1.01
    assert not result.is_thinned


def test_the_pairwise_share_starts_at_the_ratio_of_patterns():
    """Of the S(20, 18) ways to lose two of 20 lineages, 51 in 55 are two pairs."""
    result = dtwf_hpc.mergers("constant", 20)
    share = (
        result.cumulative_lost_to_simultaneous_pairs[1]
        / result.cumulative_lost_in_multiple_drops[1]
    )
    assert share == pytest.approx(51 / 55, abs=1e-3)


def test_the_hybrid_closes_the_gap_as_the_paper_says():
    result = dtwf_hpc.compare("gravel", 67_627, switch=[1, 5, 10, 25])
    gaps = [result.difference[0, 0], *result.hybrid_difference[:, 0, 0]]
    assert round(100 * gaps[0], 1) == 11.3
    assert round(100 * gaps[2], 2) == 0.54
    assert (np.diff(np.abs(gaps)) < 0).all()


def test_the_verdict_at_a_million():
    verdict = dtwf_hpc.compare("tennessen", [20, 1e6]).verdict
    assert verdict == "At n = 1,000,000 the coalescent gives 12.2% too few singletons."
