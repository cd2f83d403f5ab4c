"""Refusing a Demes document that would take too long, or too much memory, to load."""

from typing import Any

from dtwf_hpc.demography import limits
from dtwf_hpc.errors import InputError

# A long string counts as several values, since a message may repeat it once for each alias.
_CHARACTERS_PER_VALUE = 100


def check_yaml_size(text: str) -> None:
    """Count the values that the YAML expands to, from its events, without building any."""
    from ruamel.yaml import YAML, events

    values = 0
    has_document = False
    values_of_anchor: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, events.DocumentStartEvent):
            if has_document:
                raise InputError(
                    f"Line {event.start_mark.line + 1}: The file holds several YAML documents, and "
                    "the second starts here. Save each model in a file of its own, with no '---' "
                    "after it."
                )
            has_document = True
        elif isinstance(event, events.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise InputError("A YAML alias refers to itself. Write the value out.")
            values += values_of_anchor.get(event.anchor, 1)
        elif isinstance(event, events.ScalarEvent):
            _check(len(event.value), limits.MAX_DEMES_VALUE_LENGTH, "characters in one value")
            values_of_anchor[event.anchor] = 1 + len(event.value) // _CHARACTERS_PER_VALUE
            values += values_of_anchor[event.anchor]
        elif isinstance(event, events.CollectionStartEvent):
            open_collections.append((event.anchor, values))
            values += 1
            _check(len(open_collections), limits.MAX_DEMES_NESTING, "levels of nesting")
        elif isinstance(event, events.CollectionEndEvent):
            anchor, values_before = open_collections.pop()
            values_of_anchor[anchor] = values - values_before
        _check(values, limits.MAX_DEMES_VALUES, "values, with YAML aliases written out")


def check_graph_size(document: dict[str, Any]) -> None:
    """Bound the work of resolving the document. Malformed parts are left for the library."""
    deme_count = _length(document.get("demes"))
    _check(deme_count, limits.MAX_DEMES, "demes")

    pulses = _with_defaults(document, "pulses", "pulse")
    _check(sum(_length(pulse.get("sources")) for pulse in pulses), limits.MAX_PULSES, "pulses")

    migrations = _with_defaults(document, "migrations", "migration")
    group_sizes = (_length(migration.get("demes")) for migration in migrations)
    flows = sum(max(size * (size - 1), 1) for size in group_sizes)
    _check(flows, limits.MAX_MIGRATIONS, "migrations between pairs of demes")

    times = {_time(entry, key) for entry in migrations for key in ("start_time", "end_time")}
    # A migration without times takes them from its demes.
    intervals = 1 + min(2 * flows, len(times) + _count_of_deme_times(document))
    entries = intervals * (deme_count**2 + flows)
    _check(entries, limits.MAX_MIGRATION_MATRIX_ENTRIES, "entries in its migration matrices")


def _count_of_deme_times(document: dict[str, Any]) -> int:
    """An upper bound on the distinct times at which demes start or end."""
    times = set()
    for deme in _with_defaults(document, "demes", "deme"):
        times.add(_time(deme, "start_time"))
        times.add(_time(_mapping(_mapping(deme.get("defaults")).get("epoch")), "end_time"))
        times.update(_time(epoch, "end_time") for epoch in _mappings(deme.get("epochs"))[-1:])
    return len(times) + 1


def _with_defaults(document: dict[str, Any], section: str, kind: str) -> list[dict[str, Any]]:
    defaults = _mapping(_mapping(document.get("defaults")).get(kind))
    used = ("demes", "sources", "start_time", "end_time")
    defaults = {key: defaults[key] for key in used if key in defaults}
    return [defaults | entry for entry in _mappings(document.get(section))]


def _time(entry: dict[str, Any], key: str) -> float | None:
    time = entry.get(key)
    return time if isinstance(time, int | float) else None


def _mapping(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _mappings(value: object) -> list[dict[str, Any]]:
    return [_mapping(entry) for entry in value] if isinstance(value, list) else []


def _length(value: object) -> int:
    return len(value) if isinstance(value, list) else 0


def _check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"The model passes the limit of {limit:,} {what}. "
            "Keep only the sampled deme and its ancestors, or give the sizes as a table."
        )
