"""Published models against a plain implementation and moments, and a small one against msprime."""

import numpy as np
import pytest
from graphs import deme, graph_of, migration, pulse

import dtwf_hpc

slow = pytest.mark.slow

# From a separate, plain implementation with barycentric moves, and with the diagonal method's nodes
# for the sampled deme's recent generations. It used stdpopsim 0.3.0, and is good to 1e-8.
PLAIN_VALUES = {
    ("OutOfAfrica_2T12", "EUR", 20): {
        1: 22483.601193,
        2: 9421.9969789,
        10: 2955.0324159,
        19: 1799.3556485,
    },
    ("OutOfAfrica_3G09", "CEU", 20): {
        1: 24302.314746,
        2: 9912.0428944,
        10: 2712.5662354,
        19: 2177.3638774,
    },
    ("OutOfAfrica_2T12", "EUR", 1000000): {
        1: 2094053.4838,
        2: 808937.5617,
        10: 121373.28096,
        100: 3853.4410824,
        1000: 66.555327831,
        10000: 2.0175230123,
        500000: 0.059960084892,
        999999: 37.095943692,
    },
    ("AmericanAdmixture_4B18", "ADMIX", 50): {
        1: 59288.319775,
        2: 16214.347193,
        10: 2731.2343026,
        25: 1211.3789225,
        49: 1257.3453663,
    },
    ("AshkSub_7G19", "EAJ", 100000): {
        1: 1200030.1186,
        2: 85663.60058,
        100: 464.60108569,
        1000: 59.551010465,
        10000: 3.7527159384,
        50000: 0.62397531641,
    },
    ("AncientEurasia_9K19", "Sardinian", 100): {
        1: 51400.767249,
        2: 22469.307267,
        10: 4297.3870558,
        50: 1495.9366757,
        99: 1193.8519645,
    },
    ("OutOfAfrica_3G09", "CEU", 2000): {
        1: 101013.8005,
        2: 42001.177549,
        10: 4104.7160876,
        100: 168.31647822,
        1000: 27.392211402,
        1999: 520.85806158,
    },
}


@pytest.mark.parametrize(
    ("model", "sampled", "n"),
    [key if key[2] in (20, 100) else pytest.param(*key, marks=slow) for key in PLAIN_VALUES],
)
def test_published_models(model, sampled, n):
    expected = PLAIN_VALUES[model, sampled, n]
    found = dtwf_hpc.sfs(f"stdpopsim:HomSap/{model}", n, deme=sampled).branch_length
    np.testing.assert_allclose(
        found[np.array(list(expected)) - 1], list(expected.values()), rtol=1e-8
    )


@slow
def test_moments_is_close_where_the_diffusion_holds():
    import moments

    result = dtwf_hpc.sfs("stdpopsim:HomSap/OutOfAfrica_2T12", 20, deme="EUR")
    history = result.demography
    joint = moments.Spectrum.from_demes(
        history.graph, sampled_demes=["AFR", "EUR"], sample_sizes=[20, 20]
    )
    expected = joint.marginalize([0]).data[1:-1]
    np.testing.assert_allclose(result.expected_sites(theta=1), expected, rtol=5e-3)
    dropped = dtwf_hpc.sfs(history, 20, ignore_gene_flow=True).expected_sites(theta=1)
    assert np.abs(dropped / expected - 1).max() > 0.05


def small_model(shift=0):
    demes = [deme("a", 40), deme("b", 15, ancestor="a", start=12 + shift)]
    flows = migration("a", "b", 0.05), migration("b", "a", 0.02)
    return graph_of(demes, flows, [pulse("a", "b", 2 + shift, 0.4)])


@slow
def test_msprime_s_dtwf_has_its_events_one_generation_sooner():
    import msprime

    genealogies = msprime.sim_ancestry(
        {"b": 15},
        demography=msprime.Demography.from_demes(small_model(shift=1)),
        model="dtwf",
        num_replicates=20_000,
        random_seed=2014,
    )
    spectra = np.array(
        [one.allele_frequency_spectrum(mode="branch", polarised=True)[1:-1] for one in genealogies]
    )
    mean, error = spectra.mean(axis=0), spectra.std(axis=0) / np.sqrt(len(spectra))
    matched, unshifted = (dtwf_hpc.sfs(small_model(s), 30, deme="b").branch_length for s in (0, 1))
    assert np.abs((matched - mean) / error).max() < 4
    assert np.abs((unshifted - mean) / error).max() > 8


def assert_msprime_gives(graph, matching, other):
    """Its mean branch length for two genomes of deme b is ours in one graph, and not in another."""
    import msprime

    genealogies = msprime.sim_ancestry(
        {"b": 1},
        demography=msprime.Demography.from_demes(graph),
        model="dtwf",
        num_replicates=4000,
        random_seed=2014,
    )
    lengths = np.array([one.diversity(mode="branch") for one in genealogies])
    error = lengths.std() / np.sqrt(len(lengths))
    near, far = (dtwf_hpc.sfs(one, 2, deme="b").total_branch_length for one in (matching, other))
    assert abs(near - lengths.mean()) < 4 * error
    assert abs(far - lengths.mean()) > 8 * error


@slow
@pytest.mark.parametrize(("times", "wrong"), [((0, 2), (0, 1)), ((2, 3), (1, 3))])
def test_msprime_s_migration_starts_and_ends_when_ours_does(times, wrong):
    def model(split, end, start):
        demes = [deme("a", 2), deme("b", 500, ancestor="a", start=split)]
        return graph_of(demes, [migration("a", "b", 0.4, start_time=start, end_time=end)])

    assert_msprime_gives(model(30, *times), model(29, *times), model(29, *wrong))


@slow
@pytest.mark.parametrize(("theirs", "ours"), ["ab", "ba"])
def test_msprime_takes_a_split_before_a_pulse_at_the_same_time(theirs, ours):
    def model(dest, shift=0):
        ghost = deme("c", 40, ancestor="a", start=200 + shift)
        demes = [deme("a", 40), ghost, deme("b", 15, ancestor="a", start=12 + shift)]
        return graph_of(demes, pulses=[pulse("c", dest, 12 + shift, 0.5)])

    assert_msprime_gives(model(theirs, shift=1), model(ours), model(theirs))
