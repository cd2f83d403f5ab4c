"""Standard output and error that outlast a full disk, a lost terminal and a narrow encoding."""

import io
import os
import sys
from typing import Any


class ForgivingFile(io.FileIO):
    """After a failed write it drops the rest, and keeps the ``error``."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        if self.error is None:
            try:
                return super().write(data)
            except OSError as error:
                self.error = error
        return len(data)


def protect(name: str) -> ForgivingFile | None:
    """Replace ``sys.stdout`` or ``sys.stderr``, unless something else has done so."""
    stream = getattr(sys, name)
    if stream is None:  # It was closed, as by >&-.
        setattr(sys, name, io.TextIOWrapper(io.BufferedWriter(io.FileIO(os.devnull, "w"))))
    if stream is None or stream is not getattr(sys, f"__{name}__"):
        return None
    file = ForgivingFile(stream.fileno(), "w", closefd=False)
    buffer = io.BufferedWriter(file)
    setattr(sys, name, io.TextIOWrapper(buffer, stream.encoding, "backslashreplace", None, True))
    return file
