"""What each column of a table holds, from its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dtwf_hpc.errors import InputError
from dtwf_hpc.observed.readers.columns import Column, Table
from dtwf_hpc.observed.readers.hints import several_populations
from dtwf_hpc.text.messages import excerpt, listing
from dtwf_hpc.text.numerals import is_cell_number

# Names as `key_of` gives them. Where a table has several, the earlier one counts.
MINOR_COUNT = "minorcount", "minorallelecount", "mac"
COUNT = (
    *("ac", "allelecount", "derivedcount", "derivedallelecount", "dac", *MINOR_COUNT),
    *("samplefrequency", "copies", "count", "counts"),
)
SITES = (
    *("sites", "nsites", "numsites", "numberofsites", "observedsites", "observed", "expectedsites"),
    *(
        "numberofsnps",
        "numberofvariants",
        "snps",
        "nsnps",
        "variants",
        "nvariants",
        "sfs",
        "count",
        "counts",
        "n",
    ),
)
_VARIANT_COUNT = "ac", "dac", "mac"
_RATE = "mutationrate", "mu", "rate", "u"
_GENOMES = "an", "allelenumber", "samplesize"
_CLASS = (
    *("class", "gene", "geneid", "genename", "symbol", "transcript", "type", "mutationtype"),
    *("context", "refcontext", "altcontext", "methylationlevel", "methylation"),
    *("category", "annotation", "consequence"),
)
# These tell classes apart in a spectrum, but only describe a variant in a list of variants.
_ALLELE = "ref", "alt"
_VARIANT = "chrom", "chr", "chromosome", "pos", "position", "id", "variant", *_ALLELE
_POPULATION = "population", "pop", "deme"
# Beside a column for each class, these would be read as more classes.
_NOT_SITES = "total", "sum", "proportion", "share", "percent", "frequency", "freq", "af"


def key_of(name: str) -> str:
    """A column's name without case, punctuation, units or the marks of bcftools.

    >>> [key_of(name) for name in ("Mutation rate (per site)", "# [3]INFO/AC", "n_sites")]
    ['mutationrate', 'ac', 'nsites']
    """
    if re.fullmatch(r"[ACGT][\W_]+[ACGT]", name):  # The class A>C is not the count AC.
        return name
    return re.sub(r"\[[^\]]*\]|\([^)]*\)|info/|[\W_]", "", name.lower())


def is_header(names: list[str]) -> bool:
    keys = [key_of(name) for name in names if name]
    return any(key in COUNT for key in keys)


@dataclass(frozen=True)
class Roles:
    """The columns by what they hold.

    ``sites`` is one column, or one for each class, or none where each row is one site.
    ``lists_variants`` says that the names leave no doubt that a row is a variant.
    """

    count: Column
    sites: list[Column]
    labels: list[Column]
    rate: Column | None
    genomes: Column | None
    ignored: list[Column]
    lists_variants: bool = False


def roles_of(table: Table) -> Roles:
    named = [(key_of(column.name), column) for column in table.columns if column.name]
    left = [column for _, column in named]

    def take(keys: Sequence[str]) -> Column | None:
        for key in keys:
            found = [column for own, column in named if own == key and column in left]
            if len(found) > 1:
                raise InputError(f"Two columns are named '{excerpt(found[0].name)}'. Keep one.")
            if found:
                left.remove(found[0])
                return found[0]
        return None

    if (count := take(COUNT)) is None:
        raise no_count_column([column.name for column in left])
    if (population := take(_POPULATION)) and len(population.cells) > 1:
        raise InputError(
            f"The table holds several populations ({listing(population.cells, 3)}). "
            "Keep the rows of one."
        )
    sites, rate, genomes = take(SITES), take(_RATE), take(_GENOMES)
    label_keys = (*_CLASS, *_ALLELE) if sites else _CLASS
    labels = [column for key, column in named if key in label_keys]
    left = [column for column in left if column not in labels]
    has_positions = any(key in _VARIANT for key, _ in named)
    if sites:
        _check_one_count(count, left)
        return Roles(count, [sites], labels, rate, genomes, left)
    if rate or genomes or labels or has_positions or not left:
        is_plain_ac = key_of(count.name) in _VARIANT_COUNT and not left
        lists_variants = has_positions or is_plain_ac or (genomes is not None)
        return Roles(count, [], labels, rate, genomes, left, lists_variants)
    if any(key == "branchlength" for key, _ in named):
        raise InputError("The table holds branch lengths, not sites. Export it with --theta.")
    _check_one_count(count, left)
    classes = [column for column in left if _may_hold_sites(column)]
    if not classes:
        raise InputError("No column holds numbers of sites. Name that column sites.")
    return Roles(count, classes, [], None, None, [one for one in left if one not in classes])


def _may_hold_sites(column: Column) -> bool:
    """A column of words alone is a remark. One with some numbers must have only numbers."""
    is_remark = any(column.cells) and not any(map(is_cell_number, column.cells))
    return not is_remark and key_of(column.name) not in _NOT_SITES


def no_count_column(names: Sequence[str]) -> InputError:
    if len(counts := [name for name in names if _is_count_of_a_population(name)]) > 1:
        return several_populations(f"it has the columns {listing(counts, 3)}")
    return InputError(
        f"No column of allele counts was found among: {listing(names, 6)}. Give the table a header "
        "with the columns count and sites, or AC and AN for variants."
    )


def _check_one_count(count: Column, others: list[Column]) -> None:
    if more := [column.name for column in others if _is_count_of_a_population(column.name)]:
        raise several_populations(f"it has the columns {listing([count.name, *more], 3)}")


def _is_count_of_a_population(name: str) -> bool:
    return re.fullmatch(r"(?:ac|count)(?:[_. ]\w+|\d+)", name.lower()) is not None
