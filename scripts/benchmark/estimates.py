"""What ``--dry-run`` promises, over what a real run takes."""

import tempfile
from pathlib import Path

from dtwf_hpc import Demography
from dtwf_hpc.api.estimates import estimate
from dtwf_hpc.report.text import Report, table
from scripts.benchmark.measuring import Job, Measurement, measure

_JOBS = {
    "tennessen, 10^6": Job("tennessen", 10**6),
    "tennessen, 10^6, first 100, band": Job(
        "tennessen", 10**6, {"method": "band", "max_count": 100}
    ),
    "constant, 20,000, band": Job("constant", 20_000, {"method": "band"}),
    "N = 10^9, 10^6, diagonal": Job(Demography.constant(1e9), 10**6, {"method": "diagonal"}),
    "tennessen, 10^6, coalescent": Job("tennessen", 10**6, {"theory": "coalescent"}),
    "tennessen, 10^6, nlft": Job("tennessen", 10**6, quantity="nlft"),
    "tennessen, 10^6, mergers": Job("tennessen", 10**6, quantity="mergers"),
}


def _largest_checkpoint(job: Job) -> int:
    sizes = [1]
    with tempfile.TemporaryDirectory() as folder:

        def note_size(*_: object) -> None:
            sizes.extend(path.stat().st_size for path in Path(folder).glob("*.checkpoint.h5"))

        job(output=Path(folder, "out.h5"), checkpoint_every=0, progress=note_size)
    return max(sizes)


def estimated_over_measured(job: Job, ranks: int, run: Measurement) -> tuple[str, str]:
    """Time, and memory per rank."""
    promised = estimate(job.request.plan(), ranks)
    return f"{promised.seconds / run.seconds:.2f}", f"{promised.rank_bytes / run.peak_bytes:.2f}"


def report() -> Report:
    rows = []
    for name, job in _JOBS.items():
        checkpoint = estimate(job.request.plan(), 1).checkpoint_bytes / _largest_checkpoint(job)
        for ranks in 1, 2:
            ratios = estimated_over_measured(job, ranks, measure(job, ranks))
            rows.append((name, str(ranks), *ratios, f"{checkpoint:.2f}"))
    return ["Estimate / measured:", table(("job", "ranks", "time", "memory", "checkpoint"), rows)]
