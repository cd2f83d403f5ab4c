"""The observed spectrum: how many sites of each class have each allele count."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.errors import InputError
from dtwf_hpc.observed.limits import MAX_CELLS

if TYPE_CHECKING:
    from dtwf_hpc.storage.hdf5 import Tree

Booleans: TypeAlias = NDArray[np.bool_]
ONE_CLASS = ("all",)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ObservedSpectrum:
    """Numbers of sites by class and by allele count, in a sample of n genomes.

    Only *entries*, the pairs of a class and a count that have sites, are held: 18,000 genes with
    one count each, out of 250,000, are 18,000 entries. They are sorted by class and then by count,
    and all lie at counts in use. `table` gives the dense form. `read_observed` makes one from a
    file or an array; `of_entries` and `of_table` build one without any checks.

    Attributes:
        n: The size of the sample, in haploid genomes.
        folded: Whether counts are of the minor allele. Count a then holds the derived counts a and
            n - a, once each, and no count above n // 2 is in use.
        in_use: For each count from 0 to n, whether its sites are known: the opposite of dadi's
            mask. A count in use with no entry has no sites. All classes share it.
        classes: The name of each class.
        mutation_rate: Each class's rate per site and generation, if the data give them. In a table
            of genes, a whole gene is one site.
        entry_class: Each entry's index in ``classes``.
        entry_count: Each entry's allele count.
        entry_sites: Each entry's number of sites, which may be a fraction.
        resamples: The sites of each resampled data set, by resample and entry. It may have no rows.
            An entry may have sites in a resample alone.
        name: What titles call the data, such as the file's name.
        notes: Sentences on how the data were read.
    """

    n: int
    folded: bool
    in_use: Booleans
    classes: tuple[str, ...]
    mutation_rate: Floats | None
    entry_class: Integers
    entry_count: Integers
    entry_sites: Floats
    resamples: Floats
    name: str
    notes: tuple[str, ...]

    @classmethod
    def of_entries(
        cls,
        entry_class: Integers,
        entry_count: Integers,
        sites: Floats,
        *,
        in_use: Booleans,
        folded: bool = False,
        classes: Sequence[str] = ONE_CLASS,
        mutation_rate: ArrayLike | None = None,
        name: str = "data",
        notes: Sequence[str] = (),
    ) -> ObservedSpectrum:
        """Entries in any order. Repeats are added up, and those not in use or empty are dropped.

        ``sites`` has the data in its first row, and a resample in each further one.
        """
        n, layers = len(in_use) - 1, np.atleast_2d(sites)
        kept = in_use[entry_count] & layers.any(axis=0)
        keys, place = np.unique(
            entry_class[kept] * (n + 1) + entry_count[kept], return_inverse=True
        )
        summed = np.array([np.bincount(place, row[kept], len(keys)) for row in layers], dtype=float)
        return cls(
            n=n,
            folded=folded,
            in_use=in_use,
            classes=tuple(classes),
            mutation_rate=None if mutation_rate is None else np.array(mutation_rate, dtype=float),
            entry_class=keys // (n + 1),
            entry_count=keys % (n + 1),
            entry_sites=summed[0],
            resamples=summed[1:],
            name=name,
            notes=tuple(notes),
        )

    @classmethod
    def of_table(cls, sites: ArrayLike, *, in_use: Booleans, **details: Any) -> ObservedSpectrum:
        """From sites by class and count, from count 0 on. The keywords are as in `of_entries`."""
        table = np.atleast_2d(np.asarray(sites, dtype=float))
        row, count = np.nonzero(table)
        return cls.of_entries(row, count, table[row, count], in_use=in_use, **details)

    @property
    def counts(self) -> Integers:
        """The counts in use, increasing."""
        return np.flatnonzero(self.in_use)

    @property
    def has_count_zero(self) -> bool:
        """Whether the sites without the allele are known, and so each class's length."""
        return bool(self.in_use[0])

    @property
    def class_sites(self) -> Floats:
        """Each class's sites, over the counts in use."""
        return np.bincount(self.entry_class, self.entry_sites, len(self.classes)).astype(float)

    @property
    def segregating_sites(self) -> float:
        """The sites of all classes at the counts in use from 1 to n - 1."""
        return float(self.entry_sites[(self.entry_count > 0) & (self.entry_count < self.n)].sum())

    @property
    def layers(self) -> Floats:
        """The data and then the resamples, by entry."""
        return np.vstack([self.entry_sites, self.resamples])

    def pooled(self) -> Floats:
        """The sites of all classes together, at each of `counts`."""
        sites = np.bincount(self.entry_count, self.entry_sites, self.n + 1)
        return sites[self.in_use].astype(float)

    def table(self, resample: int | None = None) -> Floats:
        """The sites by class and by place in `counts`, of the data or of one resample."""
        counts = self.counts
        if len(self.classes) * len(counts) > MAX_CELLS:
            raise InputError(
                f"{self.name} has {len(self.classes):,} classes and {len(counts):,} counts, which "
                f"passes the limit of {MAX_CELLS:,} cells. Lower --max-count."
            )
        table = np.zeros((len(self.classes), len(counts)))
        sites = self.entry_sites if resample is None else self.resamples[resample]
        table[self.entry_class, np.searchsorted(counts, self.entry_count)] = sites
        return table

    def with_entries(
        self, entry_class: Integers, entry_count: Integers, sites: Floats, **changes: Any
    ) -> ObservedSpectrum:
        """The same classes with other entries. The keywords are those of `of_entries`."""
        names = "in_use", "folded", "classes", "mutation_rate", "name", "notes"
        details = {name: getattr(self, name) for name in names} | changes
        return self.of_entries(entry_class, entry_count, sites, **details)

    def noting(self, *sentences: str) -> ObservedSpectrum:
        return replace(self, notes=(*self.notes, *sentences))

    def fold(self) -> ObservedSpectrum:
        """Add count n - a to count a. The sum is in use only where both of them are."""
        if self.folded:
            return self
        in_use = self.in_use & self.in_use[::-1]
        in_use[self.n // 2 + 1 :] = False
        minor = np.minimum(self.entry_count, self.n - self.entry_count)
        return self.with_entries(self.entry_class, minor, self.layers, in_use=in_use, folded=True)

    def between(self, lowest: int | None = None, highest: int | None = None) -> ObservedSpectrum:
        """Only the counts from ``lowest`` to ``highest`` stay in use."""
        in_use = self.in_use.copy()
        if lowest is not None:
            in_use[:lowest] = False
        if highest is not None:
            in_use[highest + 1 :] = False
        return self.with_entries(self.entry_class, self.entry_count, self.layers, in_use=in_use)

    def describe(self) -> list[str]:
        """What the data are, and then how they were read."""
        facts = [f"n = {self.n:,}", "folded" if self.folded else "unfolded"]
        facts.append(f"{self.segregating_sites:,.0f} segregating sites")
        if len(self.classes) > 1:
            facts.append(f"{len(self.classes):,} classes")
        if self.mutation_rate is not None:
            facts.append("with mutation rates")
        if len(self.resamples):
            facts.append(f"{len(self.resamples):,} resamples")
        counts = self.counts
        span = f"{counts[0]:,} to {counts[-1]:,}" if len(counts) else "none"
        if len(counts) and (gaps := counts[-1] - counts[0] + 1 - len(counts)):
            span += f", but for {gaps:,} masked"
        return [f"Data: {self.name}, {', '.join(facts)}. Counts in use: {span}.", *self.notes]

    def __repr__(self) -> str:
        return f"<ObservedSpectrum. {self.describe()[0]}>"

    def difference_from(self, stored: ObservedSpectrum) -> str | None:
        """How stored data differ from these, if they do. Names of files and notes don't count."""
        if stored.n != self.n:
            return f"data with n = {stored.n:,}, not {self.n:,}"
        if stored.folded != self.folded:
            return "folded data" if stored.folded else "unfolded data"
        if not np.array_equal(stored.in_use, self.in_use):
            return "data with other counts in use"
        if stored.classes != self.classes or not _alike(stored.mutation_rate, self.mutation_rate):
            return "data with other classes or mutation rates"
        if len(stored.resamples) != len(self.resamples):
            return f"{len(stored.resamples):,} resamples, not {len(self.resamples):,}"
        entries = "entry_class", "entry_count", "entry_sites"
        if not all(_alike(getattr(stored, name), getattr(self, name)) for name in entries):
            return f"other data ({stored.name})"
        return None if _alike(stored.resamples, self.resamples) else "other resamples"

    def to_tree(self) -> Tree:
        arrays = "in_use", "mutation_rate", "entry_class", "entry_count", "entry_sites", "resamples"
        return {
            "sample_size": self.n,
            "folded": self.folded,
            "name": self.name,
            "classes": np.array(self.classes, dtype=str),
            "notes": np.array(self.notes, dtype=str),
            **{name: values for name in arrays if (values := getattr(self, name)) is not None},
        }

    @classmethod
    def from_tree(cls, tree: Tree) -> ObservedSpectrum:
        arrays = "in_use", "entry_class", "entry_count", "entry_sites", "resamples"
        return cls(
            n=int(tree["sample_size"]),
            folded=bool(tree["folded"]),
            name=tree["name"],
            classes=_texts(tree["classes"]),
            notes=_texts(tree["notes"]),
            mutation_rate=tree.get("mutation_rate"),
            **{name: tree[name] for name in arrays},
        )


def _alike(one: NDArray[Any] | None, other: NDArray[Any] | None) -> bool:
    """Equal but for rounding: a projection's last digits may differ between processors."""
    if one is None or other is None:
        return one is other
    return one.shape == other.shape and bool(np.allclose(one, other, rtol=1e-12, atol=0))


def _texts(stored: NDArray[Any]) -> tuple[str, ...]:
    return tuple(text.decode() if isinstance(text, bytes) else text for text in stored.tolist())
