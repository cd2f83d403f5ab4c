"""A computation that is ready to run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dtwf_hpc.numerics.forecast import Forecast
from dtwf_hpc.numerics.in_memory import evaluate, never_stop
from dtwf_hpc.numerics.steps import Memo, StopCheck, Sweep
from dtwf_hpc.results.request import Request


@dataclass(frozen=True)
class Plan:
    """The sweep that answers a request, which has its method chosen.

    Attributes:
        sweep: Given the memo so far, it returns the result's arrays by name.
        remarks: Sentences for the log and for ``--dry-run``.
        memory_fixes: Ways to need less memory, each of which follows "To go ahead,".
    """

    request: Request
    forecast: Forecast
    sweep: Callable[[Memo], Sweep[dict[str, Any]]]
    remarks: tuple[str, ...] = ()
    memory_fixes: tuple[str, ...] = ()

    def evaluate(self, check_stop: StopCheck = never_stop) -> dict[str, Any]:
        """The arrays, in memory and on one thread: no survey of ranks, no files, no provenance.

        >>> from dtwf_hpc.commands.sfs.settings import SfsRequest
        >>> SfsRequest.of(size=4, n=2).plan().evaluate()["branch_length"].round(9).tolist()
        [8.0]
        """
        return evaluate(self.sweep({}), check_stop)
