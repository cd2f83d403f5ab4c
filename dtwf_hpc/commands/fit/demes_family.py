"""The histories that a Demes model makes as its free numbers vary."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import demes

from dtwf_hpc.arrays import Floats
from dtwf_hpc.commands.fit.families import SIZE_BOUNDS, TIME_BOUNDS, Family, Grid
from dtwf_hpc.commands.fit.free_options import Free, Target
from dtwf_hpc.commands.fit.start_model import StartModel
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.demes_graph import choose_deme, read_graph
from dtwf_hpc.demography.readers.options import ReadingOptions
from dtwf_hpc.errors import InputError, did_you_mean
from dtwf_hpc.inference.parameters import ORDER_GAP, Parameter
from dtwf_hpc.text.messages import excerpt, located

_DIPLOID = 2
_SECONDS_PER_EPOCH = 6e-5


class DemesFamily(Family):
    """Values are in the model's own units. Times keep the order that Demes requires of them."""

    def __init__(self, model: StartModel) -> None:
        self._model = model
        self._reading = ReadingOptions(model.deme, model.ploidy, model.ignore_gene_flow)
        document = json.loads(model.document)
        self._graph = demes.Graph.fromdict(json.loads(model.document))
        self._places = {deme.name: place for place, deme in enumerate(self._graph.demes)}
        self._sampled = choose_deme(self._graph, model.deme)
        self._owners: dict[Target, int] = {}
        starts = []
        for index, free in enumerate(model.options.parameters):
            with located(f"The parameter '{excerpt(free.name)}'"):
                starts.append(self._claim(index, free, document))
        self.grids = tuple(self._grid(free) for free in model.options.parameters)
        pairs = list(self._ordered_times())
        self.parameters = tuple(self._parameter(i, start, pairs) for i, start in enumerate(starts))
        implied = [(i, j) for i, j in pairs if isinstance(i, int) and isinstance(j, int)]
        self.orders = tuple(dict.fromkeys([*model.options.orders, *implied]))
        self.seconds = 2e-4 + _SECONDS_PER_EPOCH * sum(len(d.epochs) for d in self._graph.demes)
        self._check_start()

    def history(self, values: Floats) -> Demography:
        document = json.loads(self._model.document)
        for target, index in self._owners.items():
            self._holder(document, target)[target.key] = float(values[index])
        try:
            graph = demes.Graph.fromdict(document)
        except (ValueError, TypeError) as error:
            raise InputError(excerpt(str(error.__cause__ or error), 160)) from None
        return read_graph(graph, self._model.name, self._reading)

    def _holder(self, document: Any, target: Target) -> Any:
        deme = document["demes"][self._places[target.deme]]
        return deme if target.epoch is None else deme["epochs"][target.epoch]

    def _claim(self, index: int, free: Free, document: Any) -> float:
        """Note the parameter's targets, and return the one value that they have."""
        found = set()
        for deme, epoch, key in free.targets:
            if deme not in self._places:
                hint = did_you_mean(deme, list(self._places)) or " Use a deme of the model."
                raise InputError(f"The model has no deme '{excerpt(deme)}'.{hint}")
            epochs = len(document["demes"][self._places[deme]].get("epochs", ()))
            if epoch is not None and not -epochs <= epoch < epochs:
                raise InputError(
                    f"Deme {deme} lists {epochs} epochs, so it has no epoch {epoch}. "
                    "Number them from 0, the oldest."
                )
            target = Target(deme, None if epoch is None else epoch % epochs, key)
            place = f"deme {deme}" if epoch is None else f"epoch {epoch} of deme {deme}"
            if target == (self._sampled.name, len(self._sampled.epochs) - 1, "end_time"):
                raise InputError("The time of sampling can't be fitted. Remove this parameter.")
            if not 0 < (value := float(self._holder(document, target).get(key, 0))) < math.inf:
                raise InputError(f"The model gives no finite {key} for {place}. Write one there.")
            if self._owners.setdefault(target, index) != index:
                raise InputError(f"Another parameter has the {key} of {place}. Keep one of them.")
            found.add(value)
        if len({target.key.endswith("time") for target in free.targets}) > 1:
            raise InputError("It ties a size to a time. Make two parameters of it.")
        if len(found) > 1:
            raise InputError("Its tied values differ in the model. Give them all one value there.")
        return found.pop()

    def _grid(self, free: Free) -> Grid:
        if free.targets[0].key.endswith("time"):
            return Grid(True, self._graph.generation_time or 1, self._sampled.end_time)
        return Grid(False, 1 / (self._model.ploidy or _DIPLOID))

    def _time(self, deme: demes.Deme, boundary: int) -> int | float:
        """A deme's start, for boundary 0, or an epoch's end: a parameter's index, or a float."""
        if boundary:
            fixed = float(deme.epochs[boundary - 1].end_time)
            return self._owners.get(Target(deme.name, boundary - 1, "end_time"), fixed)
        written = json.loads(self._model.document)["demes"][self._places[deme.name]]
        if "start_time" not in written and len(deme.ancestors) == 1:
            ancestor = self._graph[deme.ancestors[0]]
            return self._time(ancestor, len(ancestor.epochs))
        return self._owners.get(Target(deme.name, None, "start_time"), float(deme.start_time))

    def _ordered_times(self) -> Iterator[tuple[int | float, int | float]]:
        """Pairs of an older and a younger time."""
        for deme in self._graph.demes:
            times = [self._time(deme, boundary) for boundary in range(len(deme.epochs) + 1)]
            yield from pairwise(times)
            for ancestor in (self._graph[name] for name in deme.ancestors):
                yield self._time(ancestor, 0), times[0]
                if ancestor.end_time < deme.start_time:
                    yield times[0], self._time(ancestor, len(ancestor.epochs))

    def _parameter(
        self, index: int, start: float, pairs: list[tuple[int | float, int | float]]
    ) -> Parameter:
        free, grid = self._model.options.parameters[index], self.grids[index]
        if not free.lower <= start <= free.upper:
            raise InputError(
                f"The parameter '{excerpt(free.name)}' starts at {start:,.10g}, outside its "
                "bounds. Change the model's value, or the bounds."
            )
        limits = TIME_BOUNDS if grid.is_time else SIZE_BOUNDS
        lower, upper = (grid.origin + grid.unit * limit for limit in limits)
        for older, younger in pairs:
            if isinstance(older, int) and older == index and isinstance(younger, float):
                lower = max(lower, younger * (1 + ORDER_GAP))
            if isinstance(younger, int) and younger == index and isinstance(older, float):
                upper = min(upper, older / (1 + ORDER_GAP))
        lower, upper = max(min(lower, start), free.lower), min(max(upper, start), free.upper)
        sizes = "genomes" if self._model.ploidy == 1 else "individuals"
        units = excerpt(self._graph.time_units) if grid.is_time else sizes
        return Parameter(free.name, start, lower, upper, units)

    def _check_start(self) -> None:
        names, start = [excerpt(one.name) for one in self.parameters], self.start
        for i, j in self.orders:
            if not start[i] > start[j]:
                raise InputError(
                    f"'{names[i]}' must exceed '{names[j]}', but the model starts them at "
                    f"{start[i]:,.10g} and {start[j]:,.10g}. Change the model, or the constraint."
                )
        history = self.history(start)
        # Sizes that all differ, so that no free time lies between two equal ones.
        varied = start.copy()
        for i, grid in enumerate(self.grids):
            try:
                is_idle = self.nudged(i) == history and not grid.is_time
            except InputError as error:
                raise InputError(
                    f"The parameter '{names[i]}' can't vary alone ({error}). Tie it to the values "
                    "that must equal it, or leave those out of the model."
                ) from None
            varied[i] *= 1 if grid.is_time else 1 + 1e-3 * (i + 1)
            if is_idle:
                raise _idle(names[i], self._sampled.name)
        for i in (i for i, grid in enumerate(self.grids) if grid.is_time):
            later = varied.copy()
            later[i] *= 1 + 1e-6
            if self.history(later) == self.history(varied):
                raise _idle(names[i], self._sampled.name)


def _idle(name: str, deme: str) -> InputError:
    return InputError(
        f"The parameter '{name}' doesn't change the history of deme {deme}. Only sizes and times "
        "on the sampled deme's line can be free. Remove it, or choose another --deme."
    )
