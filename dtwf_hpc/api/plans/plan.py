"""A computation that is ready to run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dtwf_hpc.numerics.forecast import Forecast
from dtwf_hpc.numerics.steps import Memo, Sweep
from dtwf_hpc.results.request import Request


@dataclass(frozen=True)
class Plan:
    """``request`` has its method chosen. The sweep returns the result's arrays, by name."""

    request: Request
    forecast: Forecast
    sweep: Callable[[Memo], Sweep[dict[str, Any]]]
    remarks: tuple[str, ...] = ()
