"""``dtwf_hpc.mergers``."""

from __future__ import annotations

from typing import Unpack, cast

from dtwf_hpc.api.options import Options, compute
from dtwf_hpc.commands.mergers.result import Mergers
from dtwf_hpc.commands.mergers.settings import MergersRequest
from dtwf_hpc.demography.resolve import Model


def mergers(
    model: Model | None = None,
    n: float | None = None,
    *,
    max_k: int = 4,
    **options: Unpack[Options],
) -> Mergers:
    """Multiple and simultaneous mergers, for k = 2 to ``max_k``. `sfs` describes the rest.

    >>> mergers("gravel", n=200)
    <Mergers of 'gravel', n = 200: k = 2 to 4, 19.44% lost in multiple drops>
    """
    result = compute(MergersRequest, options, model=model, n=n, max_k=max_k)
    return cast(Mergers, result)
