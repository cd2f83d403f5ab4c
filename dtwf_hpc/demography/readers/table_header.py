"""What the header of a table says: which column is which, and in what units."""

import re
from dataclasses import dataclass

from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt
from dtwf_hpc.text.tables import words

_GENERATIONS = {"generation", "generations", "gen", "gens"}
_YEARS = {"year", "years", "yr", "yrs", "ya", "kya", "ka", "kyr", "mya"}
_GENOMES = {"genomes", "haploid", "haploids", "haplotypes", "chromosomes", "2n", "2ne"}
# Ne usually counts diploids, but not always.
_INDIVIDUALS = {"individuals", "diploid", "diploids", "ne", "effective"}
_TIME = {"time", "times", "t"} | _GENERATIONS | _YEARS
_SIZE = {"size", "sizes", "n", "population", "pop", "popsize"} | _GENOMES | _INDIVIDUALS
# Any other word could change a column's meaning: 'end time', 'size (thousands)', 'log N'.
_FILLERS = {"in", "of", "number", "ago", "back", "before", "present", "bp"}
_LABELS = {
    *("note", "notes", "comment", "comments", "description", "label", "name", "event"),
    *("remark", "remarks", "epoch", "source", "id", "index", "unnamed 0"),
}


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and the positions of the two that matter."""

    names: list[str]
    time: int
    size: int

    @classmethod
    def of(cls, cells: list[str]) -> "Header | None":
        """The header that these cells make, or None if they name no time or no size."""
        times = [column for column, cell in enumerate(cells) if _is_named(cell, _TIME)]
        sizes = [column for column, cell in enumerate(cells) if _is_named(cell, _SIZE)]
        return cls(cells, times[0], sizes[0]) if times and sizes else None

    def check(self, title: str, ploidy: int | None) -> None:
        """Raise if a column, or the ``title`` above, says more than generations and genomes."""
        for column, name in enumerate(self.names):
            if name and column not in (self.time, self.size) and not _is_label(name):
                raise InputError(
                    f"The column '{excerpt(name)}' would be ignored. A table has one time and "
                    "one size: remove the column, or name it 'notes'."
                )
        time_words = set(words(self.names[self.time]))
        size_words = set(words(self.names[self.size]))
        title = " ".join(words(title))
        years_in_title = re.search(r"\b(in years|years ago|times? years|kya)\b", title)
        if time_words & _YEARS or (years_in_title and not time_words & _GENERATIONS):
            raise InputError(
                "The times seem to be in years. Divide them by the generation time, "
                "and name the column 'generations'."
            )
        if size_words & _GENOMES:
            if ploidy not in (None, 1):
                raise InputError("The size column counts genomes already. Leave out --ploidy.")
        elif ploidy is None and (size_words & _INDIVIDUALS or "diploid" in title):
            raise InputError(
                "The sizes seem to count individuals. Add --ploidy 2 if they are diploids, "
                "or --ploidy 1 if they are genomes."
            )


def _is_named(cell: str, vocabulary: set[str]) -> bool:
    telling = set(words(cell)) - _FILLERS
    return bool(telling) and telling <= vocabulary


def _is_label(name: str) -> bool:
    return " ".join(words(name)) in _LABELS
