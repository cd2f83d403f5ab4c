import pytest
from hypothesis import HealthCheck, settings

import dtwf_hpc
from dtwf_hpc.runtime.local_ranks import find_mpiexec

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Fills the cache, and lets tests call kernels directly."""
    dtwf_hpc.sfs(size=2, n=2)


def pytest_runtest_setup(item):
    if item.get_closest_marker("mpi") and find_mpiexec() is None:
        pytest.skip("There is no mpiexec. Install the mpich extra.")
