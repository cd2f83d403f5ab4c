import math

import demes
import pytest

from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.demography.resolve import resolve_model
from dtwf_hpc.errors import InputError


def one_deme(*epochs, **top_level):
    builder = demes.Builder(**top_level)
    builder.add_deme("a", epochs=list(epochs))
    return builder.resolve()


def offshoot(trunk_epochs=({"start_size": 100},)):
    """Deme 'twig' leaves 'trunk' at time 50; 'trunk' and the unrelated 'other' live on."""
    builder = demes.Builder()
    builder.add_deme("trunk", epochs=list(trunk_epochs))
    builder.add_deme("other", epochs=[{"start_size": 100}])
    builder.add_deme("twig", ancestors=["trunk"], start_time=50, epochs=[{"start_size": 10}])
    return builder


def with_gene_flow(flow):
    builder = offshoot()
    (builder.add_pulse if "time" in flow else builder.add_migration)(**flow)
    return builder.resolve()


def pulse(dest, time):
    return {"sources": ["other"], "dest": dest, "time": time, "proportions": [0.1]}


@pytest.mark.parametrize(("ploidy", "genomes"), [(None, 1000), (1, 500), (4, 2000)])
def test_sizes_are_multiplied_by_the_ploidy(ploidy, genomes):
    model = resolve_model(one_deme({"start_size": 500}), ploidy=ploidy)
    assert model == resolve_model(size=genomes)
    assert f"ploidy {ploidy or 2}" in model.notes[1]


def test_a_split_without_a_change_in_size_is_a_constant_population():
    builder = demes.Builder(defaults={"epoch": {"start_size": 100}})
    builder.add_deme("x", epochs=[{"end_time": 100}])
    builder.add_deme("a", ancestors=["x"])
    builder.add_deme("b", ancestors=["x"])
    model = resolve_model(builder.resolve(), deme="a")
    assert model == Demography.constant(200)
    assert model.notes[0] == "Deme a was followed back through x."


@pytest.mark.parametrize(("years", "generation_time", "time"), [(2500, 25, 100), (0.3, 0.1, 3)])
def test_years_become_whole_generations(years, generation_time, time):
    epochs = {"start_size": 100, "end_time": years}, {"start_size": 10}
    model = resolve_model(one_deme(*epochs, time_units="years", generation_time=generation_time))
    assert model.epochs == (Epoch(0, time, 20, 20), Epoch(time, math.inf, 200, 200))
    assert f"{generation_time} years a generation" in model.notes[-1]


def test_two_changes_inside_one_generation():
    epochs = {"start_size": 30, "end_time": 0.6}, {"start_size": 2, "end_time": 0.5}
    model = resolve_model(one_deme(*epochs, {"start_size": 70}), ploidy=1)
    assert model.epochs[1] == Epoch(0.5, 0.6, 2, 2)
    assert (model.present_size, GenerationSizes.of(model).size.tolist()) == (70, [30])


@pytest.mark.parametrize(("shape", "size_at_split"), [("exponential", 200), ("linear", 250)])
def test_the_line_joins_its_ancestor_within_an_epoch(shape, size_at_split):
    trunk = {"start_size": 100, "end_time": 100}, {"end_size": 400, "size_function": shape}
    model = resolve_model(offshoot(trunk).resolve(), deme="twig", ploidy=1)
    assert model.epochs == (
        Epoch(0, 50, 10, 10),
        Epoch(50, 100, size_at_split, 100, shape),
        Epoch(100, math.inf, 100, 100),
    )


def test_an_extinct_deme_is_sampled_at_its_end():
    graph = one_deme({"start_size": 100, "end_time": 4.1}, {"start_size": 10, "end_time": 1.1})
    model = resolve_model(graph)
    assert model.epochs == (Epoch(0, 3, 20, 20), Epoch(3, math.inf, 200, 200))
    assert "1.1 generations ago" in model.notes[-1]


@pytest.mark.parametrize(
    ("deme", "message"), [(None, "3 demes"), ("Twig", "Did you mean 'twig'"), ("", "no deme ''")]
)
def test_the_demes_are_listed(deme, message):
    with pytest.raises(InputError, match=f"{message}.*--deme from: trunk, other, twig"):
        resolve_model(offshoot().resolve(), deme=deme)


@pytest.mark.parametrize(
    ("flow", "named"),
    [
        ({"demes": ["twig", "other"], "rate": 0.1}, "migration from other into twig"),
        ({"source": "other", "dest": "trunk", "rate": 0.1, "start_time": 51}, "other into trunk"),
        (pulse("twig", 50), "pulse from other into twig at time 50"),
        (pulse("trunk", 51), "pulse from other into trunk at time 51"),
    ],
)
def test_gene_flow_into_the_line_is_refused_or_recorded(flow, named):
    with pytest.raises(InputError, match=f"{named}.*--ignore-gene-flow"):
        resolve_model(with_gene_flow(flow), deme="twig")
    model = resolve_model(with_gene_flow(flow), deme="twig", ignore_gene_flow=True)
    assert model == resolve_model(offshoot().resolve(), deme="twig")
    assert named in model.notes[-1]


@pytest.mark.parametrize(
    "flow",
    [
        {"source": "twig", "dest": "other", "rate": 0.1},
        {"source": "other", "dest": "twig", "rate": 0},
        {"source": "other", "dest": "trunk", "rate": 0.1, "start_time": 50},
        pulse("trunk", 50),
        pulse("trunk", 20),
    ],
)
def test_gene_flow_that_misses_the_line_has_no_effect(flow):
    model = resolve_model(with_gene_flow(flow), deme="twig")
    isolated = resolve_model(offshoot().resolve(), deme="twig")
    assert (model, model.notes) == (isolated, isolated.notes)


def test_admixture_is_always_refused():
    builder = offshoot()
    parents = {"ancestors": ["twig", "other"], "proportions": [0.5, 0.5]}
    builder.add_deme("mixed", start_time=5, epochs=[{"start_size": 10}], **parents)
    with pytest.raises(InputError, match="mixed is an admixture of twig, other"):
        resolve_model(builder.resolve(), deme="mixed", ignore_gene_flow=True)


@pytest.mark.parametrize("rate", ["selfing_rate", "cloning_rate"])
def test_selfing_and_cloning_are_refused_on_the_line_only(rate):
    graph = offshoot([{"start_size": 100, "end_time": 50}, {rate: 0.5}]).resolve()
    with pytest.raises(InputError, match=f"Deme trunk, epoch 2: {rate} is 0.5"):
        resolve_model(graph, deme="trunk")
    assert resolve_model(graph, deme="twig").ancestral_size == 200


@pytest.mark.parametrize("end_size", [1e-300, 0.4, 1e12, 1e308])
def test_a_size_out_of_range_names_the_epoch(end_size):
    graph = one_deme({"start_size": 1000, "end_time": 100_000}, {"end_size": end_size})
    with pytest.raises(InputError, match=r"Deme a, epoch 2: .* has a size of"):
        resolve_model(graph)
