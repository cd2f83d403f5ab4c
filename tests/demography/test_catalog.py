import sys

import numpy as np
import pytest

from dtwf_hpc.demography.resolve import resolve_model
from dtwf_hpc.errors import InputError

stdpopsim = pytest.importorskip("stdpopsim")


@pytest.mark.parametrize(
    ("species", "model_id", "deme"),
    [
        ("HomSap", "Africa_1T12", "AFR"),
        ("HomSap", "Zigzag_1S14", "generic"),
        ("DroMel", "OutOfAfrica_2L06", "EUR"),
        ("HomSap", "AncientEurasia_9K19", "Neanderthal"),
    ],
)
def test_sizes_match_those_that_msprime_gives_a_lineage(species, model_id, deme):
    model = resolve_model(f"stdpopsim:{species}/{model_id}", deme=deme)
    source = stdpopsim.get_species(species).get_demographic_model(model_id).model
    sampled = source[deme].default_sampling_time
    times = np.array([epoch.recent_time + 0.3 for epoch in model.epochs])
    debugger = source.debug()
    location = debugger.lineage_probabilities(times + sampled, sampled)[:, source[deme].id]
    diploids = (location * debugger.population_size_trajectory(times + sampled)).sum(axis=1)
    sizes = [epoch.size_at(time) for epoch, time in zip(model.epochs, times, strict=True)]
    np.testing.assert_allclose(sizes, 2 * diploids, rtol=1e-9)


def test_an_ancient_sample_keeps_its_age():
    name = "stdpopsim:HomSap/AncientEurasia_9K19"
    model = resolve_model(name, deme="Loschbour", ignore_gene_flow=True)
    assert "Generation 0 is the sampling time, 300 generations ago." in model.notes


def test_letter_case_is_free():
    assert resolve_model("stdpopsim:homsap/africa_1t12").name == "stdpopsim:HomSap/Africa_1T12"


@pytest.mark.parametrize(
    ("name", "deme", "message"),
    [
        ("", None, "like stdpopsim:HomSap"),
        ("HomoSap/Africa_1T12", None, "Did you mean 'HomSap'"),
        ("HomSap/Africa_1T13", None, "Did you mean 'Africa_1T12'"),
        ("HomSap", None, "one of: .*Africa_1T12"),
        ("HomSap/OutOfAfrica_3G09", None, "YRI, CEU, CHB"),
        ("HomSap/OutOfAfrica_3G09", "CEU", "--ignore-gene-flow"),
        ("PanTro/BonoboGhost_4K19", "ghost", "can't be sampled"),
    ],
)
def test_a_fault_is_named(name, deme, message):
    with pytest.raises(InputError, match=message):
        resolve_model(f"stdpopsim:{name}", deme=deme)


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "stdpopsim", None)
    with pytest.raises(InputError, match=r"dtwf-hpc\[stdpopsim\]"):
        resolve_model("stdpopsim:HomSap/Africa_1T12")
