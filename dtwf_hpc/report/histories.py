"""A population's history, as dtwf-hpc understood it."""

import math

from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.demography.presets import ALIASES, PRESETS
from dtwf_hpc.report.text import Report, format_number, table


def _generations_of(epoch: Epoch) -> str:
    first = math.floor(epoch.recent_time) + 1
    if math.isinf(epoch.ancient_time):
        return f"{first:,} onwards"
    last = math.floor(epoch.ancient_time)
    return f"{first:,} to {last:,}" if first <= last else "none"


def describe_history(demography: Demography) -> Report:
    rows = [
        (
            *map(
                format_number,
                (epoch.recent_time, epoch.ancient_time, epoch.recent_size, epoch.ancient_size),
            ),
            "constant" if epoch.is_constant else epoch.shape,
            _generations_of(epoch),
        )
        for epoch in demography.epochs
    ]
    headings = "from", "back to", "recent size", "ancient size", "shape", "DTWF generations"
    return [
        *demography.describe(),
        table(headings, rows),
        "Times are generations before the present. Sizes are haploid genomes.",
    ]


def list_presets() -> Report:
    rows = [
        (
            name,
            alias,
            f"{PRESETS[name].present_size:,}",
            format_number(PRESETS[name].ancestral_size),
        )
        for alias, name in ALIASES.items()
    ]
    return [
        table(("preset", "also called", "present genomes", "ancestral genomes"), rows),
        "The models of Bhaskar, Clark and Song (2014). dtwf-hpc models NAME shows one.",
    ]
