"""The computing commands, each made from its settings, and ``resume``."""

from pathlib import Path
from typing import Any

import click

from dtwf_hpc import commands
from dtwf_hpc.cli.options import FILE, options_for, run_options
from dtwf_hpc.cli.session import RunOptions, compute, resume_from
from dtwf_hpc.results.request import Request


def _command_for(request_type: type[Request]) -> click.Command:
    exports = " ".join((*request_type.own_exports, ".csv .tsv .json"))

    @click.command(request_type.quantity, help=request_type.__doc__)
    @options_for(request_type.keywords())
    @click.option(
        "-o",
        "--output",
        type=FILE,
        metavar="FILE",
        help=f"A result (.h5) or an export ({exports}).",
    )
    @run_options
    def command(output: Path | None, **keywords: Any) -> int:
        options = RunOptions.take(keywords)
        return compute(request_type, keywords, output, options)

    return command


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


COMMANDS = (*map(_command_for, commands.COMMANDS.values()), resume)
