"""A job file, once it is read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from dtwf_hpc.errors import InputError
from dtwf_hpc.jobs.slurm_settings import SlurmSettings
from dtwf_hpc.results.request import Request


@dataclass(frozen=True)
class Task:
    """One computation. Tasks are numbered from 1, in the order of the file."""

    number: int
    request: Request
    output: Path


@dataclass(frozen=True)
class Job:
    """``run_settings`` holds the file's values for options of ``run``, by their Python names."""

    path: Path
    tasks: tuple[Task, ...]
    run_settings: Mapping[str, float]
    slurm: SlurmSettings

    def only(self, number: int) -> "Job":
        """The part of the job that one element of a job array does."""
        if not 1 <= number <= len(self.tasks):
            raise InputError(
                f"{self.path} has no task {number}. Give --task a number from 1 to "
                f"{len(self.tasks)}; --dry-run lists them."
            )
        return replace(self, tasks=(self.tasks[number - 1],))
