"""From a request to the sweep that answers it: one module for each quantity."""

from dtwf_hpc.api.plans.comparison import plan_comparison
from dtwf_hpc.api.plans.lineages import plan_lineages
from dtwf_hpc.api.plans.mergers import plan_mergers
from dtwf_hpc.api.plans.plan import Plan
from dtwf_hpc.api.plans.spectrum import plan_spectrum
from dtwf_hpc.results.request import Request

__all__ = ["Plan", "plan_for"]

_PLANNERS = {
    "sfs": plan_spectrum,
    "nlft": plan_lineages,
    "mergers": plan_mergers,
    "compare": plan_comparison,
}


def plan_for(request: Request) -> Plan:
    return _PLANNERS[request.quantity](request)
