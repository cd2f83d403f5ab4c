"""The keywords that all four computations share."""

from __future__ import annotations

import contextlib
import math
import numbers
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from dtwf_hpc.api.execution import DEFAULT_CHECKPOINT_SECONDS, Execution, execute
from dtwf_hpc.api.output import Output, names_a_result
from dtwf_hpc.api.requests import REQUESTS, whole_number
from dtwf_hpc.demography.resolve import Model, resolve_model
from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.results.base import Result
from dtwf_hpc.results.request import Request
from dtwf_hpc.runtime.stopping import StopRequest
from dtwf_hpc.runtime.world import World

if TYPE_CHECKING:
    from mpi4py import MPI

MODEL_OPTIONS = ("size", "deme", "ploidy", "ignore_gene_flow")
_MOST_THREADS = 1024


class Options(TypedDict, total=False):
    """See `sfs` for what each one means."""

    size: float | None
    deme: str | None
    ploidy: int | None
    ignore_gene_flow: bool
    output: str | os.PathLike[str] | None
    overwrite: bool
    checkpoint_every: float | None
    max_runtime: float | None
    comm: MPI.Intracomm | None
    threads: int | None
    progress: Callable[[float, str], None] | None


def request_for(quantity: str, model: Model | None, **settings: Any) -> Request:
    """Read the model and check the settings, which are named as the Python keywords are."""
    of_model = {name: settings.pop(name) for name in MODEL_OPTIONS if name in settings}
    return REQUESTS[quantity](resolve_model(model, **of_model), **settings)


def seconds_option(flag: str, value: object, default: float, has_output: bool) -> float:
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) >= 0:
        raise InputError(f"{flag} must be a number of seconds, 0 or more, not {value!r}.")
    if not has_output:
        raise InputError(f"{flag} needs a place for the checkpoint. Name an output with -o.")
    return float(value)


def execution_for(
    world: World,
    output: Output | None,
    stop: StopRequest,
    *,
    checkpoint_every: object = None,
    max_runtime: object = None,
    threads: object = None,
) -> Execution:
    """Check the options of a run. ``stop`` is given the time limit."""
    stop.max_runtime = seconds_option("--max-runtime", max_runtime, math.inf, bool(output))
    every = seconds_option(
        "--checkpoint-every", checkpoint_every, DEFAULT_CHECKPOINT_SECONDS, bool(output)
    )
    count = None if threads is None else whole_number("--threads", threads, 1, _MOST_THREADS)
    return Execution(world, output, every, stop, count)


def compute(quantity: str, model: Model | None, options: Options, **settings: Any) -> Result:
    """The body of the four public functions."""
    for name in options.keys() - Options.__annotations__.keys():
        hint = did_you_mean(name, [*Options.__annotations__, *settings])
        raise TypeError(f"{quantity}() got an unexpected keyword argument {name!r}.{hint}")
    output = None
    if (path := options.get("output")) is not None:
        output = Output(Path(path), options.get("overwrite", False))
        if not names_a_result(output.path):
            raise InputError(
                f"output must end in .h5, not {path}. dtwf_hpc.export writes the rest."
            )
    with contextlib.ExitStack() as stack:
        world = World()
        if (comm := options.get("comm")) is not None:
            from dtwf_hpc.runtime.mpi import MpiWorld

            world = stack.enter_context(contextlib.closing(MpiWorld(comm)))
        stack.enter_context(world.ending_together())
        settings |= {name: value for name, value in options.items() if name in MODEL_OPTIONS}
        request = world.on_root(lambda: request_for(quantity, model, **settings))
        execution = execution_for(
            world,
            output,
            StopRequest(),
            checkpoint_every=options.get("checkpoint_every"),
            max_runtime=options.get("max_runtime"),
            threads=options.get("threads"),
        )
        return execute(request, replace(execution, progress=options.get("progress")))
