"""What every result has: its request, its provenance, and a file."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Annotated, ClassVar, Self, get_args, get_origin

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.errors import InputError
from dtwf_hpc.results.request import Request
from dtwf_hpc.storage.atomic import check_writable
from dtwf_hpc.storage.hdf5 import Measured, Tree, read_result_file, write_result_file


@dataclass(frozen=True)
class Provenance:
    """How a result was made. ``seconds`` adds up all the ``runs`` that it took."""

    version: str
    created: str
    libraries: str
    ranks: int
    threads: int
    runs: int
    seconds: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The base of `Spectrum`, `Lineages`, `Mergers` and `Comparison`."""

    quantity: ClassVar[str]
    request: Request
    provenance: Provenance

    @property
    def demography(self) -> Demography:
        """The population's history."""
        return self.request.demography

    @property
    def sample_size(self) -> int:
        """Haploid genomes in the sample; in a comparison, in the largest one."""
        return max(self.request.sample_sizes)

    @property
    def theory(self) -> str:
        """``dtwf``, ``coalescent`` or ``hybrid``."""
        return self.request.theory

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an HDF5 file. Any file but this same result is replaced only with ``overwrite``."""
        path = Path(path)
        check_writable(path)
        if path.exists() and not overwrite:
            check_same_request(path, self.request)
        datasets = {
            name: Measured(getattr(self, name), units) for name, units in self._units().items()
        }
        summary = {"sample_size": self.sample_size, "ranks": self.provenance.ranks}
        tree = {self.quantity: datasets, "provenance": asdict(self.provenance)}
        write_result_file(path, summary | self.request.to_tree() | tree)

    @classmethod
    def _units(cls) -> dict[str, str]:
        """The fields that are annotated with units are the file's datasets."""
        annotated = [field for field in fields(cls) if get_origin(field.type) is Annotated]
        return {field.name: get_args(field.type)[1] for field in annotated}

    @classmethod
    def _from_tree(cls, tree: Tree) -> Self:
        arrays = {name: tree[cls.quantity][name] for name in cls._units()}
        plain = {name: value if value.ndim else value.item() for name, value in arrays.items()}
        return cls(
            request=Request.from_tree(tree), provenance=Provenance(**tree["provenance"]), **plain
        )

    def _repr(self, details: str) -> str:
        kind, name = type(self).__name__, self.demography.name
        return f"<{kind} of {name!r}, n = {self.sample_size:,}: {details}>"


def check_same_request(path: Path, request: Request) -> None:
    """Refuse a file that is not the result of this request."""
    try:
        difference = request.difference_from(Request.from_tree(read_result_file(path)))
    except (InputError, KeyError, TypeError):
        problem = "exists, and is not a result that this dtwf-hpc can read"
    else:
        if difference is None:
            return
        problem = f"holds a different result: {difference}"
    raise InputError(f"{path} {problem}. Choose another output, or replace it with --overwrite.")
