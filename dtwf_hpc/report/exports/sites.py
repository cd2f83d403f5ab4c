"""A spectrum as it is exported: folded or not, and with or without expected sites."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

from dtwf_hpc.arrays import Floats
from dtwf_hpc.results.spectrum import Spectrum

Columns: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class SiteOptions:
    fold: bool = False
    theta: float | None = None
    mutation_rate: float | None = None
    length: float | None = None

    @property
    def scale(self) -> dict[str, float]:
        """The given ones of theta, mutation_rate and length."""
        given = {"theta": self.theta, "mutation_rate": self.mutation_rate, "length": self.length}
        return {name: value for name, value in given.items() if value is not None}

    def expected_sites(self, spectrum: Spectrum) -> Floats:
        return spectrum.expected_sites(folded=self.fold, **self.scale)

    def columns(self, spectrum: Spectrum) -> Columns:
        lengths = spectrum.folded() if self.fold else spectrum.branch_length
        columns: Columns = {
            "minor_count" if self.fold else "count": spectrum.count[: len(lengths)],
            "branch_length": lengths,
            "proportion": lengths / spectrum.total_branch_length,
        }
        if self.scale:
            columns["expected_sites"] = self.expected_sites(spectrum)
        return columns
