"""Check the arguments of each computation, once. Nothing below this checks them again."""

import numbers
from collections.abc import Callable, Iterable, Sequence

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.limits import MAX_GENERATIONS, MAX_SAMPLE_SIZE
from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.results.request import Request

METHODS = ("auto", "band", "diagonal")
THEORIES = ("dtwf", "coalescent", "hybrid")
_LARGEST_K = 10_000
_OLDEST_GENERATION = 10**15
_LONGEST_LIST = 1000
_MOST_COMPARED_COUNTS = 10_000


def whole_number(flag: str, value: object, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise InputError(f"{flag} must be a whole number, not {value!r}.")
    number = int(value)  # type: ignore[call-overload]
    if not lowest <= number <= highest:
        raise InputError(f"{flag} must be from {lowest} to {highest:,}, not {value:,}.")
    return int(number)


def _whole_numbers(flag: str, values: object, lowest: int, highest: int) -> tuple[int, ...]:
    """One number or several, in increasing order and without repeats."""
    if values is None:
        return ()
    several = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(values) if several else [values]  # type: ignore[call-overload]
    if len(listed) > _LONGEST_LIST:
        raise InputError(f"{flag} takes at most {_LONGEST_LIST:,} values. Split the run.")
    return tuple(sorted({whole_number(flag, value, lowest, highest) for value in listed}))


def _choice(flag: str, value: object, choices: Sequence[str]) -> str:
    if value not in choices:
        hint = did_you_mean(str(value), choices)
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not {value!r}.{hint}")
    return str(value)


def _sample_size(n: object, demography: Demography, theory: str, fix: str) -> int:
    size = whole_number("The sample size -n", n, 2, MAX_SAMPLE_SIZE)
    if theory != "coalescent" and size > demography.present_size:
        raise InputError(
            f"The sample ({size:,}) exceeds the present population of {demography.name} "
            f"({demography.present_size:,} genome{'s' * (demography.present_size > 1)}). {fix}"
        )
    return size


def sfs_request(
    demography: Demography,
    n: object,
    max_count: object = None,
    method: object = "auto",
    theory: object = "dtwf",
    switch: object = None,
) -> Request:
    theory, method = _choice("--theory", theory, THEORIES), _choice("--method", method, METHODS)
    if theory == "hybrid" and switch is None:
        raise InputError("--theory hybrid needs --switch: the generations that the DTWF covers.")
    if theory != "hybrid" and switch is not None:
        raise InputError("--switch belongs to the hybrid. Add --theory hybrid, or leave it out.")
    if theory == "coalescent" and method != "auto":
        raise InputError(f"The coalescent has no {method} method. Leave --method out.")
    switches = () if switch is None else (whole_number("--switch", switch, 0, _OLDEST_GENERATION),)
    only_coalescent = theory == "coalescent" or switches == (0,)
    fix = "Lower -n or use --theory coalescent."
    size = _sample_size(n, demography, "coalescent" if only_coalescent else theory, fix)
    last = size if max_count is None else whole_number("--max-count", max_count, 1, 10**18)
    return Request(
        "sfs",
        demography,
        (size,),
        theory,
        switches,
        max_count=min(last, size - 1),
        method=None if only_coalescent else method,
    )


def nlft_request(
    demography: Demography,
    n: object,
    generations: object = None,
    theory: object = "dtwf",
    distribution_at: object = None,
) -> Request:
    theory = _choice("--theory", theory, THEORIES[:2])
    size = _sample_size(n, demography, theory, "Lower -n or use --theory coalescent.")
    last = (
        None
        if generations is None
        else whole_number("--generations", generations, 0, MAX_GENERATIONS)
    )
    chosen = _whole_numbers("--distribution-at", distribution_at, 0, _OLDEST_GENERATION)
    if chosen and last is not None and chosen[-1] > last:
        raise InputError(
            f"--distribution-at {chosen[-1]} lies beyond --generations {last}. Raise --generations."
        )
    return Request("nlft", demography, (size,), theory, generations=last, distribution_at=chosen)


def mergers_request(demography: Demography, n: object, max_k: object = 4) -> Request:
    size = _sample_size(n, demography, "dtwf", "Lower -n.")
    return Request(
        "mergers", demography, (size,), max_k=whole_number("--max-k", max_k, 2, _LARGEST_K)
    )


def compare_request(
    demography: Demography,
    n: object,
    max_count: object = 10,
    method: object = "auto",
    switch: object = None,
) -> Request:
    sizes = _whole_numbers("The sample size -n", n, 2, MAX_SAMPLE_SIZE)
    if not sizes:
        raise InputError("Give at least one sample size with -n.")
    largest = _sample_size(sizes[-1], demography, "dtwf", "Lower -n.")
    return Request(
        "compare",
        demography,
        sizes,
        switches=_whole_numbers("--switch", switch, 0, _OLDEST_GENERATION),
        max_count=min(
            whole_number("--max-count", max_count, 1, _MOST_COMPARED_COUNTS), largest - 1
        ),
        method=_choice("--method", method, METHODS),
    )


REQUESTS: dict[str, Callable[..., Request]] = {
    "sfs": sfs_request,
    "nlft": nlft_request,
    "mergers": mergers_request,
    "compare": compare_request,
}
