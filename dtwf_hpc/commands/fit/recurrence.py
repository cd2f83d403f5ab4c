"""Hold the compound Poisson Q against the exact chain P of recurrent mutation, and correct it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.fit.corrections import Corrector
from dtwf_hpc.commands.fit.model import Correction
from dtwf_hpc.commands.fit.settling import Settled, climb_corrected, log_likelihoods, settle
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.diagonal.forces import NEUTRAL, Forces
from dtwf_hpc.methods.diagonal.forecast import forecast_diagonal
from dtwf_hpc.methods.diagonal.in_memory import branch_lengths, site_chances
from dtwf_hpc.numerics.steps import Memo, StopCheck, Sweep, all_parts

# Up to this many distinct rates each get the exact chain.
_FEW_RATES = 6
# With more, the chain runs at these shares of the highest, and is checked at one more.
_NODE_SHARES = np.array([1.0, 0.85, 0.55, 0.25, 0.05])
_CHECKED_SHARE = 0.4
# A correction that could gain less log-likelihood moves no estimate by 0.1 standard errors.
_HARMLESS_GAIN = 5e-3
# A chain that is forecast to take longer is not run: sizes near their bounds can make it days.
_LONGEST_CHAIN_SECONDS = 1200.0
# Errors are quoted for the counts with at least this chance, at the rate that is measured.
_TELLING_CHANCE = 1e-12
_LEAST_CHANCE = 1e-300


@dataclass
class Recurrence:
    """Ends a fit with recurrent mutation. Afterwards ``note`` or ``warning`` says what was done."""

    corrector: Corrector
    note: str = ""
    warning: str = ""

    def settle(self, memo: Memo, start: Settled) -> Sweep[Settled]:
        corrector, values = self.corrector, start.optimum.values
        first, second = memo.setdefault("first", {}), memo.setdefault("second", {})
        rates = np.unique(corrector.model.rates(values))
        if self._chain_seconds(values, rates[-1]) > _LONGEST_CHAIN_SECONDS:
            self.warning = (
                "Recurrent mutation was fitted by the compound Poisson approximation, and its "
                "error is unknown: the exact chain is too slow for this history. Bound its sizes."
            )
            return (yield from settle(first, corrector, corrector.exact, start))
        if len(rates) <= _FEW_RATES:
            return (yield from settle(first, corrector, self._at_each_rate, start))
        settled = yield from settle(first, corrector, corrector.exact, start)
        if (yield from self._is_harmless(memo.setdefault("trial", {}), settled)):
            return settled
        return (yield from settle(second, corrector, self._between_rates, settled))

    def _at_each_rate(
        self, memo: Memo, anchor: Floats, last: Correction | None
    ) -> Sweep[Correction]:
        correction = yield from self.corrector.exact(memo.setdefault("spectrum", {}), anchor, last)
        rates, of_class = np.unique(self.corrector.model.rates(anchor), return_inverse=True)
        errors, telling = yield from self._errors(memo, correction, rates)
        self.note = (
            "Recurrent mutation: the search's compound Poisson was off by up to a relative "
            f"{_largest(errors, telling)}. The DTWF's exact chain corrected each rate."
        )
        return correction._replace(recurrence=errors[of_class])

    def _is_harmless(self, memo: Memo, settled: Settled) -> Sweep[bool]:
        """Measure the highest rate, and try a correction that falls only in proportion below it."""
        corrector, anchor = self.corrector, settled.optimum.values
        correction, rates = settled.correction, corrector.model.rates(anchor)
        assert correction is not None
        errors, telling = yield from self._errors(memo, correction, rates.max(keepdims=True))
        correction = correction._replace(recurrence=np.outer(rates / rates.max(), errors[0]))
        top = yield from climb_corrected(memo, corrector, correction, "recurrent mutation")
        here, there = yield from log_likelihoods(memo, corrector, correction, anchor, top.values)
        self.note = (
            "Recurrent mutation: the compound Poisson approximation is off from the DTWF's exact "
            f"chain by up to a relative {_largest(errors, telling)} at the highest rate. That "
            "moves no estimate by 0.1 standard errors, so it was not corrected."
        )
        return there - here < _HARMLESS_GAIN

    def _between_rates(
        self, memo: Memo, anchor: Floats, last: Correction | None
    ) -> Sweep[Correction]:
        """log(P / Q) is 0 at u = 0, and is taken as a polynomial in u."""
        correction = yield from self.corrector.exact(memo.setdefault("spectrum", {}), anchor, last)
        rates = self.corrector.model.rates(anchor)
        shares = np.append(_NODE_SHARES, _CHECKED_SHARE)
        errors, telling = yield from self._errors(memo, correction, rates.max() * shares)
        powers = np.arange(1, len(_NODE_SHARES) + 1)
        terms = np.linalg.solve(_NODE_SHARES[:, None] ** powers, errors[:-1])
        left = _CHECKED_SHARE**powers @ terms - errors[-1]
        self.note = (
            "Recurrent mutation: the compound Poisson was off by up to a relative "
            f"{_largest(errors, telling)}, and was corrected by the DTWF's exact chain at "
            f"{len(powers)} rates. At a rate between them, {_largest(left, telling[-1])} is left."
        )
        return correction._replace(recurrence=(rates / rates.max())[:, None] ** powers @ terms)

    def _errors(
        self, memo: Memo, correction: Correction, rates: Floats
    ) -> Sweep[tuple[Floats, Any]]:
        """log(P / Q) at the anchor, by rate and count, and where P is large enough to matter."""
        model, family, anchor = self.corrector.model, self.corrector.family, correction.anchor
        population, needed = GenerationSizes.of(family.history(anchor)), model.count_map.needed

        def part(number: int, check_stop: StopCheck) -> Floats:
            if number < len(rates):
                forces = Forces(mutation_rate=float(rates[number]))
                return site_chances(population, model.n, needed[-1], forces, check_stop)[0][needed]
            lengths, total = branch_lengths(population, model.n, needed[-1], NEUTRAL, check_stop)
            return np.append(lengths[model.counts - 1], total)

        # The coalescent has no chain here, so there both P and Q are the DTWF's.
        has_lengths = self.corrector.theory == "dtwf"
        seconds = [self._chain_seconds(anchor, rates.max())] * (len(rates) + (not has_lengths))
        found = yield from all_parts(memo.setdefault("chains", {}), "exact chain", seconds, part)
        lengths = model.lengths(family, correction, anchor)
        if not has_lengths:
            lengths = found[-1][:-1], found[-1][-1]
        exact = np.maximum(found[: len(rates)], _LEAST_CHANCE)
        errors = np.log(exact) - np.log(np.maximum(model.compound(*lengths, rates), _LEAST_CHANCE))
        return errors, exact >= _TELLING_CHANCE

    def _chain_seconds(self, values: Floats, rate: float) -> float:
        population = GenerationSizes.of(self.corrector.family.history(values))
        most = int(self.corrector.model.counts[-1])
        return forecast_diagonal(population, most, None, Forces(mutation_rate=rate)).seconds


def _largest(errors: Floats, telling: Any) -> str:
    return f"{np.abs(np.expm1(-errors.clip(-100)))[telling].max(initial=0):.1e}"
