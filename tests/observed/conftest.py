import pytest

from dtwf_hpc.observed.reading import read_observed


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file's content."""

    def read(content, name="data.txt", **settings):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_observed(path, **settings)

    return read
