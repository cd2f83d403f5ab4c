"""The [slurm] table of a job file."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dtwf_hpc.errors import InputError
from dtwf_hpc.jobs.document import as_number, as_path, as_switch, as_text, checked_keys
from dtwf_hpc.settings import WholeNumber

_COUNTS = ("nodes", "ntasks", "ntasks-per-node", "cpus-per-task")
_MEMORIES = ("mem", "mem-per-cpu")
_TEXTS = (
    *("job-name", "partition", "account", "qos", "constraint", "reservation", "nodelist"),
    *("exclude", "hint", "comment", "dependency", "mail-type", "mail-user"),
)
_OWN_COUNTS = {"array-limit": (1, 10**6), "max-requeues": (0, 10**6), "warning": (1, 65_535)}
SLURM_KEYS = (
    *("time", "exclusive", *_COUNTS, *_MEMORIES, *_TEXTS),
    *("mpi", "setup", "log-folder", "array", *_OWN_COUNTS),
)
_TIME = re.compile(r"(?:([0-9]{1,5})-)?([0-9]{1,7}(?::[0-9]{1,7}){0,2})")
# Slurm may send its warning this much earlier than asked.
_WARNING_SLACK = 60


@dataclass(frozen=True)
class SlurmSettings:
    """``options`` go to sbatch as they are; True stands for a flag without a value."""

    options: Mapping[str, str | bool] = field(default_factory=dict)
    mpi: str | None = None
    setup: tuple[str, ...] = ()
    log_folder: Path | None = None
    array: bool = False
    array_limit: int | None = None
    max_requeues: int = 20
    warning: int = 120


def read_slurm_settings(table: object, folder: Path, top_level: Collection[str]) -> SlurmSettings:
    if not isinstance(table, dict):
        raise InputError("This must be one table. Start it with the line [slurm].")
    values = {
        key: _checked(key, value, folder)
        for key, value in checked_keys(table, SLURM_KEYS, top_level).items()
    }
    own = {
        key.replace("-", "_"): values.pop(key)
        for key in ("mpi", "setup", "log-folder", "array", *_OWN_COUNTS)
        if key in values
    }
    settings = SlurmSettings({key: value for key, value in values.items() if value}, **own)
    if all(key in values for key in _MEMORIES):
        raise InputError("mem and mem-per-cpu exclude each other. Remove one.")
    if settings.array_limit and not settings.array:
        raise InputError("array-limit is for a job array. Add array = true, or remove it.")
    if "time" in values and 0 < seconds_of(values["time"]) <= settings.warning + _WARNING_SLACK:
        raise InputError(
            f"time = {values['time']!r} leaves no time to work: the job is told to stop up to "
            f"{settings.warning + _WARNING_SLACK} s before its limit. Raise time, or lower warning."
        )
    return settings


def _checked(key: str, value: Any, folder: Path) -> Any:
    if key in _OWN_COUNTS:
        return WholeNumber(*_OWN_COUNTS[key]).check(key, as_number(key, value))
    if key in _COUNTS:
        return str(WholeNumber(1, 10**6).check(key, as_number(key, value)))
    if key in ("array", "exclusive"):
        return as_switch(key, value)
    if key == "log-folder":
        return as_path(key, value, folder)
    if key == "setup":
        return tuple(as_text(key, line) for line in (value if isinstance(value, list) else [value]))
    if key == "time" and not _TIME.fullmatch(str(value)):
        raise InputError(f'time must look like "90" (minutes), "4:00:00" or "2-12", not {value!r}.')
    if key in _MEMORIES and not re.fullmatch(r"[0-9]+([KMGT]B?)?", str(value), re.IGNORECASE):
        raise InputError(f'{key} must look like "500M" or "4G", not {value!r}.')
    # Accounts are often numbers, and TOML reads an unquoted 04:00:00 as a time of day.
    plain = key in ("time", *_MEMORIES) or type(value) is int
    return str(value) if plain else as_text(key, value)


def seconds_of(time: str) -> int:
    """A time limit in any of sbatch's forms.

    >>> [seconds_of(time) for time in ("2", "2:30", "1:00:00", "1-2", "1-0:01")]
    [120, 150, 3600, 93600, 86460]
    """
    days, _, clock = time.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return 86400 * int(days or 0) + sum(p * unit for p, unit in zip(parts, units, strict=False))
