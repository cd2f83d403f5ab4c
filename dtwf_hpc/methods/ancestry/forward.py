"""The forward pass: the distribution of A_t, from the present backwards (the paper's equation 5).

    P(A_{t+1} = m') = sum_m P(A_t = m) p_{m,m'}

It gives the lineages over time, and the band method's windows. A *tally* is a running sum over the
generations of something's expected gain, such as branch length or k-mergers: the tallies' totals
solve equations 6 and 7. A *record* is one generation's window, mean, spread and tallies.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.methods.ancestry import costs as ancestry_costs
from dtwf_hpc.methods.ancestry.families import Families
from dtwf_hpc.methods.ancestry.forward_kernels import (
    TALLIES,
    push_lineages,
    visit_counts,
    write_record,
)
from dtwf_hpc.methods.ancestry.leaps import Leaps
from dtwf_hpc.methods.ancestry.losses import (
    FEW_LINEAGES,
    Losses,
    deepest_loss,
    smallest_sparse_size,
)
from dtwf_hpc.methods.ancestry.tally_kernels import fill_tallies, tally_count
from dtwf_hpc.numerics import costs
from dtwf_hpc.numerics.steps import (
    Block,
    Memo,
    RowStep,
    SoloStep,
    StopCheck,
    Sweep,
    generations_per_chunk,
)
from dtwf_hpc.numerics.tails import reach, tail_for, trimmed

# Squaring pays for runs of this many equal generations, if records are this far apart.
SHORTEST_LEAP = 20_000
_SHORTEST_GAP = 64
_RECORDS_PER_LEAP = 2048
# Every rank repeats a generation's set-up, which takes as long as this many counts.
FEWEST_SHARED_COUNTS = 1024
_NO_RECORDS: Integers = np.empty(0, dtype=np.int64)


class _Advance(NamedTuple):
    """The pass after some more ``generations``: ``chances`` start at ``fewest`` lineages."""

    generations: int
    fewest: int
    chances: Floats
    tallies: Floats
    records: Floats


def likely_parents(lineages: range, size: int, tail: float) -> range:
    """The numbers of parents, among ``size``, that these numbers of lineages can have.

    That is the mean number of occupied parents, give or take Bernstein's bound at ``tail``.
    """
    ends = []
    for count in lineages[0], lineages[-1]:
        rate = count / size
        mean = -size * math.expm1(count * math.log1p(-1 / size)) if size > 1 else 1
        variance = size * math.exp(-rate) * (-math.expm1(-rate) - rate * math.exp(-rate))
        margin = reach(1.1 * variance + 1, tail)
        ends += [mean - margin, mean + margin]
    return range(max(int(min(ends)), 1), min(int(max(ends)) + 1, lineages[-1], size) + 1)


@dataclass(frozen=True)
class ForwardPass:
    """The distribution of the ancestors of ``n`` genomes, at the generation that it has reached.

    Attributes:
        memo: All its progress. A new pass on the same memo carries on from there.
        max_k: The tallies count mergers of up to this many lineages; with 0, none.
    """

    memo: Memo
    population: GenerationSizes
    n: int
    max_k: int = 0

    def __post_init__(self) -> None:
        if not self.memo:
            tallies = np.zeros(tally_count(self.max_k))
            self.memo.update(generation=0, fewest=self.n, chances=np.ones(1), tallies=tallies)
            self.memo["records"] = self._record(self.n, np.ones(1), tallies)

    @property
    def generation(self) -> int:
        """The t that the pass has reached."""
        return int(self.memo["generation"])

    @property
    def window(self) -> range:
        """The numbers of lineages that the present generation of the pass can hold."""
        return range(self.memo["fewest"], self.memo["fewest"] + len(self.chances))

    @property
    def chances(self) -> Floats:
        """P(A_t = m) for each m of the window."""
        return np.asarray(self.memo["chances"])

    @property
    def tallies(self) -> Floats:
        """Sums over the generations so far. The rows are named in ``tally_kernels``."""
        return np.asarray(self.memo["tallies"])

    @property
    def records(self) -> Floats:
        """Generation 0, then each recorded one. The columns are named in ``forward_kernels``."""
        return np.asarray(self.memo["records"])

    def advance_to(self, last: int, recorded: Integers = _NO_RECORDS) -> Sweep[None]:
        """Go back to generation ``last``, with a record of each listed generation on the way."""
        while (now := self.generation) < last:
            start, stop = recorded.searchsorted((now, last), side="right")
            ahead = recorded[start:stop]
            run = int(min(self.population.run_stop(now + 1) - 1, last)) - now
            most = self.window[-1]
            far_apart = not len(ahead) or np.diff(ahead[:3], prepend=now).max() >= _SHORTEST_GAP
            if self.population.size_at(now + 1) < smallest_sparse_size(most):
                advance = yield from self._crowded_generation(now + 1 in ahead[:1])
            elif most <= FEW_LINEAGES and run >= SHORTEST_LEAP and far_apart:
                advance = yield self._leap_step(run, ahead[: _RECORDS_PER_LEAP + 1] - now)
            else:
                advance = yield self._sparse_step(last - now, run, ahead)
            self.memo.update(
                generation=now + advance.generations,
                fewest=advance.fewest,
                chances=advance.chances,
                tallies=advance.tallies,
                records=np.concatenate((self.records, advance.records)),
            )

    def totals(self) -> Sweep[Floats]:
        """The tallies over all time. The endless epoch is a triangular solve, as in equation 7."""
        size = int(self.population.size[-1])
        yield from self.advance_to(self.population.endless_from - 1)
        while size < smallest_sparse_size(self.window[-1]):
            yield from self.advance_to(self.generation + 1)

        def compute(_: StopCheck) -> Floats:
            visits = self._by_count()
            visit_counts(Losses.of(self.window[-1], size, self._tail).table(size)[0], visits)
            return self.tallies + self._tallied(range(len(visits)), size, visits)

        if "totals" not in self.memo:
            seconds = costs.STEP + self.window[-1] * 1e-6
            self.memo["totals"] = yield SoloStep(
                label="oldest epoch", seconds=seconds, compute=compute
            )
        return np.asarray(self.memo["totals"])

    @property
    def _tail(self) -> float:
        return tail_for(self.population)

    @property
    def _label(self) -> str:
        return f"lineages, generation {self.generation:,}"

    def _by_count(self) -> Floats:
        """The chances, indexed by the number of lineages."""
        return np.concatenate((np.zeros(self.window.start), self.chances))

    def _record(self, fewest: int, chances: Floats, tallies: Floats) -> Floats:
        record = np.empty((1, TALLIES + len(tallies)))
        write_record(fewest, chances, tallies, record[0])
        return record

    def _tallied(self, lineages: range, size: int, weights: Floats) -> Floats:
        """What each tally gains in ``weights[i]`` generations with ``lineages[i]`` lineages."""
        table = np.empty((len(self.tallies), len(lineages)))
        fill_tallies(lineages.start, lineages.stop, size, lineages.start, table)
        return table @ weights

    def _crowded_generation(self, recorded: bool) -> Sweep[_Advance]:
        """P(m') = Bin(m'; N, 1 - exp(-rate)) sum_m q(m | m') P(m) / Pois(m; N rate)."""
        window, size = self.window, self.population.size_at(self.generation + 1)
        mean = float(self.chances @ np.arange(window.start, window.stop))
        families = Families(mean, size, self._tail)
        tilted = self.chances / families.child_chances(window)
        parents = likely_parents(window, size, self._tail)

        def compute(block: Block) -> None:
            mine = parents[block.rows.start : block.rows.stop]
            sums = families.weighted_sums(mine, window, tilted, block.check_stop)
            block.out[:, 0] = sums * families.parent_chances(mine)

        gathered = yield RowStep(
            label=self._label,
            seconds=ancestry_costs.crowded_generation(len(parents), parents[-1], families.rate),
            rows=len(parents),
            compute=compute,
            smallest_block=FEWEST_SHARED_COUNTS,
            gathered=True,
        )
        fewest, chances = trimmed(parents.start, gathered[:, 0], self._tail)
        chances = chances / math.fsum(chances.tolist())
        tallies = self.tallies + self._tallied(window, size, self.chances)
        return _Advance(
            1, fewest, chances, tallies, self._record(fewest, chances, tallies)[:recorded]
        )

    def _sparse_step(self, limit: int, run: int, ahead: Integers) -> SoloStep:
        """Up to ``limit`` sparse generations, by the table of losses.

        The next ``run`` of them have one size. ``ahead`` lists those that are to be recorded.
        """
        now, most = self.generation, self.window[-1]
        depth = deepest_loss(most, self.population.size_at(now + 1), self._tail)
        each = partial(
            ancestry_costs.sparse_generation,
            len(self.window) + depth,
            depth,
            self.max_k,
        )
        steady = min(run, generations_per_chunk(each(varying=False)))
        mixed = generations_per_chunk(each(varying=True))
        # The window and the depth shrink with time, so a chunk at most doubles the time.
        length = min(max(steady, mixed), limit, max(now, 256))
        sizes = self.population.sizes(now + 1, now + 1 + length)
        crowded = sizes < smallest_sparse_size(most)
        sizes = sizes[: crowded.argmax()] if crowded.any() else sizes
        record_after = ahead[: ahead.searchsorted(now + len(sizes), side="right")] - now

        def compute(_: StopCheck) -> _Advance:
            losses = Losses.of(most, int(sizes.min()), self._tail)
            chances, tallies = self._by_count(), self.tallies.copy()
            records = np.empty((len(record_after), self.records.shape[1]))
            start, stop = push_lineages(
                chances,
                self.window.start,
                sizes,
                losses.stirling,
                losses.scale,
                self._tail,
                record_after,
                tallies,
                records,
            )
            return _Advance(len(sizes), start, chances[start:stop], tallies, records)

        seconds = costs.STEP + len(sizes) * each(varying=len(sizes) > run)
        return SoloStep(label=self._label, seconds=seconds, compute=compute)

    def _leap_step(self, run: int, ahead: Integers) -> SoloStep:
        """Cross ``run`` equal generations by `Leaps`. ``ahead`` counts from the present one."""
        if len(ahead) > _RECORDS_PER_LEAP:
            run = min(run, int(ahead[-1]))
        stops = ahead[ahead <= run].tolist()

        def compute(_: StopCheck) -> _Advance:
            size = self.population.size_at(self.generation + 1)
            chances, tallies = self._by_count(), self.tallies.copy()
            leaps = Leaps(self.window[-1], size, len(tallies), self._tail)
            records, reached = [self.records[:0]], 0
            for stop in stops:
                leaps.advance(chances, tallies, stop - reached)
                records.append(self._record(*trimmed(0, chances, self._tail), tallies))
                reached = stop
            leaps.advance(chances, tallies, run - reached)
            return _Advance(run, *trimmed(0, chances, self._tail), tallies, np.concatenate(records))

        seconds = costs.chain_squaring(self.window[-1], run) + len(stops) * 3e-5
        return SoloStep(label=self._label, seconds=seconds, compute=compute)
