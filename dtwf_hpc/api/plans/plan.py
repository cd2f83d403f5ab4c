"""A computation that is ready to run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dtwf_hpc.results.request import Request
from dtwf_hpc.theory.forecast import Forecast
from dtwf_hpc.theory.steps import Notes, Sweep


@dataclass(frozen=True)
class Plan:
    """``request`` has its method chosen. The sweep returns the result's arrays, by name."""

    request: Request
    forecast: Forecast
    sweep: Callable[[Notes], Sweep[dict[str, Any]]]
    remarks: tuple[str, ...] = ()
