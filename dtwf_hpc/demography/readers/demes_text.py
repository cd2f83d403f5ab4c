"""Demes YAML or JSON as a validated graph, through the demes library."""

from __future__ import annotations

import json
import re
import warnings
from typing import TYPE_CHECKING, Any

from dtwf_hpc.demography.limits import MAX_DEMES_FILE_BYTES, MAX_DEMES_JSON_BYTES
from dtwf_hpc.demography.readers.demes_limits import check_graph_size, check_yaml_size
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import ODD_SPACE, excerpt, odd_space_problem
from dtwf_hpc.text.tables import words

if TYPE_CHECKING:
    import demes

_DEMES_KEY = re.compile(r"""(?:^|[{,]) *["']?(?:demes|time_units)["']? *:""", re.MULTILINE)
_GENERATIONS = {"generation", "generations", "gen", "gens"}


def looks_like_demes(text: str) -> bool:
    """Whether the text has one of the keys that every Demes model has."""
    return _DEMES_KEY.search(ODD_SPACE.sub(" ", text)) is not None


def parse_demes(text: str) -> demes.Graph:
    """The graph that the text describes."""
    try:
        return _parse(text)
    except InputError:
        if (problem := odd_space_problem(text)) is None:
            raise
    # A fault that is still there with ordinary spaces is not theirs, and is reported first.
    _parse(ODD_SPACE.sub(" ", text))
    raise InputError(problem)


def check_time_units(time_units: object, generation_time: object) -> None:
    """Refuse another spelling of 'generations', which Demes takes for a unit such as years."""
    if not isinstance(time_units, str) or time_units == "generations" or generation_time == 1:
        return
    if set(words(time_units)) - {"ago", "in"} not in [{word} for word in _GENERATIONS]:
        return
    if generation_time is None:
        raise InputError(f"time_units is '{excerpt(time_units)}'. Write exactly 'generations'.")
    raise InputError(
        f"time_units is '{excerpt(time_units)}', not exactly 'generations', so Demes would divide "
        f"every time by the generation_time of {excerpt(str(generation_time))}. If the times count "
        "generations, write 'generations' and remove generation_time. Otherwise write 'years'."
    )


def _parse(text: str) -> demes.Graph:
    import demes

    try:
        # The warnings are about YAML style and the order of pulses, which never matter here.
        with warnings.catch_warnings(action="ignore"):
            document = _load_document(text)
            check_graph_size(document)
            check_time_units(document.get("time_units"), document.get("generation_time"))
            return demes.Graph.fromdict(document)
    except InputError:
        raise
    # The libraries have no one exception for a bad document: they let through whatever it causes.
    except Exception as error:
        raise InputError(_explanation(error)) from None


def _load_document(text: str) -> dict[str, Any]:
    import demes

    is_json = _is_json(text)
    if len(text) > (MAX_DEMES_JSON_BYTES if is_json else MAX_DEMES_FILE_BYTES):
        raise InputError(
            f"The file passes the limit of {MAX_DEMES_FILE_BYTES // 2**20} MiB for Demes in YAML, "
            f"or {MAX_DEMES_JSON_BYTES // 2**20} MiB in JSON. Remove metadata, or use JSON."
        )
    if not is_json:
        check_yaml_size(text)
    if not looks_like_demes(text):
        raise InputError("This is not a Demes model. Give it the keys 'time_units' and 'demes'.")
    document = demes.loads_asdict(text, format="json" if is_json else "yaml")
    _check_values({key: value for key, value in document.items() if key != "metadata"})
    return {key: _without_aliases(value) for key, value in document.items()}


def _is_json(text: str) -> bool:
    try:
        json.loads(text, object_pairs_hook=_refuse_repeated_keys)
    except json.JSONDecodeError:
        return False
    return True


def _refuse_repeated_keys(pairs: list[tuple[str, object]]) -> None:
    keys = set()
    for key, _ in pairs:
        if key in keys:
            raise InputError(f"The key '{excerpt(key)}' occurs twice in one object. Keep one.")
        keys.add(key)


def _check_values(value: object, key: object = None) -> None:
    """Refuse what the specification forbids but the library takes, such as true for 1."""
    if isinstance(value, bool):
        raise InputError(f"'{excerpt(str(key))}' can't be true or false. Correct its value.")
    if key == "proportions" and value == 0:
        raise InputError("A proportion is 0. Remove it, along with its source or ancestor.")
    if isinstance(value, dict):
        for inner_key, inner_value in value.items():
            _check_values(inner_value, inner_key)
    elif isinstance(value, list):
        for item in value:
            _check_values(item, key)


def _without_aliases(value: object) -> object:
    """The library empties each mapping as it reads it, so an alias would silently get defaults."""
    if isinstance(value, dict):
        return {key: _without_aliases(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_aliases(item) for item in value]
    return value


def _explanation(error: Exception) -> str:
    from ruamel.yaml.error import MarkedYAMLError

    if isinstance(error, MarkedYAMLError) and error.problem_mark is not None:
        problem = excerpt(str(error.problem), 120)
        return f"Line {error.problem_mark.line + 1}: Bad YAML or JSON ({problem}). Correct it."
    if isinstance(error, RecursionError):
        return "The model is nested too deeply. Check that it is a Demes model."
    if isinstance(error, KeyError) and error.args == ("demes",):
        return "The model has no 'demes'. List at least one."
    if isinstance(error, AttributeError):
        return (
            "A section has the wrong form. Write 'demes' and 'migrations' as lists of mappings, "
            "and 'defaults' as a mapping of mappings."
        )
    # The library names the place in one exception and the fault in its cause.
    reasons = [link for link in (error, error.__cause__) if link is not None]
    detail = ": ".join(excerpt(_message(reason), 160).strip(".: ") for reason in reasons)
    return f"Not a valid Demes model ({detail}). Correct it to fit the Demes specification."


def _message(error: BaseException) -> str:
    return error.args[0] if error.args and isinstance(error.args[0], str) else str(error)
