"""What this cluster's Slurm offers."""

import re
import subprocess

from dtwf_hpc.errors import InputError
from dtwf_hpc.runtime.launch import mpi_library_details, needs_pmix

_DEFAULT_MAX_ARRAY_SIZE = 1001


def _answer_of(*command: str) -> str:
    """Empty where there is no Slurm."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError:
        return ""
    return done.stdout + done.stderr


def highest_array_index() -> int:
    """MaxArraySize bounds the indices, and max_array_tasks their number, if the site sets it."""
    settings = _answer_of("scontrol", "show", "config")
    size = re.search(r"^MaxArraySize *= *(\d+)", settings, re.MULTILINE)
    counts = re.findall(r"\bmax_array_tasks=(\d+)", settings)
    highest = min([(int(size[1]) if size else _DEFAULT_MAX_ARRAY_SIZE) - 1, *map(int, counts)])
    if highest < 1:
        raise InputError("This cluster allows no job arrays. Remove array from [slurm].")
    return highest


def mpi_plugin() -> str:
    """The value of ``srun --mpi`` that suits the library which mpi4py loads."""
    found = re.search(r"^MpiDefault *= *(\w+)", _answer_of("scontrol", "show", "config"), re.M)
    return choose_plugin(
        found[1] if found else "none", mpi_library_details(), _answer_of("srun", "--mpi=list")
    )


def choose_plugin(default: str, library: str, listing: str) -> str:
    """The site's default, unless it has none or the library can't use it.

    >>> [choose_plugin("none", name, "pmi2 pmix") for name in ("MPICH 4.2", "Open MPI v4.1.4")]
    ['pmi2', 'pmix']
    >>> [choose_plugin("pmi2", f"Open MPI v{v}", "pmi2 pmix") for v in ("4.1.4", "5.0.7")]
    ['pmi2', 'pmix']
    >>> [choose_plugin("pmix", f"MPICH Version: 5 {how}", "pmi2") for how in ("", "--with-pmix")]
    ['pmi2', 'pmix']
    """
    # MPICH tells how it was configured. Without PMIx, as from pip, it aborts under that plugin.
    has_pmix = re.search(r"--with-pmix(?!=no)|--with-pmi=pmix", library)
    if default.startswith("pmix") and library.startswith("MPICH") and not has_pmix:
        return "pmi2"
    lacks_pmi2 = needs_pmix(library) and not re.match(r"Open MPI v[1-4]\.", library)
    if default != "none" and not (default == "pmi2" and lacks_pmi2):
        return default
    return "pmix" if needs_pmix(library) and "pmix" in listing else "pmi2"
