"""Pieces of error messages: where the problem is, and excerpts that stay short."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from dtwf_hpc.errors import InputError


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put ``place`` in front of the message of an InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def excerpt(text: str, width: int = 40) -> str:
    """Text from a model, on one line, cut to ``width`` and safe to print."""
    text = " ".join(text.split())
    if len(text) > width:
        text = text[: width - 3] + "..."
    return "".join(character if character.isprintable() else "?" for character in text)


def listing(items: Sequence[str], most: int) -> str:
    """The first few items, and how many more there are.

    >>> listing(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    shown = ", ".join(excerpt(item, 80) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
