from hypothesis import given
from hypothesis import strategies as st

from dtwf_hpc.jobs.schedule import Cost, schedule

costs = st.builds(
    lambda alone, speedup, fits: Cost(alone, alone / speedup, fits),
    st.floats(0.01, 1e5),
    st.floats(1, 8),
    st.booleans(),
)


@given(st.lists(costs, max_size=30), st.integers(1, 8))
def test_each_task_runs_once_and_only_where_it_fits(tasks, ranks):
    found = schedule(tasks, ranks)
    queued = [task for queue in found.queues for task in queue]
    assert sorted(queued + found.shared) == list(range(len(tasks)))
    assert all(tasks[task].fits_alone for task in queued)
    assert len(found.queues) <= ranks


def test_small_tasks_are_balanced_by_their_forecasts():
    seconds = [1, 4, 1, 1, 1]
    found = schedule([Cost(each, 0.6 * each) for each in seconds], ranks=2)
    assert (found.queues, found.shared) == ([[1], [0, 2, 3, 4]], [])


def test_a_long_task_is_shared_only_if_that_speeds_it_up():
    found = schedule([Cost(100, 100), Cost(400, 100), Cost(1, 1)], ranks=4)
    assert (found.queues, found.shared) == ([[0], [2]], [1])
