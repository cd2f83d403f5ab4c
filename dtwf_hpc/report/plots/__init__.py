"""Pictures of results, of observed spectra and of population histories."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

from matplotlib.figure import Figure

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.errors import InputError
from dtwf_hpc.observed.spectrum import ObservedSpectrum
from dtwf_hpc.report.plots.histories import draw_histories
from dtwf_hpc.report.plots.observed import draw_observed
from dtwf_hpc.results.base import Result
from dtwf_hpc.storage.atomic import atomic_file, check_replaceable

__all__ = ["plot"]

_ENDINGS = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 150


def plot(
    items: Result
    | Demography
    | ObservedSpectrum
    | Iterable[Result | Demography | ObservedSpectrum],
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
) -> None:
    """Draw a result, a `Demography` or an `ObservedSpectrum`, or overlay several of one kind.

    The file is a .png, .svg or .pdf. It opens no window, and leaves pyplot and matplotlib's
    settings alone.

    Raises:
        InputError: The kinds differ, the ending is unknown, or the file exists and ``overwrite``
            is not set.
        StorageError: The file could not be written.

    >>> import dtwf_hpc, os, tempfile
    >>> spectra = [dtwf_hpc.sfs(model, n=200) for model in ("constant", "gravel")]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dtwf_hpc.plot(spectra, f"{folder}/spectra.png")
    ...     os.listdir(folder)
    ['spectra.png']
    """
    path = Path(path)
    if (ending := path.suffix.lower()) not in _ENDINGS:
        raise InputError(f"Can't draw to {path}. End the name in .png, .svg or .pdf.")
    check_replaceable(path, overwrite)
    figure = figure_of(list(items) if isinstance(items, Iterable) else [items])
    with atomic_file(path) as file:
        figure.savefig(file, format=ending[1:], dpi=_DOTS_PER_INCH)


def figure_of(items: list[Any]) -> Figure:
    kinds = list(dict.fromkeys(map(_kind, items)))
    if not kinds:
        raise InputError("There is nothing to draw. Give at least one result.")
    if len(kinds) > 1:
        raise InputError(f"Can't overlay {' and '.join(kinds)}. Draw each kind in its own plot.")
    if kinds == ["observed data"]:
        return draw_observed(items)
    return draw_histories(items) if kinds == ["model"] else cast(Result, items[0])._draw(items)


def _kind(item: object) -> str:
    if isinstance(item, Result):
        return item.quantity
    if isinstance(item, Demography):
        return "model"
    if isinstance(item, ObservedSpectrum):
        return "observed data"
    raise InputError(
        f"plot takes results, observed spectra or Demography objects, not a {type(item).__name__}. "
        "dtwf_hpc.load reads a result, and dtwf_hpc.read_observed reads data."
    )
