"""The command that describes a result."""

from pathlib import Path
from typing import Any

import click

from dtwf_hpc.cli.options import FILE, options_for
from dtwf_hpc.results.view import View
from dtwf_hpc.settings import settings_of


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--rows", type=click.IntRange(min=1), default=10, help="Counts to list. [default: 10]"
)
@options_for(settings_of(View))
def show(file: Path, rows: int, **view: Any) -> None:
    """Summarise a result, or tell how far a checkpoint has come.

    \b
    Example:
      dtwf-hpc show tennessen.h5 --mutation-rate 1.25e-8 --length 3e7
    """
    from dtwf_hpc.commands.loading import load, unfinished_run
    from dtwf_hpc.report.summaries import describe_origin, summarise
    from dtwf_hpc.report.text import print_report
    from dtwf_hpc.storage.checkpoint import SUFFIX

    if file.name.endswith(SUFFIX):
        request, output, fraction = unfinished_run(file)
        state = (
            f"A checkpoint of {output}, about {fraction:.0%} done. Finish it with dtwf-hpc resume."
        )
        print_report([*request.describe(), state])
        return
    result = load(file)
    print_report([*describe_origin(result), *summarise(result, View(**view), rows)])


COMMANDS = (show,)
