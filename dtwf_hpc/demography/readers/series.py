"""Choosing one history with --deme, from a file that may hold several."""

from collections.abc import Collection

from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.text.messages import excerpt, listing


def choose_series(names: Collection[str], wanted: str | None, plural: str) -> str:
    """The ``wanted`` name, or the only one. ``plural`` is what the file's histories are called.

    >>> choose_series(["CEU", "YRI"], "ceu", "populations")
    'CEU'
    """
    if wanted is None:
        if len(names) == 1:
            return next(iter(names))
        problem = f"The file holds {len(names):,} {plural}."
    else:
        if wanted in names:
            return wanted
        alike = [name for name in names if name.casefold() == wanted.casefold()]
        if len(alike) == 1:
            return alike[0]
        hint = did_you_mean(wanted, map(excerpt, names))
        problem = f"None of the file's {plural} is called '{excerpt(wanted)}'.{hint}"
    raise InputError(f"{problem} Choose with --deme from: {listing(list(names), most=30)}.")
