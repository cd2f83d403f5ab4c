"""With no start model: fit more and more epochs of constant size, and choose among them.

The choice has the least BIC = -2 log-likelihood + k log S, for S segregating sites and k
parameters. With resamples, k is multiplied by the mean factor by which linkage widens the
parameters' variances, as in the composite-likelihood BIC of Gao and Song (2010).

In a large sample the coalescent would spend epochs on mimicking the DTWF. So each rung is searched
under the coalescent times the DTWF's ratio to it, as measured on a lower rung.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.fit.candidates import Candidate, near_dtwf, searched
from dtwf_hpc.commands.fit.families import SIZE_BOUNDS, TIME_BOUNDS, Stepwise
from dtwf_hpc.commands.fit.model import Correction, SiteModel
from dtwf_hpc.commands.fit.settings import MOST_EPOCHS, FitRequest
from dtwf_hpc.inference.intervals import uncertainty
from dtwf_hpc.inference.parameters import ORDER_GAP
from dtwf_hpc.inference.scoring import climb
from dtwf_hpc.numerics.steps import Memo, Sweep

# The climb stops after this many rungs that bring no better BIC.
_PATIENCE = 2
_SIZES_TRIED = np.geomspace(*SIZE_BOUNDS, 30)


@dataclass
class Ladder:
    """``tried`` gains a row for each rung: its epochs, 1 if under the DTWF, log-likelihood, BIC."""

    request: FitRequest
    model: SiteModel
    tried: list[tuple[int, int, float, float]] = field(default_factory=list)

    def choose(self, memo: Memo) -> Sweep[Candidate]:
        """Each rung starts from the one below. Only one that may be chosen is taken to the DTWF."""
        rungs, scores, wanted = list[Candidate](), list[float](), self.request.epochs
        ratio: Correction | None = None
        for epochs in range(1, (wanted or MOST_EPOCHS) + 1):
            now, below = memo.setdefault(f"{epochs} epochs", {}), rungs[-1] if rungs else None
            starts = self._split(below, epochs) if below else [self._constant()]
            rung = yield from self._search(now.setdefault("search", {}), starts, below, ratio)
            score = yield from self._score(now.setdefault("score", {}), rung)
            may_be_chosen = epochs == wanted or score < min(scores, default=math.inf)
            if under_dtwf := self.request.theory == "dtwf" and may_be_chosen:
                rung = yield from near_dtwf(now.setdefault("near", {}), self.model, rung)
                score = yield from self._score(now.setdefault("near score", {}), rung)
                ratio = rung.settled.correction and rung.settled.correction.without_slopes()
            rungs.append(rung)
            scores.append(score)
            self.tried.append((epochs, under_dtwf, rung.settled.optimum.log_likelihood, score))
            if not wanted and epochs - (np.argmin(scores) + 1) >= _PATIENCE:
                break
        if wanted:
            return rungs[-1]
        return (yield from self._prune(memo, rungs[int(np.argmin(scores))], min(scores)))

    def coalescent_estimate(self, memo: Memo, chosen: Candidate) -> Sweep[Floats]:
        """The optimum nearest to the chosen fit, so that its epochs stand for the same ones."""
        values = chosen.settled.optimum.values
        if self.request.theory == "coalescent":
            return values
        problem = self.model.problem(chosen.family, self.model.space(chosen.family), None)
        return (yield from climb(memo, problem, values, "coalescent")).values

    def _prune(self, memo: Memo, best: Candidate, least: float) -> Sweep[Candidate]:
        """A lower rung may have missed its optimum. Drop an epoch while that lowers the BIC."""
        under_dtwf = self.request.theory == "dtwf"
        for epochs in range(len(best.family.parameters) // 2, 1, -1):
            now, (optimum, ratio) = memo.setdefault(f"back to {epochs} epochs", {}), best.settled
            changes = optimum.values[: len(best.family.parameters)]
            starts = [
                np.delete(changes, [epoch, epochs + 1 + min(epoch, epochs - 1)])
                for epoch in range(epochs + 1)
            ]
            ratio = ratio and ratio.without_slopes()
            rung = yield from self._search(now.setdefault("search", {}), starts, best, ratio)
            score = yield from self._score(now.setdefault("score", {}), rung)
            if under_dtwf and score < least:
                rung = yield from near_dtwf(now.setdefault("near", {}), self.model, rung)
                score = yield from self._score(now.setdefault("near score", {}), rung)
            if score >= least:
                break
            # These starts are meant to differ, so the earlier ones tell whether starts agree.
            best, least = replace(rung, starts=best.starts), score
            self.tried.append((epochs, under_dtwf, rung.settled.optimum.log_likelihood, score))
        return best

    def _search(
        self, memo: Memo, starts: list[Floats], last: Candidate | None, ratio: Correction | None
    ) -> Sweep[Candidate]:
        """``starts`` hold sizes and times. The other parameters start where ``last`` has them."""
        epochs = (len(starts[0]) + 1) // 2
        family = Stepwise(starts[0][:epochs].tolist(), starts[0][epochs:].tolist())
        space = self.model.space(family)
        others = space.start[len(family.parameters) :]
        if last is not None:
            others = last.settled.optimum.values[len(last.family.parameters) :]
        if self.request.theory == "dtwf":
            space = space.with_bounds(family.bounds_for_sample(self.model.n))
        starts = [np.append(start, others).clip(*space.bounds) for start in starts]
        label = f"{epochs} epoch{'s' * (epochs > 1)}"
        return searched(memo, self.model, family, space, starts, label, ratio)

    def _score(self, memo: Memo, candidate: Candidate) -> Sweep[float]:
        (optimum, correction), data = candidate.settled, self.model.observation.data
        parameters = float(len(optimum.values))
        if len(data.resamples):
            problem = self.model.problem(candidate.family, candidate.space, correction)
            errors = yield from uncertainty(memo, problem, optimum.values)
            parameters *= max(errors.widening, 1.0)
        penalty = parameters * math.log(max(data.segregating_sites, math.e))
        return penalty - 2 * optimum.log_likelihood

    def _constant(self) -> Floats:
        """The likeliest size on a grid."""
        family = Stepwise([SIZE_BOUNDS[0]], [])
        problem = self.model.problem(family, space := self.model.space(family), None)
        tables = (problem.expected(np.append(size, space.start[1:])) for size in _SIZES_TRIED)
        return _SIZES_TRIED[[np.argmin([problem.likelihood.shortfall(one) for one in tables])]]

    def _split(self, below: Candidate, epochs: int) -> list[Floats]:
        """The rung below, with one more change of size. The starts share out the times for it."""
        values, count = below.settled.optimum.values, self.request.starts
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
