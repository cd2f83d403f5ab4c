"""Fit a distribution: a table of chains, a search on its integral, and the intervals."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dtwf_hpc.api.plan import Plan
from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.dfe.derived import derived_arrays
from dtwf_hpc.commands.dfe.kept_table import table_from
from dtwf_hpc.commands.dfe.settings import DfeRequest
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.effects.chains import Chains, pair_generations
from dtwf_hpc.effects.laws import Distribution
from dtwf_hpc.effects.rates import RateMap, table_rates
from dtwf_hpc.effects.table import (
    TOLERANCE,
    Table,
    first_strengths,
    forecast_table,
    refined,
    tabulate,
)
from dtwf_hpc.errors import InputError
from dtwf_hpc.inference.counts import CountMap
from dtwf_hpc.inference.diagnosis import diagnose
from dtwf_hpc.inference.goodness import goodness_of_fit
from dtwf_hpc.inference.intervals import uncertainty
from dtwf_hpc.inference.likelihood import Likelihood
from dtwf_hpc.inference.parameters import MISIDENTIFICATION, Space
from dtwf_hpc.inference.problem import Problem
from dtwf_hpc.inference.scoring import climb
from dtwf_hpc.inference.search import scattered_starts, search
from dtwf_hpc.numerics.forecast import Forecast
from dtwf_hpc.numerics.steps import Memo, SoloStep, Sweep
from dtwf_hpc.observed.limits import MAX_CELLS

# Up to this n a table holds every count, so that it serves any other data set.
_LARGEST_WHOLE_TABLE = 5000
# The search starts where N |s| is this: strong enough to show, weak enough to leave sites.
_USUAL_SELECTION = 30.0
# A search is run again on a table that its optimum has refined, at most this often.
_MOST_PASSES = 4
# For one value of the model: a fixed part, and a part for each count and rate.
_MODEL_SECONDS, _COLUMN_SECONDS = 3e-4, 4e-7
_USUAL_EVALUATIONS = 120


def plan_distribution(request: DfeRequest) -> Plan:
    observation, data = request.observation, request.observation.data
    if len(data.classes) * len(data.counts) > MAX_CELLS:
        raise InputError(
            f"{data.name} has {len(data.classes):,} classes and {len(data.counts):,} counts: too "
            "many for one distribution. Lower --max-count or, for genes, add --per-class."
        )
    counts = CountMap(data, misidentification=request.misidentification)
    rates = np.zeros(1) if observation.rates is None else observation.rates
    population = GenerationSizes.of(request.demography)
    chains = Chains(population, data.n, int(counts.needed[-1]), request.dominance)
    kept = None if request.kept is None else table_from(request.kept, chains, rates)
    if data.n <= _LARGEST_WHOLE_TABLE:
        chains = replace(chains, max_count=data.n - 1)
    strengths, known = first_strengths(chains), table_rates(chains, rates)
    seconds = _MODEL_SECONDS + _COLUMN_SECONDS * len(known) * chains.max_count
    likelihood = Likelihood(data, observation.form, observation.resample_lengths)
    fitting = _Fitting(request, likelihood, counts, rates, seconds)
    forecast = Forecast(
        shared=((1, _USUAL_EVALUATIONS * seconds * request.starts, request.starts),)
    )

    def sweep(memo: Memo) -> Sweep[dict[str, Any]]:
        table = kept or (
            yield from tabulate(memo.setdefault("table", {}), chains, strengths, known)
        )
        return (yield from fitting.sweep(memo, table))

    if kept:
        return Plan(request, forecast, sweep, ("The table of spectra is reused.",))
    remark = f"The table of spectra starts with {len(strengths) * len(known):,} exact chains."
    forecast = forecast_table(chains, strengths, known) + forecast
    return Plan(request, forecast, sweep, (remark,), ("lower --max-count",))


@dataclass(frozen=True)
class _Fitting:
    """``seconds`` is the forecast for one value of the model."""

    request: DfeRequest
    likelihood: Likelihood
    counts: CountMap
    rates: Floats
    seconds: float

    def sweep(self, memo: Memo, table: Table) -> Sweep[dict[str, Any]]:
        problem = self._problem(table)
        starts = scattered_starts(problem.space, self.request.starts, self.request.seed, spread=1.5)
        optima = yield from search(memo.setdefault("search", {}), problem, starts)
        best = optima[0]
        for number in range(_MOST_PASSES + 1):
            done = memo.setdefault(f"pass {number}", {"table": {}, "search": {}})
            finer, error = yield from refined(done["table"], table, self._distribution(best.values))
            is_settled = finer is table
            table, problem = finer, self._problem(finer)
            if is_settled or number == _MOST_PASSES:
                break
            best = yield from climb(done["search"], problem, best.values)
        errors = yield from uncertainty(memo.setdefault("intervals", {}), problem, best.values)

        def arrays(_: object) -> dict[str, Any]:
            expected, distribution = problem.expected(best.values), self._distribution(best.values)
            goodness = goodness_of_fit(self.likelihood, expected, len(best.values))
            rate_map = RateMap(table.chains, table.rates, self.rates)
            worst = max(error, rate_map.error(table.integral(distribution)))
            warnings = diagnose(problem, best, optima, errors, goodness)
            if worst > TOLERANCE:
                warnings.append(f"The expected sites are only good to a relative {worst:.1g}.")
            rows = 0 if len(expected) == 1 else slice(None)
            return derived_arrays(self.request, problem.space, best.values, errors) | {
                "interval_method": errors.method,
                "log_likelihood": self.likelihood.log_likelihood(expected),
                "saturated_log_likelihood": self.likelihood.saturated,
                "converged": bool(best.converged),
                "warnings": np.array(warnings, dtype=str),
                "count": self.likelihood.data.counts,
                "observed": self.likelihood.observed[rows],
                "expected": expected[rows],
                "numerical_error": worst,
                "chains": len(table.strengths) * len(table.rates),
            }

        found = yield SoloStep(label="shares", seconds=0.1, compute=arrays)
        return dict(
            found,
            table_selection=0.0 - table.strengths,
            table_mutation_rate=table.rates,
            table_spectrum=table.values,
        )

    def _problem(self, table: Table) -> Problem:
        usual = min(_USUAL_SELECTION / pair_generations(table.chains.population), 0.1)
        parameters = self.request.chosen_family.parameters(usual)
        space = Space((*parameters, *[MISIDENTIFICATION] * self.request.misidentification))
        model = partial(self._model, table, RateMap(table.chains, table.rates, self.rates))
        return Problem(space, self.likelihood, model, self.seconds)

    def _distribution(self, values: Floats) -> Distribution:
        family = self.request.chosen_family
        own = values[:-1] if self.request.misidentification else values
        return family.distribution(family.estimates(own))

    def _model(self, table: Table, rate_map: RateMap, values: Floats) -> Floats:
        spectra = rate_map(table.integral(self._distribution(values)))[:, self.counts.needed]
        misidentified = values[-1] if self.request.misidentification else 0.0
        return self.request.observation.factor * self.counts(spectra, misidentified)
