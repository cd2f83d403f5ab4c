"""Models that other libraries hold in memory."""

import demes
import pytest

import dtwf_hpc

msprime = pytest.importorskip("msprime")


def test_an_msprime_population_is_followed_from_its_sampling_time():
    model = msprime.Demography()
    model.add_population(name="old", initial_size=300, default_sampling_time=40)
    model.add_population(name="other", initial_size=900)
    model.add_population(name="root", initial_size=50)
    model.add_population_split(100, derived=["old", "other"], ancestral="root")
    epochs = dtwf_hpc.read_model(model, deme="old").epochs
    assert [(epoch.recent_time, epoch.recent_size) for epoch in epochs] == [(0, 600), (60, 100)]


def test_an_msprime_model_without_a_demes_form_is_refused():
    with pytest.raises(dtwf_hpc.InputError, match="infinite-length"):
        dtwf_hpc.sfs(msprime.Demography.isolated_model([100], growth_rate=[0.1]), n=4)


def test_a_graph_in_misspelt_generations_is_refused():
    builder = demes.Builder(time_units="Generations", generation_time=25)
    builder.add_deme("a", epochs=[{"start_size": 5}])
    with pytest.raises(dtwf_hpc.InputError, match="divide every time"):
        dtwf_hpc.read_model(builder.resolve())
