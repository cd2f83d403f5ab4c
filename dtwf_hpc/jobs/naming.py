"""The name of each task's result."""

import re
from pathlib import PurePath

from dtwf_hpc.demography.resolve import names_a_file
from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.jobs.grid import DEFAULTS, GRID_KEYS, Settings

_SELF_EXPLAINING = ("command", "model", "deme", "theory", "method")


def default_name(settings: Settings) -> str:
    """It depends on this task alone, so a grid can grow without renaming finished results.

    >>> default_name({"command": "sfs", "model": "ooa.yaml", "n": 50, "theory": "coalescent"})
    'sfs-ooa-n50-coalescent.h5'
    """
    words = [
        ("" if key in _SELF_EXPLAINING else key.replace("-", "")) + _word(key, value)
        for key, value in settings.items()
        if key == "command" or value != DEFAULTS.get(key)
    ]
    return "-".join(words) + ".h5"


def fill_in(template: str, settings: Settings) -> str:
    """
    >>> fill_in("{model}/{theory}-{n}.h5", {"model": "gravel", "n": 50})
    'gravel/dtwf-50.h5'
    """

    def word(field: re.Match[str]) -> str:
        if (key := field[1].replace("_", "-")) not in GRID_KEYS:
            hint = did_you_mean(key, GRID_KEYS) or " Use a key's name, such as {n}."
            raise InputError(f"output has the unknown field {field[0]}.{hint}")
        return _word(key, settings.get(key, DEFAULTS.get(key, "none")))

    return re.sub(r"\{([\w-]+)\}", word, template)


def _word(key: str, value: object) -> str:
    if isinstance(value, tuple):
        return "_".join(map(str, value))
    if key == "model" and names_a_file(str(value)):
        value = PurePath(str(value)).stem
    return re.sub(r"[^\w.+-]+|^\.+", "_", str(value))
