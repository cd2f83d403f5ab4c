"""JSON: the whole result, laid out like its HDF5 file. What is not finite is null."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from dtwf_hpc.report.exports.digits import joined, numerals
from dtwf_hpc.results.base import Result
from dtwf_hpc.results.view import View
from dtwf_hpc.storage.hdf5 import FORMAT_VERSION, Measured, Tree


def json_text(result: Result, view: View) -> Iterator[str]:
    yield from _encoded(_document(result, view), "")
    yield "\n"


def _document(result: Result, view: View) -> Tree:
    arrays, units, view_settings = result._document(view)
    inputs = result.request.to_tree()
    settings = inputs.pop("settings") | view_settings
    input_units = {
        group: {name: one.units for name, one in members.items() if isinstance(one, Measured)}
        for group, members in inputs.items()
    }
    return {
        "format_version": FORMAT_VERSION,
        "sample_size": result.sample_size,
        "settings": settings,
        **inputs,
        "provenance": asdict(result.provenance),
        "units": {**input_units, result.quantity: {name: units[name] for name in arrays}},
        result.quantity: arrays,
    }


def _encoded(value: Any, indent: str) -> Iterator[str]:
    """Unlike `json.dump`, this keeps an array on one line, and never holds all of it as text."""
    if isinstance(value, Measured):
        value = np.asarray(value.values)
    if isinstance(value, dict) and value:
        for index, (name, member) in enumerate(value.items()):
            yield f"{',' if index else '{'}\n{indent}  {json.dumps(name)}: "
            yield from _encoded(member, indent + "  ")
        yield f"\n{indent}}}"
    elif isinstance(value, float):
        yield from numerals(np.array([value]), "null")
    elif not isinstance(value, np.ndarray):
        yield json.dumps(value)
    elif value.dtype.kind in "SUb":
        plain = value.astype(str) if value.dtype.kind == "S" else value
        yield json.dumps(plain.tolist())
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
