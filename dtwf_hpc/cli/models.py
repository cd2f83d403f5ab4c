"""The command that describes a model."""

from pathlib import Path
from typing import Any

import click

from dtwf_hpc.cli.options import FILE, options_for, overwrite_option
from dtwf_hpc.demography.inputs import READING_INPUTS
from dtwf_hpc.errors import InputError


@click.command()
@click.argument("name", metavar="[MODEL]", required=False)
@click.option("--model", hidden=True)
@options_for(READING_INPUTS)
@click.option("--plot", "picture", type=FILE, metavar="FILE", help="Draw it (.png .svg .pdf).")
@overwrite_option
def models(
    name: str | None, model: str | None, picture: Path | None, overwrite: bool, **reading: Any
) -> None:
    """List the presets, or show a model as dtwf-hpc understands it.

    \b
    Examples:
      dtwf-hpc models
      dtwf-hpc models ooa.yaml --deme CEU --ignore-gene-flow --plot ceu.png
    """
    from dtwf_hpc.demography.presets import PRESETS
    from dtwf_hpc.demography.resolve import resolve_model
    from dtwf_hpc.report.histories import describe_history, list_presets
    from dtwf_hpc.report.text import print_report

    if name and model:
        raise InputError("Name the model once: leave --model out.")
    if (name := name or model) is None and all(
        value is None or value is False for value in reading.values()
    ):
        histories, report = list(PRESETS.values()), list_presets()
    else:
        histories = [resolve_model(name, **reading)]
        report = describe_history(histories[0])
    if picture:
        from dtwf_hpc.report.plots import plot

        plot(histories, picture, overwrite=overwrite)
    print_report(report)


COMMANDS = (models,)
