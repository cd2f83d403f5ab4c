"""The results of the paper's job, looked up by what they answer."""

from pathlib import Path
from typing import TypeVar

import dtwf_hpc
from dtwf_hpc import Comparison, InputError, Lineages, Mergers, Result, Spectrum
from dtwf_hpc.demography.presets import PRESETS
from dtwf_hpc.jobs import read_job

Kind = TypeVar("Kind", bound=Result)

MODELS = {name: f"Model {number}" for number, name in enumerate(PRESETS, start=1)}
SAMPLE_SIZES = (20, 200, 2000, 20_000)
MILLION = 1_000_000
# The paper calls a variant rare up to this derived frequency.
RARE = 1e-4


def sample_sizes_of(model: str) -> tuple[int, ...]:
    return (*SAMPLE_SIZES, MILLION) if model == "tennessen" else SAMPLE_SIZES


def row_of(comparison: Comparison, n: int) -> int:
    if n not in comparison.sample_sizes:
        raise InputError(f"The job doesn't compare n = {n:,}. Start from jobs/paper.toml.")
    return int(comparison.sample_sizes.searchsorted(n))


class PaperResults:
    def __init__(self, job: Path) -> None:
        self._tasks = read_job(job).tasks
        self.folder = self._tasks[0].output.parent

    def mergers(self, model: str, n: int) -> Mergers:
        return self._find(Mergers, model, n)[0]

    def spectrum(self, model: str, n: int) -> Spectrum:
        return self._find(Spectrum, model, n)[0]

    def comparison(self, model: str) -> Comparison:
        return self._find(Comparison, model)[0]

    def parents(self, model: str, n: int) -> Lineages:
        """With the distribution in generation 1."""
        return self._find(Lineages, model, n)[0]

    def coalescent_spectra(self, model: str) -> list[Spectrum]:
        """By increasing sample size."""
        spectra = self._find(Spectrum, model, theory="coalescent")
        return sorted(spectra, key=lambda spectrum: spectrum.sample_size)

    def rare_shares(self, model: str) -> dict[int, float]:
        """By sample size, under the coalescent, from the first size that has rare variants."""
        return {
            spectrum.sample_size: spectrum.share_up_to(RARE)
            for spectrum in self.coalescent_spectra(model)
            if spectrum.sample_size * RARE >= 1
        }

    def _find(
        self, kind: type[Kind], model: str, n: int | None = None, theory: str = "dtwf"
    ) -> list[Kind]:
        loaded = [
            dtwf_hpc.load(task.output)
            for task in self._tasks
            if (task.request.quantity, task.request.theory) == (kind.quantity, theory)
            and task.request.demography.name == model
            and (n is None or n in task.request.sample_sizes)
        ]
        if not (found := [result for result in loaded if isinstance(result, kind)]):
            size = "" if n is None else f" with n = {n:,}"
            raise InputError(
                f"The job has no {kind.quantity} of {model}{size}. Start from jobs/paper.toml."
            )
        return found
