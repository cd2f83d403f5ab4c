"""From the settings of ``fit`` to the sweep that searches, settles and sums up."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dtwf_hpc.api.plan import Plan
from dtwf_hpc.commands.fit.candidates import Candidate, near_dtwf, searched
from dtwf_hpc.commands.fit.corrections import Corrector, spectrum_plan
from dtwf_hpc.commands.fit.ladder import Ladder
from dtwf_hpc.commands.fit.model import SiteModel
from dtwf_hpc.commands.fit.recurrence import Recurrence
from dtwf_hpc.commands.fit.settings import FitRequest
from dtwf_hpc.commands.fit.settling import settle
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.fitted import history_columns
from dtwf_hpc.inference.diagnosis import diagnose
from dtwf_hpc.inference.goodness import goodness_of_fit
from dtwf_hpc.inference.intervals import uncertainty
from dtwf_hpc.inference.search import scattered_starts
from dtwf_hpc.numerics.forecast import FLOAT_BYTES, Forecast
from dtwf_hpc.numerics.steps import Memo, Sweep

# For the forecast: a climb's Jacobians, and the rungs of a ladder with their mean parameters.
_USUAL_JACOBIANS = 25
_USUAL_RUNGS, _USUAL_PARAMETERS = 5, 8


def plan_fit(request: FitRequest) -> Plan:
    model = SiteModel(request.observation, request.misidentification)
    remarks = ("A search's length isn't known beforehand, so its forecast is rough.",)
    sweep = partial(_sweep, request, model)
    return Plan(request, _forecast(request, model), sweep, remarks, ("lower --max-count",))


def _sweep(request: FitRequest, model: SiteModel, memo: Memo) -> Sweep[dict[str, Any]]:
    ladder, search = Ladder(request, model), memo.setdefault("search", {})
    if (family := request.family) is None:
        candidate = yield from ladder.choose(search)
        coalescent = yield from ladder.coalescent_estimate(memo.setdefault("beside", {}), candidate)
    else:
        space = model.space(family)
        starts = scattered_starts(space, request.starts if family.parameters else 1, request.seed)
        candidate = yield from searched(search, model, family, space, starts, "coalescent")
        coalescent = candidate.starts[0].values
        if request.theory == "dtwf" and family.parameters:
            candidate = yield from near_dtwf(memo.setdefault("near", {}), model, candidate)

    corrector = Corrector(model, candidate.family, candidate.space, request.theory)
    recurrence, settled = Recurrence(corrector), candidate.settled
    last = memo.setdefault("exact", {})
    if model.observation.is_recurrent:
        settled = yield from recurrence.settle(last, settled)
    elif request.theory == "dtwf" or model.coalescent.interpolates:
        settled = yield from settle(last, corrector, corrector.exact, settled)

    arrays = yield from _summed_up(memo, model, replace(candidate, settled=settled))
    warnings = [*arrays["warnings"], recurrence.warning]
    tried = np.reshape(ladder.tried, (-1, 4)).T
    return arrays | {
        "warnings": np.array([warning for warning in warnings if warning], dtype=str),
        "recurrence": recurrence.note,
        "coalescent_estimate": coalescent,
        "tried_epochs": tried[0].astype(int),
        "tried_under_dtwf": tried[1].astype(bool),
        "tried_log_likelihood": tried[2],
        "tried_bic": tried[3],
    }


def _summed_up(memo: Memo, model: SiteModel, candidate: Candidate) -> Sweep[dict[str, Any]]:
    (best, correction), space = candidate.settled, candidate.space
    problem = model.problem(candidate.family, space, correction)
    errors = yield from uncertainty(memo.setdefault("intervals", {}), problem, best.values)
    observed, expected = model.likelihood.observed, problem.expected(best.values)
    goodness = goodness_of_fit(model.likelihood, expected, len(best.values))
    return {
        "parameter": np.array(space.names, dtype=str),
        "parameter_units": np.array([one.units for one in space.parameters], dtype=str),
        "estimate": best.values,
        "standard_error": errors.standard_error,
        "lower": errors.lower,
        "upper": errors.upper,
        "covariance": errors.covariance,
        "interval_method": errors.method,
        "log_likelihood": model.likelihood.log_likelihood(expected),
        "saturated_log_likelihood": model.likelihood.saturated,
        "converged": bool(best.converged),
        "warnings": diagnose(problem, best, candidate.starts, errors, goodness),
        "start_log_likelihood": np.array([one.log_likelihood for one in candidate.starts]),
        "count": model.observation.data.counts,
        "observed": observed[0] if len(observed) == 1 else observed,
        "expected": expected[0] if len(observed) == 1 else expected,
        "chi_square": goodness.chi_square,
        "degrees_of_freedom": goodness.degrees_of_freedom,
        "p_value": goodness.p_value,
        **history_columns(candidate.family.history(best.values)),
    }


def _forecast(request: FitRequest, model: SiteModel) -> Forecast:
    family, n = request.family, model.n
    columns = 3 + (_USUAL_PARAMETERS if family is None else len(family.parameters))
    climb = _USUAL_JACOBIANS * columns * (model.seconds + (family.seconds if family else 0))
    rungs = 1 if family else request.epochs or _USUAL_RUNGS
    blocks = request.starts if request.starts > 1 else columns
    forecast = Forecast(shared=((rungs, request.starts * climb, blocks), (1, climb / 2, columns)))
    if request.theory == "dtwf" or model.observation.is_recurrent:
        history = request.demography
        if history.present_size < n:
            history = Demography.constant(2 * n)
        exact = spectrum_plan(history, n, int(model.counts[-1]), "dtwf").forecast
        seconds = (3 if model.observation.is_recurrent else 2) * exact.seconds
        held = exact.spread_bytes + exact.rank_bytes + exact.worker_bytes
        forecast += Forecast(seconds, worker_bytes=held)
    table = FLOAT_BYTES * model.likelihood.observed.size
    tables = Forecast(
        rank_bytes=(2 * columns + 10) * table,
        worker_bytes=(3 * columns + 10) * table,
        checkpoint_bytes=(columns + 4) * table,
    )
    return forecast + tables
