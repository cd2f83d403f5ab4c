"""An ``msprime.Demography``, through the Demes graph that msprime makes of it."""

import sys
import warnings
from typing import Any

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.demes_graph import choose_deme, read_graph
from dtwf_hpc.demography.readers.options import ReadingOptions
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt


def is_msprime_demography(model: object) -> bool:
    """Whoever holds one has imported msprime already; nobody else should need it."""
    return "msprime" in sys.modules and isinstance(model, sys.modules["msprime"].Demography)


def read_msprime_demography(model: Any, name: str, options: ReadingOptions) -> Demography:
    """The history of one population, from its default sampling time. Sizes count diploids."""
    try:
        # The warnings are about the order of pulses, which msprime has already settled.
        with warnings.catch_warnings(action="ignore"):
            graph = model.to_demes()
    # msprime checks a model only now, and has no one exception for a bad one.
    except Exception as error:
        raise InputError(
            f"msprime can't express the model in Demes ({excerpt(str(error), 160)}). "
            "Give it only sizes, growth rates, splits and gene flow, with a constant oldest epoch."
        ) from None
    population = model[choose_deme(graph, options.deme).name]
    # The graph lacks the age of ancient samples.
    return read_graph(graph, name, options, population.default_sampling_time or 0)
