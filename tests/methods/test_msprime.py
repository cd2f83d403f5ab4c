"""msprime's simulated DTWF, with every genome of 100 diploids sampled."""

import msprime
import numpy as np
import pytest

import dtwf_hpc

pytestmark = pytest.mark.slow

GENOMES, REPLICATES, TIMES = 200, 4000, [1, 2, 5, 20]


@pytest.fixture(scope="module")
def simulated():
    spectra, lineages = [], []
    for genealogy in msprime.sim_ancestry(
        GENOMES // 2,
        population_size=GENOMES // 2,
        model="dtwf",
        num_replicates=REPLICATES,
        random_seed=2014,
    ):
        spectra.append(genealogy.allele_frequency_spectrum(mode="branch", polarised=True)[1:6])
        tree = genealogy.first()
        lineages.append([max(tree.num_lineages(time + 0.5), 1) for time in TIMES])
    return np.hstack((spectra, lineages))


def standard_errors_from(simulated, theory):
    spectrum = dtwf_hpc.sfs(size=GENOMES, n=GENOMES, theory=theory, max_count=5)
    lineages = dtwf_hpc.nlft(size=GENOMES, n=GENOMES, theory=theory)
    gap = np.append(spectrum.branch_length, lineages.mean[TIMES]) - simulated.mean(axis=0)
    return np.abs(gap) / (simulated.std(axis=0) / np.sqrt(REPLICATES))


def test_the_dtwf_is_within_sampling_error(simulated):
    assert standard_errors_from(simulated, "dtwf").max() < 4


def test_the_same_test_rejects_the_coalescent(simulated):
    errors = standard_errors_from(simulated, "coalescent")
    assert errors[0] > 10
    assert errors[5] > 10


def test_the_spread_of_the_lineages(simulated):
    sd = dtwf_hpc.nlft(size=GENOMES, n=GENOMES).sd[TIMES]
    np.testing.assert_allclose(simulated[:, 5:].std(axis=0), sd, rtol=4 / np.sqrt(2 * REPLICATES))
