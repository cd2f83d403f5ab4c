"""The tables of ``dfe``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dtwf_hpc.results.base import Columns, columns_of

if TYPE_CHECKING:
    from dtwf_hpc.commands.dfe.result import Effects


def estimates(effects: Effects) -> Columns:
    return columns_of(effects, "parameter", "estimate", "standard_error", "lower", "upper")


def decades(effects: Effects) -> Columns:
    return {
        "weakest": effects.decade_edge[:-1],
        "strongest": effects.decade_edge[1:],
        "share": effects.decade_share,
        "lower": effects.decade_lower,
        "upper": effects.decade_upper,
    }


def counts(effects: Effects) -> Columns:
    classes = effects.request.observation.data.classes
    return {
        "class": np.repeat(classes, len(effects.count)),
        "count": np.tile(effects.count, len(classes)),
        "observed": effects.observed.ravel(),
        "expected": effects.expected.ravel(),
    }


def classes(effects: Effects) -> Columns:
    """``open_end`` names the ends of the range of s that an interval reaches."""
    dominance, rates = effects.request.dominance, effects.data.mutation_rate
    ends = np.array(["", "neutral", "lethal", "both"])
    return {
        "class": effects.parameter,
        **({} if rates is None else {"mutation_rate": rates}),
        "copies": effects.observed,
        "s": effects.estimate,
        "s_lower": effects.lower,
        "s_upper": effects.upper,
        "s_het": effects.heterozygous_effect,
        "s_het_lower": dominance * np.abs(effects.upper),
        "s_het_upper": dominance * np.abs(effects.lower),
        "dadi_gamma": effects.estimate * effects.demography.ancestral_size / 2,
        "open_end": ends[np.where(effects.upper == 0, 1, 0) + np.where(effects.lower == -1, 2, 0)],
        "log_likelihood": effects.class_log_likelihood,
        "flag": effects.flag,
    }
