"""The commands that compute one quantity."""

from pathlib import Path
from typing import Any

import click

from dtwf_hpc.cli.options import FILE, NUMBER, model_options, number_list, run_options, together
from dtwf_hpc.cli.session import RunOptions, compute, resume_from

_sample_size = click.option(
    "-n", "--sample-size", "n", type=NUMBER, required=True, help="Haploid genomes in the sample."
)
_method = click.option(
    "--method",
    metavar="auto|band|diagonal",
    default="auto",
    help="Both are exact. auto, the default, takes the quicker.",
)
_output_and_run = together(
    click.option(
        "-o",
        "--output",
        type=FILE,
        metavar="FILE",
        help="A result (.h5) or an export (.fs .csv .tsv .json).",
    ),
    run_options,
)


def _compute(quantity: str, arguments: dict[str, Any]) -> int:
    options = RunOptions.take(arguments)
    return compute(quantity, arguments.pop("model"), arguments.pop("output"), arguments, options)


@click.command()
@model_options
@_sample_size
@click.option(
    "--max-count", type=NUMBER, metavar="K", help="Only the counts up to K. [default: n-1]"
)
@_method
@click.option("--theory", metavar="dtwf|coalescent|hybrid", default="dtwf", help="[default: dtwf]")
@click.option(
    "--switch", type=NUMBER, metavar="T", help="The hybrid is the DTWF for T generations."
)
@_output_and_run
def sfs(**arguments: Any) -> int:
    """Compute the site frequency spectrum.

    \b
    Examples:
      dtwf-hpc sfs --model tennessen -n 1e6 -o tennessen.h5
      dtwf-hpc sfs --size 20000 -n 500 --theory hybrid --switch 5
    """
    return _compute("sfs", arguments)


@click.command()
@model_options
@_sample_size
@click.option(
    "--generations", type=NUMBER, metavar="T", help="Stop at T. [default: about one lineage left]"
)
@click.option("--theory", metavar="dtwf|coalescent", default="dtwf", help="[default: dtwf]")
@number_list("--distribution-at", metavar="T[,T...]", help="Keep the whole distribution there.")
@_output_and_run
def nlft(**arguments: Any) -> int:
    """Compute the number of lineages as a function of time.

    \b
    Example:
      dtwf-hpc nlft --model gravel -n 20000 --distribution-at 1 -o lineages.h5
    """
    return _compute("nlft", arguments)


@click.command()
@model_options
@_sample_size
@click.option("--max-k", type=NUMBER, metavar="K", default=4, help="The largest k. [default: 4]")
@_output_and_run
def mergers(**arguments: Any) -> int:
    """Count multiple and simultaneous mergers.

    \b
    Example:
      dtwf-hpc mergers --model tennessen -n 20000 --max-k 6 -o mergers.h5
    """
    return _compute("mergers", arguments)


@click.command()
@model_options
@number_list("-n", "--sample-size", "n", required=True, help="Haploid genomes in each sample.")
@click.option(
    "--max-count", type=NUMBER, metavar="K", default=10, help="Counts to compare. [default: 10]"
)
@_method
@number_list("--switch", metavar="T[,T...]", help="Also compare a hybrid for each switch.")
@_output_and_run
def compare(**arguments: Any) -> int:
    """Tell whether the coalescent is good enough for a sample.

    \b
    Example:
      dtwf-hpc compare --model tennessen -n 1e4,1e5,1e6 --switch 5
    """
    return _compute("compare", arguments)


@click.command()
@click.argument("checkpoint", type=FILE)
@run_options
def resume(checkpoint: Path, **arguments: Any) -> int:
    """Finish a run from its checkpoint, on any number of ranks.

    \b
    Example:
      dtwf-hpc resume tennessen.checkpoint.h5 --ranks 4
    """
    return resume_from(checkpoint, RunOptions.take(arguments))


COMMANDS = (sfs, nlft, mergers, compare, resume)
