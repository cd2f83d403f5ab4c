"""Join the ranks that srun or mpiexec started. Nothing heavy is imported until that is needed."""

import contextlib
import os
from pathlib import Path
from typing import NamedTuple

from dtwf_hpc.errors import InputError
from dtwf_hpc.runtime.world import World

NO_MPI = (
    "No MPI library could be loaded. On a cluster, load the site's MPI module. "
    "On a workstation, run: pip install mpich"
)


class Launch(NamedTuple):
    """This process's place among those started with it. Some launchers tell only MPI how many."""

    tasks: int | None
    number: int


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None


def launched_as() -> Launch | None:
    """What the launcher tells, or None without a launcher."""
    # mpiexec comes first: inside an allocation, it starts its own helpers through srun.
    if tasks := _number("OMPI_COMM_WORLD_SIZE"):
        return Launch(tasks, _number("OMPI_COMM_WORLD_RANK") or 0)
    if "MPI_LOCALNRANKS" in os.environ:  # Hydra, the mpiexec of MPICH and its relatives.
        if (number := _number("PMI_ID")) is not None:  # With -pmi-port.
            return Launch(None, number)
        if tasks := _number("PMI_SIZE"):
            return Launch(tasks, _number("PMI_RANK") or 0)
    if _is_under_a_lone_shell():
        return None
    # srun always sets its own variables. PMI's may be left over from an enclosing job.
    if (step_tasks := _number("SLURM_STEP_NUM_TASKS") or 0) > 1:
        return Launch(step_tasks, _number("SLURM_PROCID") or 0)
    if tasks := _number("PMI_SIZE"):
        return Launch(tasks, _number("PMI_RANK") or 0)
    if not step_tasks and (number := _number("PMIX_RANK")) is not None:
        return Launch(None, number)
    return None


def _is_under_a_lone_shell() -> bool:
    """Whether Slurm's task is a shell whose commands no other task runs.

    That is a batch script, or the prompt of ``srun -n4 --pty bash``. Either may hold the variables
    of a step of several tasks.
    """
    if (task := _number("SLURM_TASK_PID")) is None:
        return False
    with contextlib.suppress(OSError):
        if b"/slurm_script\0" in Path(f"/proc/{task}/cmdline").read_bytes():
            return True
        # A shell gives each command that is typed at its prompt a process group of its own.
        has_terminal = Path(f"/proc/{task}/fd/0").readlink().is_relative_to("/dev/pts")
        return has_terminal and os.getpgrp() != os.getpgid(task)
    return False


def is_first_task() -> bool:
    """Whether this process is the one that speaks. It is known before MPI starts."""
    launch = launched_as()
    return launch is None or launch.number == 0


def mpi_library() -> str:
    """The name of the library that mpi4py loads, or why it loads none."""
    return " ".join(mpi_library_details().splitlines()[0].split())


def mpi_library_details() -> str:
    """All that the library says of itself. Asking does not start MPI."""
    import mpi4py

    mpi4py.rc.initialize = False
    try:
        from dtwf_hpc.runtime.mpi import library_version
    except (ImportError, RuntimeError):
        return f"none. {NO_MPI}"
    return library_version()


def needs_pmix(library: str) -> bool:
    """Open MPI dropped PMI-2 in version 5, and has it before only if it was built so."""
    return library.startswith("Open MPI")


def join_world() -> World:
    """All the launched tasks. A single one never touches MPI."""
    if (launch := launched_as()) is None or launch.tasks == 1:
        return World()
    import mpi4py

    # Only the main thread calls MPI. Asking for more can cost a site its fastest transport.
    mpi4py.rc.thread_level = "funneled"
    try:
        from dtwf_hpc.runtime.mpi import MpiWorld
    except (ImportError, RuntimeError):
        raise InputError(NO_MPI) from None
    world = MpiWorld()
    if world.size == 1 and (launch.tasks or launch.number):
        raise InputError(
            f"{launch.tasks or 'Several'} tasks were started, but each is alone in its MPI world. "
            f"{_advice_on_joining(mpi_library())}"
        )
    return world


def _advice_on_joining(library: str) -> str:
    name = library.partition(",")[0]
    if "MPI_LOCALNRANKS" in os.environ or "SLURM_STEP_NUM_TASKS" not in os.environ:
        return f"Use the mpiexec that belongs to the library that mpi4py loads: {name}."
    if needs_pmix(library):
        return (
            f"{name} needs srun --mpi=pmix. If srun --mpi=list lacks that, load an MPICH "
            "instead, or ask for one task with many CPUs."
        )
    tried = os.environ.get("SLURM_MPI_TYPE") == "pmi2" or "PMI_FD" in os.environ
    return f"For {name}, try srun --mpi={'pmix' if tried else 'pmi2'}; --mpi=list shows the rest."
