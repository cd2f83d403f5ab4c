import pytest

import dtwf_hpc


@pytest.fixture(scope="session")
def results():
    """One small result of each kind."""
    return {
        "sfs": dtwf_hpc.sfs(size=60, n=12),
        "nlft": dtwf_hpc.nlft(size=60, n=12, distribution_at=[1, 7]),
        "mergers": dtwf_hpc.mergers(size=60, n=12),
        "compare": dtwf_hpc.compare(size=60, n=[3, 12], max_count=4, switch=[1, 5]),
    }
