"""What the header of a table says: which column is which, and in what units."""

import re
from dataclasses import dataclass

from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt
from dtwf_hpc.text.tables import words

GENERATIONS = {"generation", "generations", "gen", "gens"}
YEARS_IN_UNIT = {
    **dict.fromkeys(("year", "years", "yr", "yrs", "ya", "ybp"), 1),
    **dict.fromkeys(("kya", "ka", "kyr"), 1000),
    **dict.fromkeys(("mya", "myr"), 1_000_000),
}
GENOMES = {"genomes", "haploid", "haploids", "haplotypes", "chromosomes", "2n", "2ne"}
# Ne usually counts diploids, but not always.
INDIVIDUALS = {"individuals", "diploid", "diploids", "ne", "effective"}
TIME = {"time", "times", "t", *GENERATIONS, *YEARS_IN_UNIT}
SIZE = {"size", "sizes", "n", "population", "pop", "popsize", *GENOMES, *INDIVIDUALS}
# Any other word could change a column's meaning: 'end time', 'size (thousands)', 'log N'.
FILLERS = {"in", "of", "number", "ago", "back", "before", "present", "bp"}
_SIZE_QUALIFIERS = {"median", "mean", "estimate", "estimated", "own"}
_GROWTH = {"growth", "rate", "exponential", "per", "generation"}
_POPULATIONS = {
    *("pop", "population", "deme", "species", "group", "series", "sample", "replicate", "run"),
    *("model", "scenario", "pop id", "pop name", "population id", "population name"),
}
_LABELS = {
    *("note", "notes", "comment", "comments", "description", "label", "name", "event"),
    *("remark", "remarks", "epoch", "source", "id", "index", "unnamed 0"),
}


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and the positions of those that hold numbers."""

    names: list[str]
    time: int
    size: int
    growth: int | None = None

    @classmethod
    def of(cls, cells: list[str]) -> "Header | None":
        """The header that these cells make, or None if they name no time or no size."""
        times = [column for column, cell in enumerate(cells) if _names_time(cell)]
        sizes = [column for column, cell in enumerate(cells) if _names_size(cell)]
        rates = [column for column, cell in enumerate(cells) if _names_growth(cell)]
        if not (times and sizes):
            return None
        # A column called 'pop' is the size only if nothing else is, not even one of unknown units.
        size = min(sizes, key=lambda column: _phrase(cells[column]) in _POPULATIONS)
        if _phrase(cells[size]) in _POPULATIONS and any(
            SIZE & set(words(cell)) and not _is_text(cell) for cell in cells
        ):
            return None
        return cls(cells, times[0], size, rates[0] if rates else None)

    @property
    def number_columns(self) -> list[int]:
        return [self.time, self.size, *([] if self.growth is None else [self.growth])]

    @property
    def text_columns(self) -> list[int]:
        return [column for column in range(len(self.names)) if column not in self.number_columns]

    @property
    def unknown_names(self) -> list[str]:
        names = (self.names[column] for column in self.text_columns)
        return [name for name in names if name and not _is_text(name)]

    @property
    def gives_own_sizes(self) -> bool:
        """Whether row g is generation g's own size, rather than the size from time g backwards."""
        return "own" in words(self.names[self.size])

    def names_populations(self, column: int) -> bool:
        """Whether the column's name says that it tells populations apart."""
        return _phrase(self.names[column]) in _POPULATIONS

    def check_columns(self) -> None:
        """Raise if a column would be ignored, and might have changed the model."""
        for name in self.unknown_names:
            for is_alike, column in (_names_time, self.time), (_names_size, self.size):
                if is_alike(name):
                    raise InputError(
                        f"The columns '{excerpt(self.names[column])}' and '{excerpt(name)}' could "
                        f"each be the {'time' if column == self.time else 'size'}. Keep one."
                    )
            raise InputError(
                f"The column '{excerpt(name)}' has no known meaning. A table has a time, a size, "
                "and perhaps a growth_rate and a population. If the column is no part of the "
                "model, name it 'notes'; if it is, write the model in Demes."
            )
        if self.gives_own_sizes and self.growth is not None:
            raise InputError("A generation's own size has no growth rate. Drop the word 'own'.")

    def years_in_unit(self, title: str) -> int | None:
        """The years in one unit of the time column, or None if it counts generations."""
        named = set(words(self.names[self.time]))
        units = {YEARS_IN_UNIT[word] for word in named & YEARS_IN_UNIT.keys()}
        if len(units) + bool(named & GENERATIONS) > 1:
            raise InputError(
                f"The column '{excerpt(self.names[self.time])}' has two units. Keep one."
            )
        if not units:
            in_title = re.search(r"\b(in years|years ago|times? years|kya)\b", _phrase(title))
            if in_title and not named & GENERATIONS:
                raise InputError(
                    "The text above the table says that the times may be in years. Name their "
                    "column for its unit: 'years', 'kya' or 'generations'."
                )
            return None
        if self.gives_own_sizes:
            raise InputError("Own sizes go with generations, not years. Drop the word 'own'.")
        if self.growth is not None and "generation" not in words(self.names[self.growth]):
            raise InputError(
                "The times are in years, so the growth rate's unit is in doubt. Give it per "
                "generation, in a column named 'growth rate per generation'."
            )
        return units.pop()

    def lacks_ploidy(self, title: str, ploidy: int | None) -> bool:
        """Whether the sizes seem to count individuals, of a ploidy that wasn't given."""
        named = set(words(self.names[self.size]))
        if named & GENOMES:
            if ploidy not in (None, 1):
                raise InputError("The size column counts genomes already. Leave out --ploidy.")
            return False
        return ploidy is None and bool(named & INDIVIDUALS or "diploid" in _phrase(title))


def _names_time(cell: str) -> bool:
    telling = set(words(cell)) - FILLERS
    return bool(telling) and telling <= TIME


def _names_size(cell: str) -> bool:
    telling = set(words(cell)) - FILLERS - _SIZE_QUALIFIERS
    return bool(telling) and telling <= SIZE


def _names_growth(cell: str) -> bool:
    named = set(words(cell.lower().replace("growthrate", "growth rate")))
    return "growth" in named and named <= _GROWTH


def _is_text(name: str) -> bool:
    return _phrase(name) in _LABELS or _phrase(name) in _POPULATIONS


def _phrase(text: str) -> str:
    return " ".join(words(text))
