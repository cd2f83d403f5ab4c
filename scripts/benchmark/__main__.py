import click

import dtwf_hpc
from dtwf_hpc.report.text import print_report
from scripts.benchmark import (
    choices,
    estimates,
    flop_rate,
    loops,
    peers,
    second_core,
    targets,
    whole_band,
)

PARTS = {
    "targets": targets.report,
    "auto": choices.report,
    "ranks": second_core.report,
    "estimates": estimates.report,
    "long-estimates": estimates.long_jobs_report,
    "loops": loops.report,
    "whole-band": whole_band.report,
    "flop-rate": flop_rate.report,
    "peers": peers.report,
    "peers-1e6": lambda: peers.report(million=True),
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, "all"]))
def main(parts: tuple[str, ...]) -> None:
    """Measure the named parts; by default, the targets.

    \b
    targets     the table of jobs, in units (3 min)
    auto        auto against the better method (5 min)
    ranks       two ranks and two threads against one (5 min)
    estimates   --dry-run against real runs (3 min)
    loops       vector instructions and denormals in the hot loops (1 min)
    whole-band  n = 100,000 by the band on 1 and 2 ranks, and the projection (16 min)
    flop-rate   the same job against the matrix product (6 min)
    peers       moments and fastDTWF, if they can be imported (2 min)
    peers-1e6   fastDTWF at a million (12 min)
    """
    dtwf_hpc.sfs(size=2, n=2)  # Compiling would count towards the first job's memory.
    for name in PARTS if "all" in parts else parts or ["targets"]:
        print_report(["", *PARTS[name]()])


main()
