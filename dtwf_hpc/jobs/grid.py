"""From a table whose values may be lists to the settings of each of its tasks."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.jobs.document import as_number, as_switch, as_text

Settings: TypeAlias = dict[str, Any]

MOST_TASKS = 10_000
MODEL_KEYS = ("model", "size", "deme", "ploidy", "ignore-gene-flow")
COMMAND_KEYS = {
    "sfs": ("n", "theory", "switch", "method", "max-count"),
    "nlft": ("n", "theory", "generations", "distribution-at"),
    "mergers": ("n", "max-k"),
    "compare": ("n", "switch", "method", "max-count"),
}
GRID_KEYS = ("command", *MODEL_KEYS, *dict.fromkeys(itertools.chain(*COMMAND_KEYS.values())))
DEFAULTS = {"command": "sfs", "theory": "dtwf", "method": "auto", "ignore-gene-flow": False}
# These commands take the whole list in one computation.
_LISTS = {"compare": ("n", "switch"), "nlft": ("distribution-at",)}
_TEXT_KEYS = ("command", "model", "deme", "theory", "method")


def expand(table: Mapping[str, Any]) -> Iterator[Settings]:
    """Every combination, each with only the keys that apply to it. Later keys vary faster.

    >>> grid = {"n": 10, "theory": ["dtwf", "hybrid"], "switch": [1, 5]}
    >>> [(task["theory"], task.get("switch")) for task in expand(grid)]
    [('dtwf', None), ('hybrid', 1), ('hybrid', 5)]
    """
    lists = {key: _values(key, table[key]) for key in GRID_KEYS if key in table}
    for command in lists.pop("command", [DEFAULTS["command"]]):
        if command not in COMMAND_KEYS:
            raise InputError(
                f"command must be one of {', '.join(COMMAND_KEYS)}, not {command!r}."
                f"{did_you_mean(command, COMMAND_KEYS)}"
            )
        axes = {
            key: [tuple(values)] if key in _LISTS.get(command, ()) else values
            for key, values in lists.items()
            if key in MODEL_KEYS + COMMAND_KEYS[command]
        }
        if math.prod(map(len, axes.values())) > MOST_TASKS:
            raise InputError(f"The grid has more than {MOST_TASKS:,} tasks. Split the job.")
        combinations = (
            zip(axes, values, strict=True) for values in itertools.product(*axes.values())
        )
        distinct = dict.fromkeys(_applicable(command, dict(pairs)) for pairs in combinations)
        yield from ({"command": command, **dict(pairs)} for pairs in distinct)


def _applicable(command: str, settings: Settings) -> tuple[tuple[str, Any], ...]:
    if command == "sfs" and settings.get("theory") != "hybrid":
        settings.pop("switch", None)
    if settings.get("theory") == "coalescent":
        settings.pop("method", None)
    return tuple(settings.items())


def _values(key: str, value: object) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError(f"{key} is an empty list. Give it a value, or remove it.")
    read = as_text if key in _TEXT_KEYS else as_switch if key == "ignore-gene-flow" else as_number
    return [read(key, each) for each in values]


def refuse_unused(key: str) -> None:
    """A key that changes no task is a mistake."""
    users = ", ".join(command for command, keys in COMMAND_KEYS.items() if key in keys)
    fix = {
        "switch": 'Add theory = "hybrid" or command = "compare", or remove it.',
        "method": "It is for sfs and compare, but not the coalescent. Remove it.",
    }.get(key, f"It is for: {users}. Set command, or remove it." if users else "Remove it.")
    raise InputError(f"{key} applies to no task. {fix}")
