"""The exceptions that the package raises, and the exit code of each."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class DtwfError(Exception):
    """Base class of every exception of the package."""

    exit_code = 1


class InputError(DtwfError, ValueError):
    """A model, an argument or a file can't be used. The message gives the cause and the fix."""

    exit_code = 2


class StorageError(DtwfError, OSError):
    """A result or a checkpoint could not be written. Earlier files are untouched."""


class Interrupted(DtwfError):
    """The run stopped early, on a signal or at ``max_runtime``. Run it again to resume."""

    exit_code = 75

    def __init__(self, message: str, checkpoint: Path | None = None) -> None:
        super().__init__(message)
        self.checkpoint = checkpoint


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that names the nearest choice; empty if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
