"""Reuse the table of spectra that an earlier result holds."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.dfe.result import Effects, effects_in
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.effects.chains import Chains
from dtwf_hpc.effects.rates import serves
from dtwf_hpc.effects.table import Table
from dtwf_hpc.errors import InputError
from dtwf_hpc.results.stored_history import same_history
from dtwf_hpc.storage.hdf5 import Tree

_FIX = "Leave --table out to compute a new one."


def read_kept(source: object, demography: Demography) -> Tree:
    """The table of a result, or of its file, if it is for this history."""
    if isinstance(source, str | os.PathLike):
        source = effects_in(Path(source), "--table")
    if not isinstance(source, Effects):
        raise InputError(f"table takes a result of dfe or its file, not a {type(source).__name__}.")
    if source.request.per_class:
        raise InputError(f"A result of --per-class keeps no table. {_FIX}")
    if not same_history(source.demography, demography):
        raise InputError(f"The table is for another history ({source.demography.name}). {_FIX}")
    return {
        "sample_size": source.sample_size,
        "dominance": source.request.dominance,
        "strengths": np.abs(source.table_selection),
        "rates": source.table_mutation_rate,
        "values": source.table_spectrum,
    }


def table_from(kept: Tree, chains: Chains, rates: Floats) -> Table:
    """It must hold the counts of ``chains``, and serve ``rates``."""
    known, last = kept["rates"], kept["values"].shape[2] - 2
    if kept["sample_size"] != chains.n:
        raise InputError(f"The table is for n = {kept['sample_size']:,}, not {chains.n:,}. {_FIX}")
    if kept["dominance"] != chains.dominance:
        raise InputError(
            f"The table is for --dominance {kept['dominance']:g}, not {chains.dominance:g}. {_FIX}"
        )
    if last < chains.max_count:
        raise InputError(
            f"The table stops at count {last:,}, and these data need {chains.max_count:,}. {_FIX}"
        )
    if not serves(chains, known, rates):
        raise InputError(f"The table is for {_described(known)}, not {_described(rates)}. {_FIX}")
    return Table(replace(chains, max_count=last), kept["strengths"], known, kept["values"])


def _described(rates: Floats) -> str:
    if not rates.any():
        return "infinitely many sites"
    if len(distinct := np.unique(rates)) == 1:
        return f"a mutation rate of {rates[0]:g}"
    return f"{len(distinct):,} mutation rates from {distinct[0]:g} to {distinct[-1]:g}"
