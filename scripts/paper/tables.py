"""Tables 1 and S1 of Bhaskar, Clark and Song (2014), in percent of n - 1."""

from scripts.paper.checks import Check
from scripts.paper.results import MODELS, PaperResults

# Lost to k-mergers, by (k, n), for Models 1 to 4.
TABLE_1 = {
    (2, 2000): (96.71, 96.66, 98.77, 98.96),
    (3, 2000): (3.21, 3.26, 1.22, 1.03),
    (4, 2000): (0.08, 0.08, 0.01, 0.01),
    (2, 20_000): (68.94, 68.93, 89.99, 98.11),
    (3, 20_000): (22.93, 22.93, 9.25, 1.87),
    (4, 20_000): (6.36, 6.36, 0.72, 0.02),
}
# Lost in generations that lose more than one lineage, by n, for Models 1 to 4.
TABLE_S1 = {
    20: (0.28, 2.16, 0.84, 0.86),
    200: (24.97, 30.86, 19.44, 24.79),
    2000: (91.12, 92.18, 90.81, 92.53),
    20_000: (99.11, 99.22, 99.14, 99.31),
}
# Two cells are a last digit too high, as if rounded first to three decimals and then to two.
# These values are from the paper's recursion for p(n, m), evaluated directly.
_EXACT_S1 = {("bottlenecks", 2000): "92.17497%", ("gravel", 20_000): "99.13494%"}


def check_tables(results: PaperResults) -> list[Check]:
    by_merger_size = [
        Check(
            "Table 1",
            f"Lost to {k}-mergers, {MODELS[model]}, n = {n:,}",
            f"{stated:.2f}%",
            results.mergers(model, n).percent_lost[k - 2] / 100,
        )
        for (k, n), row in TABLE_1.items()
        for model, stated in zip(MODELS, row, strict=True)
    ]
    in_multiple_drops = [
        Check(
            "Table S1",
            f"Lost in multiple drops, {MODELS[model]}, n = {n:,}",
            f"{stated:.2f}%",
            results.mergers(model, n).percent_lost_in_multiple_drops / 100,
            _EXACT_S1.get((model, n)),
        )
        for n, row in TABLE_S1.items()
        for model, stated in zip(MODELS, row, strict=True)
    ]
    return by_merger_size + in_multiple_drops
