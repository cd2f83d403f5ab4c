"""The expected spectrum under any distribution of effects, for infinitely many sites."""

from dataclasses import dataclass

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.effects.chains import Chains
from dtwf_hpc.effects.laws import Distribution, Part, Point
from dtwf_hpc.effects.table import TOLERANCE, first_strengths, forecast_table, refined, tabulate
from dtwf_hpc.errors import DtwfError
from dtwf_hpc.numerics.forecast import Forecast
from dtwf_hpc.numerics.steps import Memo, Sweep

_INFINITE_SITES = np.zeros(1)


@dataclass(frozen=True)
class Mixture:
    """Parts that have one sign, dominance and range of strengths share a table."""

    population: GenerationSizes
    n: int
    max_count: int
    distribution: Distribution

    def forecast(self) -> Forecast:
        tables = (
            forecast_table(chains, strengths, _INFINITE_SITES)
            for chains, strengths, _ in self._groups()
        )
        return sum(tables, Forecast())

    def sweep(self, memo: Memo) -> Sweep[tuple[Floats, float]]:
        """L(1 .. max_count) and the total branch length, each a mean over new mutations."""
        total = np.zeros(self.max_count + 2)
        for number, (chains, strengths, parts) in enumerate(self._groups()):
            own = memo.setdefault(f"group {number}", {"table": {}, "refining": {}})
            table = yield from tabulate(own["table"], chains, strengths, _INFINITE_SITES)
            if len(strengths) == 1:
                total += sum(part.share for part in parts) * table.values[0, 0]
                continue
            table, error = yield from refined(own["refining"], table, parts)
            if error > TOLERANCE:
                raise DtwfError(
                    f"The integral over s is only good to {error:.1g} on this history. "
                    "Lower --max-count, or compute each s with --selection."
                )
            total += table.integral(parts)[0]
        return total[1:-1], float(total[-1])

    def _groups(self) -> list[tuple[Chains, Floats, Distribution]]:
        groups: dict[tuple[float, int, float, float], list[Part]] = {}
        for part in self.distribution:
            ends = part.weakest, part.strongest
            if isinstance(part.law, Point):
                ends = part.law.strength, part.law.strength
            if part.share > 0:
                groups.setdefault((part.dominance, part.sign, *ends), []).append(part)
        found = []
        for (dominance, sign, weakest, strongest), parts in groups.items():
            chains = Chains(self.population, self.n, self.max_count, dominance, sign)
            is_point = weakest == strongest
            strengths = (
                np.array([weakest]) if is_point else first_strengths(chains, weakest, strongest)
            )
            found.append((chains, strengths, tuple(parts)))
        return found
