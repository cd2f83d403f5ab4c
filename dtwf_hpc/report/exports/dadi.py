"""The .fs format of dadi and moments: comments, a header, n + 1 entries, and their mask."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from dtwf_hpc.report.exports.digits import joined
from dtwf_hpc.results.base import Result


def dadi_text(
    result: Result, meaning: str, first_count: int, sites: NDArray[Any], *, folded: bool
) -> Iterator[str]:
    """``sites`` are at consecutive counts. The counts before and after them are masked."""
    made = f"Made by dtwf-hpc {result.provenance.version}."
    for comment in made, *result.request.describe(), meaning:
        # Escapes keep a model's name on its line, and readable in any locale.
        yield f"# {comment.encode('unicode_escape').decode()}\n"
    yield f"{result.sample_size + 1} {'folded' if folded else 'unfolded'}\n"
    beyond = result.sample_size + 1 - first_count - len(sites)
    yield "0 " * first_count
    yield from joined(sites, " ", "nan")
    yield " 0" * beyond + "\n"
    yield ("1 " * first_count + "0 " * len(sites) + "1 " * beyond)[:-1] + "\n"
