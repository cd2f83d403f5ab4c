"""Give each class its own s."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from dtwf_hpc.api.plan import Plan
from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.dfe.flags import NEAR_N, NO_SITES, UNEXPLAINED
from dtwf_hpc.commands.dfe.settings import DfeRequest
from dtwf_hpc.demography.generations import GenerationSizes
from dtwf_hpc.effects.chains import Chains
from dtwf_hpc.effects.lattice import Lattice
from dtwf_hpc.effects.per_class import class_profiles, forecast_profiles
from dtwf_hpc.effects.profiles import TOLERANCE
from dtwf_hpc.errors import InputError
from dtwf_hpc.inference.counts import CountMap
from dtwf_hpc.inference.intervals import NORMAL_95
from dtwf_hpc.numerics.steps import Memo, Sweep


def plan_per_class(request: DfeRequest) -> Plan:
    observation, data = request.observation, request.observation.data
    classes = len(data.classes)
    minor = np.bincount(data.entry_class, 2 * data.entry_count <= data.n, classes)
    flags = np.where(data.class_sites == 0, NO_SITES, np.where(minor == 0, NEAR_N, ""))
    kept = flags[data.entry_class] == ""
    if not kept.any():
        raise InputError(
            f"In every class of {data.name}, most genomes carry the allele, which no harmful "
            "effect explains. Check -n, and that the counts are of the derived allele."
        )
    usable = data.with_entries(
        data.entry_class[kept], data.entry_count[kept], data.entry_sites[kept]
    )
    if has_every_count := bool(data.in_use.all()):
        usable = usable.between(None, max(int(usable.entry_count.max()), 1))
    population = GenerationSizes.of(request.demography)
    chains = Chains(population, data.n, int(CountMap(usable).needed[-1]), request.dominance)
    rates = np.broadcast_to(0.0 if observation.rates is None else observation.rates, classes)
    factor = observation.factor if observation.form == "poisson" else None
    lattice = Lattice(chains, usable, rates, factor, has_every_count)

    def sweep(memo: Memo) -> Sweep[dict[str, Any]]:
        profiles, chains_run = yield from class_profiles(memo, lattice)
        return _arrays(request, lattice, profiles, flags) | {"chains": chains_run}

    remark = f"The classes start from {len(lattice.first_points()):,} exact chains."
    return Plan(request, forecast_profiles(lattice), sweep, (remark,))


def _arrays(request: DfeRequest, lattice: Lattice, profiles: Floats, flags: Any) -> dict[str, Any]:
    data, classes = request.observation.data, len(profiles)
    estimate, upper, lower = 0.0 - lattice.strength(profiles[:, :3].T)
    flags = np.where((flags == "") & np.isnan(estimate), UNEXPLAINED, flags)
    log_likelihood = profiles[:, 3] - np.bincount(
        data.entry_class, gammaln(data.entry_sites + 1), classes
    )
    if lattice.factor is None:
        log_likelihood += gammaln(data.class_sites + 1)
    is_open = (upper == 0) | (lower == -1)
    error = float(np.max(profiles[flags == "", 4], initial=0))
    warnings = [f"Some log-likelihoods are only good to {error:.1g}."] * (error > TOLERANCE)
    copies = np.bincount(data.entry_class, data.entry_sites * data.entry_count, classes)
    return {
        "parameter": np.array(data.classes),
        "estimate": estimate,
        "standard_error": np.where(is_open, np.inf, (upper - lower) / (2 * NORMAL_95)),
        "lower": lower,
        "upper": upper,
        "interval_method": "likelihood",
        "log_likelihood": float(log_likelihood[flags == ""].sum()),
        "class_log_likelihood": log_likelihood,
        "flag": flags,
        "warnings": np.array(warnings, dtype=str),
        "observed": copies,
        "numerical_error": error,
    }
