"""The values in the text and the captions of Bhaskar, Clark and Song (2014)."""

from collections.abc import Iterator

import numpy as np

from dtwf_hpc.demography.generations import GenerationSizes
from scripts.paper.checks import Check
from scripts.paper.results import MILLION, MODELS, SAMPLE_SIZES, PaperResults, row_of

# Mean lineages that differ by less than this share are equal but for rounding.
_ROUNDING = 1e-9


def check_statements(results: PaperResults) -> list[Check]:
    parts = _histories, _parents, _mergers, _lineages, _rare_counts, _shares, _hybrids
    return [check for part in parts for check in part(results)]


def _histories(results: PaperResults) -> Iterator[Check]:
    history = {model: results.comparison(model).demography for model in MODELS}
    for model in "constant", "bottlenecks":
        diploids = history[model].ancestral_size / 2
        yield Check("Fig. 1", f"Ancestral diploids, {MODELS[model]}", "10,085", diploids)
    for model, index, name, recent_time, duration, rate in (
        ("bottlenecks", 1, "recent bottleneck", "620", "100", None),
        ("bottlenecks", 3, "ancient bottleneck", "4,620", "100", None),
        ("gravel", 0, "growth", None, "920", "0.38%"),
        ("tennessen", 1, "slow growth", None, "716", "0.307%"),
        ("tennessen", 0, "fast growth", None, "204", "1.95%"),
    ):
        epoch, which = history[model].epochs[index], f"{name}, {MODELS[model]}"
        span = epoch.ancient_time - epoch.recent_time
        yield Check("Fig. 1", f"Generations of {which}", duration, span)
        if recent_time:
            yield Check("Fig. 1", f"Generations since the {which}", recent_time, epoch.recent_time)
        if rate:
            growth = (epoch.recent_size / epoch.ancient_size) ** (1 / span) - 1
            yield Check("Fig. 1", f"Rate of {which}", rate, growth)
    millions = history["tennessen"].present_size / MILLION
    yield Check("Fig. 2", "Present genomes in millions, Model 4", "1", millions)


def _parents(results: PaperResults) -> Iterator[Check]:
    parents, chances = results.parents("constant size", 250).distribution(1)
    chance = chances[parents < 249].sum()
    yield Check("Fig. S1", "Chance that 250 genomes have under 249 parents", None, chance)
    for model, name in MODELS.items():
        mergers = results.mergers(model, 20)
        lost = mergers.cumulative_lost_in_multiple_drops[1]
        share = mergers.cumulative_lost_to_simultaneous_pairs[1] / lost
        yield Check("Fig. S4", f"Pairwise share in generation 1, {name}, n = 20", "0.93", share)
    parents, chances = results.parents("constant", 20).distribution(1)
    two_pairs = results.mergers("constant", 20).cumulative_lost_to_pairs[1, 0] / 2
    share = two_pairs / chances[parents == 18].sum()
    yield Check("Fig. S4", "Two pairs, of the drops from 20 to 18 (51/55)", f"{51 / 55:.6f}", share)


def _mergers(results: PaperResults) -> Iterator[Check]:
    for model, k, stated in (
        ("constant", 4, "> 6%"),
        ("bottlenecks", 4, "> 6%"),
        ("gravel", 3, "9%"),
        ("tennessen", 3, "2%"),
    ):
        lost = results.mergers(model, 20_000).percent_lost[k - 2] / 100
        yield Check("Table 1", f"Lost to {k}-mergers, {MODELS[model]}, n = 20,000", stated, lost)
    mergers, case = results.mergers("tennessen", 20_000), "Model 4, n = 20,000"
    triples = mergers.expected[1]
    yield Check("Text", f"Lost to 3-mergers, {case}", "1.9%", 2 * triples / 19_999)
    yield Check("Text", f"Taking part in 3-mergers, {case}", "1.9%", 3 * triples / 19_999, "2.8%")
    so_far = mergers.cumulative_expected[:, 1] / triples
    yield Check("Fig. S5", f"3-mergers within 32 generations, {case}", "> 25%", so_far[32], "24.2%")
    yield Check("Fig. S5", f"3-mergers within 33 generations, {case}", "> 25%", so_far[33])
    smallest = int(GenerationSizes.of(mergers.demography).sizes(1, 33).min())
    yield Check("Fig. S5", "Fewest genomes up to generation 32, Model 4", "≥ 550,000", smallest)


def _lineages(results: PaperResults) -> Iterator[Check]:
    slower, late = 0, 0.0
    for comparison in map(results.comparison, MODELS):
        differences = comparison.mean_difference[[row_of(comparison, n) for n in SAMPLE_SIZES]]
        slower += int((differences > _ROUNDING).sum())
        late = max(late, np.abs(differences[:, comparison.generation >= 1000]).max())
    yield Check("Fig. S7", "Points where the DTWF keeps more lineages", "0", slower)
    yield Check("Fig. S7", "Largest difference from generation 1,000 on", None, late)
    comparison = results.comparison("tennessen")
    for n in 20_000, MILLION:
        lowest = comparison.mean_difference[row_of(comparison, n)].min()
        yield Check("Fig. S7", f"Largest difference, Model 4, n = {n:,}", None, lowest)


def _rare_counts(results: PaperResults) -> Iterator[Check]:
    for model, exact in ("constant", None), ("bottlenecks", None), ("gravel", "-4.9%"):
        singletons, doubletons = results.comparison(model).difference.T
        name = MODELS[model]
        yield Check("Fig. 2", f"Largest singleton difference, {name}", "11%", singletons.max())
        yield Check(
            "Fig. 2", f"Largest doubleton difference, {name}", "-4.8%", doubletons.min(), exact
        )
    comparison, case = results.comparison("tennessen"), "Model 4, n = 1,000,000"
    singletons, doubletons = comparison.difference[row_of(comparison, MILLION)]
    yield Check("Text", f"Singleton difference, {case} (a forecast)", "≥ 10%", singletons)
    yield Check("Fig. 2", f"Doubleton difference, {case}", None, doubletons)


def _shares(results: PaperResults) -> Iterator[Check]:
    up_to, case = results.spectrum("tennessen", 20_000).cumulative, "Model 4, n = 20,000"
    yield Check("Fig. S9", f"Singletons, {case}", "51%", up_to[0])
    yield Check("Text", f"Sites with under 5 copies, {case}", "> 80%", up_to[3], "77.7%")
    yield Check("Text", f"Sites with up to 5 copies, {case}", "> 80%", up_to[4])
    for model in "gravel", "tennessen":
        rise = np.diff(list(results.rare_shares(model).values())).min()
        yield Check("Fig. S10", f"Least rise of the rare share, {MODELS[model]}", "> 0%", rise)
    share = results.rare_shares("tennessen")[MILLION]
    yield Check("Fig. S10", "Rare variants, Model 4, n = 1,000,000", None, share)


def _hybrids(results: PaperResults) -> Iterator[Check]:
    comparison = results.comparison("gravel")
    switches = [0, *comparison.switch.tolist()]
    differences = np.concatenate((comparison.difference[None], comparison.hybrid_difference))
    largest = np.abs(differences).max(axis=1)
    singletons = largest[switches.index(5), 0]
    yield Check("Fig. 3", "Largest singleton difference, switch 5", "< 1%", singletons)
    for name, by_switch in zip(("singleton", "doubleton"), largest.T, strict=True):
        fall = -np.diff(by_switch).max()
        yield Check("Fig. 3", f"Least fall of the largest {name} difference", "> 0%", fall)
