"""Tables that give the sites at each count: in one column, or in a column for each class."""

from dataclasses import replace

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.demography.limits import MAX_SAMPLE_SIZE
from dtwf_hpc.errors import InputError
from dtwf_hpc.observed.limits import MAX_SITES
from dtwf_hpc.observed.readers.classes import classes_of
from dtwf_hpc.observed.readers.columns import Column, Table
from dtwf_hpc.observed.readers.folding import decide_folding
from dtwf_hpc.observed.readers.header import MINOR_COUNT, Roles, key_of, roles_of
from dtwf_hpc.observed.readers.hints import Hints, Reading
from dtwf_hpc.observed.readers.variants import read_variants
from dtwf_hpc.observed.spectrum import Booleans, ObservedSpectrum
from dtwf_hpc.text.messages import excerpt, listing


def read_table(table: Table, hints: Hints) -> Reading:
    """Any table with named columns."""
    roles = roles_of(table)
    reading = (
        _read_counts(table, roles, hints) if roles.sites else read_variants(table, roles, hints)
    )
    if not roles.ignored:
        return reading
    note = f"Columns not used: {listing([column.name for column in roles.ignored], 6)}."
    return replace(reading, spectrum=reading.spectrum.noting(note))


def _read_counts(table: Table, roles: Roles, hints: Hints) -> Reading:
    table = table.keeping([*roles.sites, roles.rate, roles.count])
    values = table.numbers(roles.count, whole=True)
    is_count = (values >= 0) & (values <= MAX_SAMPLE_SIZE) & (values == np.floor(values))
    table.require(roles.count, is_count, "An allele count is a whole number, and not negative.")
    counts = values.astype(np.int64)
    sites = np.array([_sites(table, column) for column in roles.sites])
    n, notes = _sample_size(table, roles, counts, hints)
    table.require(roles.count, counts <= n, f"That is more than n = {n:,}. -n counts genomes.")
    classes = classes_of(table, roles)
    notes += _repeats(table, roles.count, classes.of_row * (n + 1) + counts, hints)
    if len(roles.sites) > 1:
        names = tuple(column.name for column in roles.sites)
        if len(set(names)) < len(names):
            raise InputError("Two columns have the same name. Name each class once.")
        entry_class = np.repeat(np.arange(len(names)), len(counts))
        layout = "a column of sites for each class"
    else:
        names, entry_class = classes.names, classes.of_row
        layout = f"the sites in '{excerpt(roles.sites[0].name)}'"
        if by := roles.labels or ([roles.rate] if roles.rate else []):
            layout += f", in classes by {listing([column.name for column in by], 6)}"
    known = _known_counts(n, counts, sites, hints)
    pooled = np.bincount(counts, sites.sum(axis=0), n + 1).astype(float)
    label = "folded" if key_of(roles.count.name) in MINOR_COUNT else None
    folded, why = decide_folding(pooled, known, label, hints)
    last = n // 2 if folded else n - 1
    if folded:
        known[last + 1 :] = False
    if not known[last]:
        notes.append(f"Counts above {np.flatnonzero(known).max(initial=0):,} are taken as unknown.")
    opening = f"Read as a table with the counts in '{excerpt(roles.count.name)}' and {layout}."
    spectrum = ObservedSpectrum.of_entries(
        entry_class,
        np.tile(counts, len(sites)),
        sites.ravel(),
        in_use=known,
        folded=folded,
        classes=names,
        mutation_rate=classes.mutation_rate,
        notes=[opening, *notes, why],
    )
    return Reading(spectrum, trusts_count_zero=bool(pooled[0]))


def _sites(table: Table, column: Column) -> Floats:
    sites = table.numbers(column)
    rule = f"A number of sites can't be negative, missing or above {MAX_SITES:.0e}. Correct it."
    table.require(column, (sites >= 0) & (sites <= MAX_SITES), rule)
    is_constant = len(column.cells) == 1 and len(sites) > 2 and sites[0] > 1
    if key_of(column.name) == "n" and is_constant:
        raise InputError(
            "The column 'n' is the same in every row. Name it AN if it is the size of the sample, "
            "or sites if it is the number of sites."
        )
    return sites


def _sample_size(
    table: Table, roles: Roles, counts: Integers, hints: Hints
) -> tuple[int, list[str]]:
    highest = int(counts.max())
    if roles.genomes:
        genomes = table.numbers(roles.genomes, whole=True)
        is_size = (genomes >= 2) & (genomes <= MAX_SAMPLE_SIZE) & (genomes == np.floor(genomes))
        rule = "A table of sites needs one whole sample size. Otherwise give a row to each variant."
        table.require(roles.genomes, is_size & (genomes == genomes[0]), rule)
        hints.check_n(int(genomes[0]))
        return int(genomes[0]), []
    if hints.expected_n:
        return hints.expected_n, []
    is_mushi = key_of(roles.count.name) == "samplefrequency"
    if is_mushi and np.array_equal(counts, np.arange(1, len(counts) + 1)):
        return highest + 1, ["As in mushi, n is one more than the last count (-n settles it)."]
    raise InputError(
        "The table doesn't give the size of the sample. Pass -n with the number of haploid "
        f"genomes. The highest count is {highest:,}."
    )


def _repeats(table: Table, count: Column, keys: Integers, hints: Hints) -> list[str]:
    """Rows of one class and count are added up, but only on request."""
    is_first = np.zeros(len(keys), dtype=bool)
    is_first[np.unique(keys, return_index=True)[1]] = True
    if hints.several_rows != "add":
        rule = (
            "An earlier row of its class has that count. Pass --several-rows add to add them up, "
            "or tell them apart in a column named class. Resamples need a file each."
        )
        table.require(count, is_first, rule)
    return [] if is_first.all() else ["Rows of the same class and count were added up."]


def _known_counts(n: int, counts: Integers, sites: Floats, hints: Hints) -> Booleans:
    """From the lowest listed count to the highest. Between them, a missing row has no sites.

    A table may stop because it was cut off, so later counts are unknown. Only one that is seen to
    leave out its empty rows can be extended with --max-count.
    """
    listed = np.flatnonzero(np.bincount(counts))
    lowest, highest = int(listed[0]), int(listed[-1])
    if sites.any(axis=0).all():
        if hints.original:
            lowest, highest = min(lowest, 1), max(highest, n - 1)
        elif hints.max_count and len(listed) <= highest - lowest:
            reaches_the_end = hints.project and hints.max_count >= hints.project - 1
            highest = max(highest, n - 1 if reaches_the_end else hints.max_count)
    known = np.zeros(n + 1, dtype=bool)
    known[lowest : highest + 1] = True
    return known
