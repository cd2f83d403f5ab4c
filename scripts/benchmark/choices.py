"""Whether ``auto`` picks well, and whether a second rank or thread ever hurts."""

import math
from dataclasses import replace
from itertools import product

from dtwf_hpc import Demography
from dtwf_hpc.api.plans import plan_for
from dtwf_hpc.demography.presets import PRESETS
from dtwf_hpc.report.text import Report, table
from scripts.benchmark.measuring import Job, best_of_five, measure, two_epochs, verdict

_MODELS = {
    **PRESETS,
    "N = 500": Demography.constant(500),
    "N = 10^7": Demography.constant(1e7),
    "long boom": two_epochs(2e5, 30_000, 5000),
}
# A method is not run if it is forecast to take this long, and ten times as long as the other.
_PATIENCE_SECONDS = 3.0
_SHARED_JOBS = {
    "tennessen, 20": Job("tennessen", 20),
    "bottlenecks, 20,000": Job("bottlenecks", 20_000),
    "gravel, 2,000, band": Job("gravel", 2000, {"method": "band"}),
    "constant, 10,000, band": Job("constant", 10_000, {"method": "band"}),
    "tennessen, 20,000, first 10, band": Job(
        "tennessen", 20_000, {"method": "band", "max_count": 10}
    ),
    "tennessen, 10^6": Job("tennessen", 10**6),
    "tennessen, 10^6, first 100, band": Job(
        "tennessen", 10**6, {"method": "band", "max_count": 100}
    ),
    "tennessen, 10^6, coalescent": Job("tennessen", 10**6, {"theory": "coalescent"}),
    "tennessen, 10^6, nlft": Job("tennessen", 10**6, quantity="nlft"),
    "gravel, 2,000, mergers": Job("gravel", 2000, quantity="mergers"),
}


def auto_against_the_best() -> Report:
    rows, worst = [], 0.0
    for (name, model), n, max_count in product(
        _MODELS.items(), (20, 400, 2000, 20_000, 10**6), (10, None)
    ):
        if n > model.present_size:
            continue
        job, seconds = Job(model, n, {"max_count": max_count}), {}
        forecasts = {
            method: plan_for(replace(job.request, method=method)).forecast.seconds
            for method in ("auto", "band", "diagonal")
        }
        for method, forecast in forecasts.items():
            skipped = forecast > max(_PATIENCE_SECONDS, 10 * forecasts["auto"])
            timed = replace(job, settings=job.settings | {"method": method})
            seconds[method] = math.inf if skipped else best_of_five(timed, patience=0.5)[0]
        ratio = seconds["auto"] / min(seconds["band"], seconds["diagonal"])
        times = [f"{time:.3g}" if time < math.inf else "not run" for time in seconds.values()]
        rows.append((name, f"{n:,}", str(max_count or "all"), *times, f"{ratio:.2f}"))
        worst = max(worst, ratio)
    return [
        table(("model", "n", "counts", "auto", "band", "diagonal", "auto / best"), rows),
        f"Over {len(rows)} jobs, auto takes at most {worst:.2f} times the better method's time: "
        f"{verdict(worst <= 2)}.",
    ]


def two_against_one() -> Report:
    rows = []
    for name, job in _SHARED_JOBS.items():
        one, two = (measure(job, ranks).seconds for ranks in (1, 2))
        threaded = best_of_five(lambda job=job: job(threads=2), patience=3)[0]
        rows.append((name, f"{one:.3g}", f"{two / one:.2f}", f"{threaded / one:.2f}"))
    return [table(("job", "seconds on one core", "two ranks / one", "two threads / one"), rows)]
