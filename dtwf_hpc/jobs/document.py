"""A job file's bytes as tables, and the checks that all its keys and values share."""

import os
import reprlib
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.text.decoding import FileKind, read_text
from dtwf_hpc.text.messages import located, odd_space_problem
from dtwf_hpc.text.numerals import parse_number, parse_numbers

# No guess at a code page: a wrong one would change the names of files.
_JOB_FILE = FileKind("job file", most_bytes=2**20, guess_encoding=False, may_be_blank=True)
_SYNONYMS = {"sample-size": "n"}


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path, _JOB_FILE)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if (problem := odd_space_problem(text)) is not None:
            raise InputError(problem) from None
        raise InputError(
            f"This is not valid TOML: {error}. Give each key once, with text in straight quotes "
            'and numbers without commas: model = "tennessen", n = 1e6.'
        ) from None


def checked_keys(
    table: Mapping[str, Any], valid: Collection[str], top_level: Collection[str] = ()
) -> dict[str, Any]:
    """The table, with its keys spelt as the flags are. ``top_level`` keys are misplaced here."""
    checked = {}
    for written, value in table.items():
        key = written.replace("_", "-")
        key = _SYNONYMS.get(key, key)
        if key not in valid:
            if key in top_level:
                raise InputError(f"{key} is misplaced. Move it above the file's first [table].")
            synonyms = [synonym for synonym, meant in _SYNONYMS.items() if meant in valid]
            hint = did_you_mean(key, [*valid, *synonyms]) or f" Use: {', '.join(valid)}."
            raise InputError(f"There is no key {reprlib.repr(written)}.{hint}")
        if key in checked:
            raise InputError(f"{key} is given twice, in two spellings. Remove one.")
        checked[key] = value
    return checked


def as_text(key: str, value: object) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"{key} must be some text in quotes, not {reprlib.repr(value)}.")
    return value


def as_switch(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, without quotes, not {reprlib.repr(value)}.")
    return value


def as_number(key: str, value: object) -> int | float:
    """
    >>> as_number("n", 1e6), as_number("n", "1,000,000")
    (1000000, 1000000)
    """
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{key} must be a number, not {reprlib.repr(value)}.")
    try:
        return parse_number(str(value))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def as_numbers(key: str, value: object) -> list[int | float]:
    """One number, or a range such as "1e-9:1e-6:20"."""
    if not (isinstance(value, str) and ":" in value):
        return [as_number(key, value)]
    with located(key):
        return parse_numbers(value)


def as_path(key: str, value: object, folder: Path) -> Path:
    """A path that is relative to ``folder``, unless it is absolute or starts with ~."""
    path = Path(as_text(key, value))
    try:
        os.fsencode(path)
        return folder / path.expanduser()
    except UnicodeEncodeError:
        raise InputError(
            f"This locale can't spell the {key} {value!a}. Rename it, or set LC_ALL=C.UTF-8."
        ) from None
    except RuntimeError:  # No such user, so the tilde is part of a name.
        return folder / path
