import pytest
from hypothesis import HealthCheck, settings

from dtwf_hpc.runtime.local_ranks import find_mpiexec

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--slow", action="store_true", help="Also run the slow cross-checks, kills and Slurm tests."
    )


@pytest.hookimpl(tryfirst=True)  # pytest-xdist reads the groups in this same hook.
def pytest_collection_modifyitems(config, items):
    for item in items:
        # A file's tests share their fixtures, and there is only one test cluster.
        group = "slurm" if item.get_closest_marker("slurm") else item.path.stem
        item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{group}"))
    if not config.getoption("--slow"):
        slow = [item for item in items if {"slow", "slurm"} & {m.name for m in item.iter_markers()}]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if item not in slow]


def pytest_runtest_setup(item):
    if item.get_closest_marker("mpi") and find_mpiexec() is None:
        pytest.skip("There is no mpiexec. Install the mpich extra.")
