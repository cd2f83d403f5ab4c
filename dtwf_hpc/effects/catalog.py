"""Published distributions from the stdpopsim catalog, named like stdpopsim:HomSap/Gamma_K17.

stdpopsim has SLiM's fitnesses, which are ours, so its s and h carry over unchanged.
"""

import math
import re
from itertools import pairwise
from typing import Any

from dtwf_hpc.effects.laws import Distribution, Gamma, Law, Lognormal, Part, Point, Uniform
from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.text.messages import excerpt, listing

PREFIX = "stdpopsim:"
# stdpopsim keeps a lognormal as a line of SLiM's script.
_LOGNORMAL = re.compile(r"return (-1 \*)?\s*rlnorm\(1, (\S+) \+ log\(Q\), (\S+)\);")


def read_catalog_distribution(text: str) -> tuple[str, Distribution]:
    """Its name as the catalog spells it, and its parts, the neutral one included."""
    try:
        import stdpopsim
    except ImportError:
        raise InputError(
            "This distribution needs stdpopsim. Install it with: pip install 'dtwf-hpc[stdpopsim]'"
        ) from None
    entries = {f"{one.id}/{dfe.id}": dfe for one in stdpopsim.all_species() for dfe in one.dfes}
    wanted = text[len(PREFIX) :].strip()
    for name, entry in entries.items():
        if name.lower() == wanted.lower():
            kinds = zip(entry.proportions, entry.mutation_types, strict=True)
            return PREFIX + name, tuple(
                part for share, kind in kinds if share > 0 for part in _parts(float(share), kind)
            )
    raise InputError(
        f"stdpopsim has no distribution '{excerpt(wanted)}'.{did_you_mean(wanted, entries)} "
        f"Write stdpopsim:SPECIES/DFE with one of: {listing(list(entries), most=30)}."
    )


def _parts(share: float, kind: Any) -> list[Part]:
    """One for each range of s that has its own dominance."""
    sign, law = _signed_law(kind.distribution_type, kind.distribution_args)
    dominances = kind.dominance_coeff_list or [kind.dominance_coeff]
    breaks = [-math.inf, *(kind.dominance_coeff_breaks or []), math.inf]
    if isinstance(law, Point):
        reached = sum(edge <= sign * law.strength for edge in breaks[1:])
        return [Part(share, law, float(dominances[reached]), sign)]
    parts = []
    for dominance, ends in zip(dominances, pairwise(breaks), strict=True):
        weakest, strongest = sorted(min(max(0.0, sign * end), 1.0) for end in ends)
        if weakest < strongest:
            parts.append(Part(share, law, float(dominance), sign, weakest, strongest))
    return parts


def _signed_law(kind: str, arguments: list[Any]) -> tuple[int, Law]:
    if kind == "s" and (found := _LOGNORMAL.fullmatch(arguments[0])):
        return -1 if found[1] else 1, Lognormal(math.exp(float(found[2])), float(found[3]))
    if kind in ("f", "e", "g"):
        sign, size = 1 if arguments[0] > 0 else -1, abs(float(arguments[0]))
        if kind == "f":
            return sign, Point(min(size, 1.0))
        return sign, Gamma(float(arguments[1]) if kind == "g" else 1.0, size)
    if kind == "u" and arguments[0] * arguments[1] >= 0:
        return 1 if arguments[1] > 0 else -1, Uniform(*sorted(map(abs, arguments)))
    raise InputError(
        f"This distribution has effects of stdpopsim's type {kind!r}, which dtwf-hpc can't "
        "integrate. State a gamma, a lognormal or bins instead."
    )
