"""With no start model: fit more and more epochs of constant size, and choose among them.

The choice has the least BIC = -2 log-likelihood + k log S, for S segregating sites and k
parameters. With resamples, k is multiplied by the mean factor by which linkage widens the
parameters' variances, as in the composite-likelihood BIC of Gao and Song (2010).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.fit.candidates import Candidate, near_dtwf, under_coalescent
from dtwf_hpc.commands.fit.families import SIZE_BOUNDS, TIME_BOUNDS, Stepwise
from dtwf_hpc.commands.fit.model import SiteModel
from dtwf_hpc.commands.fit.settings import MOST_EPOCHS, FitRequest
from dtwf_hpc.inference.intervals import uncertainty
from dtwf_hpc.inference.parameters import ORDER_GAP
from dtwf_hpc.numerics.steps import Memo, Sweep

# The climb stops after this many rungs that bring no better BIC.
_PATIENCE = 2
_SIZES_TRIED = np.geomspace(*SIZE_BOUNDS, 30)


@dataclass
class Ladder:
    """``tried`` gains a row for each fit: its epochs, 1 if under the DTWF, log-likelihood, BIC."""

    request: FitRequest
    model: SiteModel
    tried: list[tuple[int, int, float, float]] = field(default_factory=list)

    def choose(self, memo: Memo) -> Sweep[Candidate]:
        """Each rung starts from the one below, under the coalescent."""
        rungs, scores, wanted = list[Candidate](), list[float](), self.request.epochs
        for epochs in range(1, (wanted or MOST_EPOCHS) + 1):
            now = memo.setdefault(f"{epochs} epochs", {})
            starts = self._split(rungs[-1], epochs) if rungs else [self._constant()]
            family = Stepwise(starts[0][:epochs].tolist(), starts[0][epochs:].tolist())
            space = self.model.space(family)
            others = rungs[-1].starts[0].values[2 * epochs - 3 :] if rungs else space.start[1:]
            starts = [np.append(start, others) for start in starts]
            label = f"{epochs} epoch{'s' * (epochs > 1)}"
            search = now.setdefault("search", {})
            rungs.append(
                (yield from under_coalescent(search, self.model, family, space, starts, label))
            )
            scores.append((yield from self._score(now, rungs[-1], epochs)))
            if not wanted and epochs - (np.argmin(scores) + 1) >= _PATIENCE:
                break
        chosen = wanted or int(np.argmin(scores)) + 1
        if self.request.theory == "coalescent":
            return rungs[chosen - 1]
        return (yield from self._descend(memo, rungs[:chosen]))

    def _descend(self, memo: Memo, rungs: list[Candidate]) -> Sweep[Candidate]:
        """The coalescent may spend epochs on mimicking the DTWF. Drop them while the BIC falls."""
        best, least = rungs[-1], math.inf
        for epochs in range(len(rungs), 0, -1):
            now = memo.setdefault(f"{epochs} epochs, DTWF", {})
            candidate = yield from near_dtwf(now, self.model, rungs[epochs - 1])
            if (score := (yield from self._score(now, candidate, epochs))) >= least:
                break
            best, least = candidate, score
            if self.request.epochs:
                break
        return best

    def _score(self, memo: Memo, candidate: Candidate, epochs: int) -> Sweep[float]:
        (optimum, correction), data = candidate.settled, self.model.observation.data
        parameters = float(len(optimum.values))
        if len(data.resamples):
            problem = self.model.problem(candidate.family, candidate.space, correction)
            errors = yield from uncertainty(memo.setdefault("score", {}), problem, optimum.values)
            parameters *= max(errors.widening, 1.0)
        score = parameters * math.log(max(data.segregating_sites, math.e))
        score -= 2 * optimum.log_likelihood
        self.tried.append((epochs, correction is not None, optimum.log_likelihood, score))
        return score

    def _constant(self) -> Floats:
        """The likeliest size on a grid."""
        family = Stepwise([SIZE_BOUNDS[0]], [])
        problem = self.model.problem(family, space := self.model.space(family), None)
        tables = (problem.expected(np.append(size, space.start[1:])) for size in _SIZES_TRIED)
        return _SIZES_TRIED[[np.argmin([problem.likelihood.shortfall(one) for one in tables])]]

    def _split(self, below: Candidate, epochs: int) -> list[Floats]:
        """The rung below, with one more change of size. The starts share out the times for it."""
        values, count = below.starts[0].values, self.request.starts
        sizes, times = values[: epochs - 1], values[epochs - 1 : 2 * epochs - 3]
        # From when the sample's first lineages meet, to when its last ones do.
        earliest = max(2 * sizes.min() / self.model.n, 2 * TIME_BOUNDS[0])
        latest = min(max(2 * sizes[-1], *(2 * times), 10 * earliest), TIME_BOUNDS[1] / 2)
        earliest = min(earliest, latest / 10)
        random, starts = np.random.default_rng([self.request.seed, epochs]), []
        for share in (np.arange(count) + random.random(count)) / count:
            time = earliest * (latest / earliest) ** share
            while np.any(np.abs(np.log(times / time)) < 2 * ORDER_GAP):
                time *= 1 + 4 * ORDER_GAP
            place = times.searchsorted(time)
            starts.append(
                np.append(np.insert(sizes, place, sizes[place]), np.insert(times, place, time))
            )
        return starts
