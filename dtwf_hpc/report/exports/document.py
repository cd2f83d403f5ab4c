"""JSON: the whole result, laid out like its HDF5 file. What is not finite is null."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from dtwf_hpc.report.exports.digits import joined, numerals
from dtwf_hpc.report.exports.sites import SiteOptions
from dtwf_hpc.results.base import Result
from dtwf_hpc.results.spectrum import Spectrum
from dtwf_hpc.storage.hdf5 import FORMAT_VERSION, Measured, Tree

_SITE_UNITS = {
    "minor_count": "copies of the minor allele",
    "proportion": "fraction of segregating sites",
    "expected_sites": "sites",
}


def json_text(result: Result, options: SiteOptions) -> Iterator[str]:
    yield from _encoded(_document(result, options), "")
    yield "\n"


def _document(result: Result, options: SiteOptions) -> Tree:
    units = result._units()
    arrays = {name: getattr(result, name) for name in units}
    request = result.request.to_tree()
    settings = {name: value for name, value in request["settings"].items() if value is not None}
    if isinstance(result, Spectrum):
        arrays = options.columns(result) | {"total_branch_length": result.total_branch_length}
        units |= _SITE_UNITS
        settings["fold"] = bool(options.fold)
        settings |= {name: float(value) for name, value in options.scale.items()}
    history = request["demography"]
    measured = {name: one.units for name, one in history.items() if isinstance(one, Measured)}
    return {
        "format_version": FORMAT_VERSION,
        "sample_size": result.sample_size,
        "settings": settings,
        "demography": history,
        "provenance": asdict(result.provenance),
        "units": {"demography": measured, result.quantity: {name: units[name] for name in arrays}},
        result.quantity: arrays,
    }


def _encoded(value: Any, indent: str) -> Iterator[str]:
    """Unlike `json.dump`, this keeps an array on one line, and never holds all of it as text."""
    if isinstance(value, Measured):
        value = np.asarray(value.values)
    if isinstance(value, dict):
        for index, (name, member) in enumerate(value.items()):
            yield f"{',' if index else '{'}\n{indent}  {json.dumps(name)}: "
            yield from _encoded(member, indent + "  ")
        yield f"\n{indent}}}"
    elif isinstance(value, float):
        yield from numerals(np.array([value]), "null")
    elif not isinstance(value, np.ndarray):
        yield json.dumps(value)
    elif value.dtype.kind == "S":
        yield json.dumps(value.astype(str).tolist())
    elif value.ndim == 1:
        yield "["
        yield from joined(value, ", ", "null")
        yield "]"
    else:
        yield "["
        for index, row in enumerate(value):
            yield ", " if index else ""
            yield from _encoded(row, indent)
        yield "]"
