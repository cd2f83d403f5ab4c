"""The commands that describe a result or a model."""

from pathlib import Path
from typing import Any

import click

from dtwf_hpc.cli.options import FILE, NUMBER, overwrite_option, reading_options, site_options
from dtwf_hpc.errors import InputError


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--rows", type=click.IntRange(min=1), default=10, help="Counts to list. [default: 10]"
)
@click.option(
    "--frequency", type=NUMBER, help="Give the share of sites up to this frequency. [default: 1e-4]"
)
@site_options
def show(file: Path, rows: int, **choices: Any) -> None:
    """Summarise a result, or tell how far a checkpoint has come.

    \b
    Example:
      dtwf-hpc show tennessen.h5 --mutation-rate 1.25e-8 --length 3e7
    """
    from dtwf_hpc.report.summaries import SpectrumView, describe_origin, describe_request, summarise
    from dtwf_hpc.report.text import print_report
    from dtwf_hpc.results.loading import load
    from dtwf_hpc.storage.checkpoint import SUFFIX

    if file.name.endswith(SUFFIX):
        from dtwf_hpc.api.output import unfinished_run

        request, output, fraction = unfinished_run(file)
        state = (
            f"A checkpoint of {output}, about {fraction:.0%} done. Finish it with dtwf-hpc resume."
        )
        print_report([*describe_request(request), state])
        return
    result, view = load(file), SpectrumView(**choices)
    if result.quantity != "sfs" and view != SpectrumView():
        raise InputError(f"{file} holds {result.quantity}. Those options are for a spectrum.")
    print_report([*describe_origin(result), *summarise(result, view, rows)])


@click.command()
@click.argument("name", metavar="[MODEL]", required=False)
@click.option("--model", hidden=True)
@reading_options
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


COMMANDS = (show, models)
