"""The options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from dtwf_hpc.errors import InputError
from dtwf_hpc.text.numerals import parse_number, parse_numbers

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


class _Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except InputError as error:
            self.fail(str(error), param, ctx)


NUMBER = _Parsed("number", parse_number)
NUMBERS = _Parsed("n[,n...]", parse_numbers)
FILE = click.Path(path_type=Path, readable=False)


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def number_list(*names: str, **settings: Any) -> Decorator:
    """An option that takes a list, and may be repeated."""

    def flatten(_: click.Context, __: click.Parameter, lists: Any) -> list[float] | None:
        return [number for numbers in lists for number in numbers] or None

    return click.option(*names, type=NUMBERS, multiple=True, callback=flatten, **settings)


reading_options = together(
    click.option("--size", type=NUMBER, help="A constant number of haploid genomes, for a model."),
    click.option("--deme", metavar="NAME", help="The population to sample, in a Demes model."),
    click.option(
        "--ploidy", type=NUMBER, help="Genomes per individual of a Demes model. [default: 2]"
    ),
    click.option("--ignore-gene-flow", is_flag=True, help="Drop a model's migration and pulses."),
)
model_options = together(
    click.option(
        "--model",
        metavar="NAME|FILE",
        help="A preset, a model file, or stdpopsim:SPECIES/MODEL. See dtwf-hpc models.",
    ),
    reading_options,
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing files.")
ranks_option = click.option("--ranks", type=NUMBER, metavar="P", help="Start P local MPI ranks.")
run_options = together(
    ranks_option,
    click.option("--threads", type=NUMBER, help="Threads per rank. [default: its cores]"),
    click.option(
        "--checkpoint-every",
        type=NUMBER,
        metavar="SECONDS",
        help="Time between checkpoints. [default: 600]",
    ),
    click.option(
        "--max-runtime", type=NUMBER, metavar="SECONDS", help="Then checkpoint, and exit with 75."
    ),
    overwrite_option,
    click.option("--dry-run", is_flag=True, help="Only print the method, memory and time."),
    click.option("-q", "--quiet", is_flag=True, help="Print no progress and no log."),
)
site_options = together(
    click.option("--fold", is_flag=True, help="Fold the spectrum onto the minor allele."),
    click.option(
        "--theta", type=NUMBER, help="Give expected sites, for this 4 N mu of the region."
    ),
    click.option(
        "--mutation-rate", type=NUMBER, help="Give expected sites; per base per generation."
    ),
    click.option("--length", type=NUMBER, help="Bases in the region, with --mutation-rate."),
)
