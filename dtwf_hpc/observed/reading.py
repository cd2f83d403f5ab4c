"""From a file or a Python object to an `ObservedSpectrum`: read, project, fold and mask."""

import os
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dtwf_hpc.errors import InputError
from dtwf_hpc.observed import projection, resamples
from dtwf_hpc.observed.inputs import SPECTRUM_INPUTS
from dtwf_hpc.observed.readers.files import read_file
from dtwf_hpc.observed.readers.hints import Hints, Reading
from dtwf_hpc.observed.readers.objects import read_object
from dtwf_hpc.observed.spectrum import ObservedSpectrum
from dtwf_hpc.text.messages import located


def read_observed(
    data: Any,
    *,
    n: int | None = None,
    folding: str | None = None,
    several_rows: str | None = None,
    project: int | None = None,
    fold: bool = False,
    min_count: int | None = None,
    max_count: int | None = None,
    bootstraps: Any = (),
) -> ObservedSpectrum:
    """Read the observed spectrum of one population. Its ``describe()`` says how it was read.

    The data are read, projected, folded, and cut to the counts asked for, in that order.

    Args:
        data: The path of a file in any layout of the manual; an array of sites at the counts 0 to
            n; a ``Spectrum`` of dadi or moments; a dictionary of columns or a data frame; or an
            `ObservedSpectrum`.
        n: The size of the sample in haploid genomes, where the data don't give it.
        folding: ``"folded"`` or ``"unfolded"``: what the data already are, where they don't say
            or are wrong.
        several_rows: ``"add"`` if the rows are blocks of the genome, or ``"resamples"``.
        project: Project down to this many genomes.
        fold: Fold onto the minor allele.
        min_count: Leave out the counts below this one. 0 keeps the monomorphic sites.
        max_count: Leave out the counts above this one.
        bootstraps: Resampled spectra, in any form that ``data`` takes, or a folder or a pattern
            of files. They are treated as the data are.

    Raises:
        InputError: The data are ambiguous, malformed, empty, or of several populations.

    >>> read_observed([0, 60, 30, 20, 0], project=2).pooled()
    array([60.])
    """
    shaping = _Shaping(
        **_checked(project=project, fold=fold, min_count=min_count, max_count=max_count)
    )
    layout = _checked(n=n, folding=folding, several_rows=several_rows)
    hints = Hints(**layout, project=shaping.project, max_count=shaping.max_count)
    with _naming(data):
        reading = _read(data, hints)
        spectrum = shaping.applied_to(reading)
        _check_not_empty(spectrum, reading.spectrum)
    if not (sources := resamples.sources_of(bootstraps)):
        return spectrum
    if len(spectrum.resamples):
        raise InputError("The data already hold resamples. Leave --bootstraps out.")
    # A file of blocks has its resamples in files of blocks. Otherwise every row is a resample.
    adds_rows = hints.several_rows == "add" and len(sources) > 1
    hints = replace(
        hints, several_rows="add" if adds_rows else "resamples", original=reading.spectrum
    )
    parts = []
    for number, source in enumerate(sources, 1):
        with located(f"Resample {source if isinstance(source, Path) else number}"):
            whole = Reading(_read(source, hints).spectrum, True, True)
            parts.append(resamples.aligned(spectrum, shaping.applied_to(whole)))
            _check_not_empty(parts[-1], whole.spectrum)
    return resamples.with_resamples(spectrum, parts)


@dataclass(frozen=True)
class _Shaping:
    project: int | None
    fold: bool
    min_count: int | None
    max_count: int | None

    def __post_init__(self) -> None:
        if self.max_count is not None and self.max_count < (self.min_count or 0):
            raise InputError("--min-count is above --max-count, which leaves no count. Swap them.")

    def applied_to(self, reading: Reading) -> ObservedSpectrum:
        data = reading.spectrum
        if self.project:
            data = projection.project(data, self.project)
        if self.fold and not data.folded:
            if reading.trusts_count_zero and data.has_count_zero and not data.in_use[-1]:
                data = data.noting("Count 0 is left out, since folding it needs count n too.")
            data = data.fold().noting("Folded onto the minor allele.")
        lowest, highest = self.min_count, self.max_count
        if lowest is None and not reading.trusts_count_zero:
            lowest = 1
            if (data.entry_count == 0).any():
                data = data.noting(
                    "Count 0 is left out. If it holds all the monomorphic sites, --min-count 0 "
                    "keeps it."
                )
        if highest != data.n and not reading.trusts_count_n:
            highest = data.n - 1 if highest is None else min(highest, data.n - 1)
        return data if lowest is None and highest is None else data.between(lowest, highest)


def _checked(**settings: object) -> dict[str, Any]:
    return {key: SPECTRUM_INPUTS[key].checked(key, value) for key, value in settings.items()}


def _naming(source: Any) -> AbstractContextManager[None]:
    return located(os.fspath(source)) if isinstance(source, str | os.PathLike) else nullcontext()


def _read(source: Any, hints: Hints) -> Reading:
    if not isinstance(source, str | os.PathLike):
        return read_object(source, hints)
    reading = read_file(Path(source), hints)
    return replace(reading, spectrum=replace(reading.spectrum, name=Path(source).name))


def _check_not_empty(shaped: ObservedSpectrum, read: ObservedSpectrum) -> None:
    """Genes with no allele at all are still data: they have rates, and count 0."""
    if shaped.segregating_sites > 0:
        return
    if shaped.mutation_rate is not None and shaped.has_count_zero and shaped.entry_sites.any():
        return
    if read.segregating_sites == 0:
        raise InputError(
            "The spectrum is empty: no site has an unmasked count from 1 to n - 1. Check the data."
        )
    raise InputError(
        "No segregating site is left at the counts in use. Check --min-count and --max-count. "
        "--fold needs both count a and count n - a, and --project every count that feeds a new one."
    )
