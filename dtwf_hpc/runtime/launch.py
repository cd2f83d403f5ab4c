"""Join the ranks that srun or mpiexec started. Nothing heavy is imported until that is needed."""

import os

from dtwf_hpc.errors import InputError
from dtwf_hpc.runtime.world import World

# Innermost launcher first: inside an allocation, mpiexec itself starts its helpers through srun.
_SIZE_AND_RANK = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
NO_MPI = (
    "No MPI library could be loaded. On a cluster, load the site's MPI module. "
    "On a workstation, run: pip install mpich"
)


def launched_as() -> tuple[int, int] | None:
    """(tasks, this one's number) as the launcher tells them, or None without a launcher."""
    for size, rank in _SIZE_AND_RANK:
        if os.environ.get(size, "").isdecimal():
            number = os.environ.get(rank, "")
            return int(os.environ[size]), int(number) if number.isdecimal() else 0
    return None


def is_first_task() -> bool:
    """Whether this process is the one that speaks. It is known before MPI starts."""
    launched = launched_as()
    return launched[1] == 0 if launched else os.environ.get("PMIX_RANK", "0") == "0"


def mpi_library() -> str:
    """The library that mpi4py loads, or why it loads none. Asking does not start MPI."""
    import mpi4py

    mpi4py.rc.initialize = False
    try:
        from dtwf_hpc.runtime.mpi import library_version
    except (ImportError, RuntimeError):
        return f"none. {NO_MPI}"
    return library_version()


def join_world() -> World:
    """All the launched tasks. A single one never touches MPI."""
    tasks = (launched_as() or (1, 0))[0]
    if tasks == 1 and (launched_as() or "PMIX_RANK" not in os.environ):
        return World()
    try:
        from dtwf_hpc.runtime.mpi import MpiWorld
    except (ImportError, RuntimeError):
        raise InputError(NO_MPI) from None
    world = MpiWorld()
    if world.size == 1 < tasks:
        raise InputError(
            f"{tasks} tasks were started, but each is alone in its MPI world. With srun, add "
            "--mpi=pmi2 or --mpi=pmix (srun --mpi=list shows which). With mpiexec, use the one "
            "that belongs to the MPI library that mpi4py loads."
        )
    return world
