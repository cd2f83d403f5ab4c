import json

import pytest


@pytest.fixture
def model_file(tmp_path):
    """Writes text, bytes or a Demes dictionary to a file, and returns the path."""

    def write(content, name="model.txt"):
        if isinstance(content, dict):
            content = json.dumps({"time_units": "generations", **content})
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
