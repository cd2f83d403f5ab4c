"""From a table whose values may be lists to the settings of each of its tasks."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from dtwf_hpc.commands import COMMANDS
from dtwf_hpc.commands.selection_settings import refuse_selection
from dtwf_hpc.demography.inputs import MODEL_INPUTS
from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.jobs.document import as_numbers, as_switch, as_text
from dtwf_hpc.settings import Choice, Kind, Notation, Several, Switch

Settings: TypeAlias = dict[str, Any]

MOST_TASKS = 10_000


def key_of(keyword: str) -> str:
    return keyword.replace("_", "-")


def keyword_of(key: str) -> str:
    return key.replace("-", "_")


MODEL_KEYS = tuple(map(key_of, MODEL_INPUTS))
COMMAND_KEYS = {
    command: {key_of(keyword): setting for keyword, setting in request_type.keywords().items()}
    for command, request_type in COMMANDS.items()
}
GRID_KEYS = ("command", *dict.fromkeys(itertools.chain(*COMMAND_KEYS.values())))
# The defaults that are words or switches. Results' names leave them out.
DEFAULTS = {"command": "sfs"} | {
    key: setting.default
    for settings in COMMAND_KEYS.values()
    for key, setting in settings.items()
    if isinstance(setting.kind, Choice | Switch)
}


def expand(table: Mapping[str, Any]) -> Iterator[Settings]:
    """Every combination, each with only the keys that apply to it. Later keys vary faster.

    >>> grid = {"n": 10, "theory": ["dtwf", "hybrid"], "switch": [1, 5]}
    >>> [(task["theory"], task.get("switch")) for task in expand(grid)]
    [('dtwf', None), ('hybrid', 1), ('hybrid', 5)]
    """
    for command in _values("command", table.get("command", DEFAULTS["command"]), "text"):
        if command not in COMMAND_KEYS:
            raise InputError(
                f"command must be one of {', '.join(COMMAND_KEYS)}, not {command!r}."
                f"{did_you_mean(command, COMMAND_KEYS)}"
            )
        refuse_selection(command, table)
        settings = COMMAND_KEYS[command]
        axes = {
            key: _axis(key, table[key], settings[key].kind)
            for key in GRID_KEYS
            if key in table and key in settings
        }
        if math.prod(map(len, axes.values())) > MOST_TASKS:
            raise InputError(f"The grid has more than {MOST_TASKS:,} tasks. Split the job.")
        combinations = (
            zip(axes, values, strict=True) for values in itertools.product(*axes.values())
        )
        distinct = dict.fromkeys(_applicable(command, dict(pairs)) for pairs in combinations)
        yield from ({"command": command, **dict(pairs)} for pairs in distinct)


def _applicable(command: str, settings: Settings) -> tuple[tuple[str, Any], ...]:
    keywords = {keyword_of(key): value for key, value in settings.items()}
    return tuple(
        (key_of(name), value) for name, value in COMMANDS[command].applicable(keywords).items()
    )


def _axis(key: str, value: object, kind: Kind) -> list[Any]:
    """A list makes a task for each value, unless the command takes it whole."""
    values = _values(key, value, kind.notation)
    return [tuple(values)] if isinstance(kind, Several) else values


def _values(key: str, value: object, notation: Notation) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError(f"{key} is an empty list. Give it a value, or remove it.")
    if notation == "number":
        return [number for each in values for number in as_numbers(key, each)]
    return [(as_switch if notation == "switch" else as_text)(key, each) for each in values]


def refuse_unused(key: str) -> None:
    """A key that changes no task is a mistake."""
    users = ", ".join(command for command, keys in COMMAND_KEYS.items() if key in keys)
    fix = {
        "switch": 'Add theory = "hybrid" or command = "compare", or remove it.',
        "method": "It is for sfs and compare, but not the coalescent. Remove it.",
    }.get(key, f"It is for: {users}. Set command, or remove it." if users else "Remove it.")
    raise InputError(f"{key} applies to no task. {fix}")
