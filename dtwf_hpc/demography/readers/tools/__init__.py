"""The size histories that inference tools write, each recognised by its content.

A tool's module has ``recognises``, which looks at a file's first lines, and ``read``.
"""

from collections.abc import Callable

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.model_file import ModelFile
from dtwf_hpc.demography.readers.tools import gone, ibdne, msmc, psmc, relate, smcpp, stairway

_TOOLS = (smcpp, msmc, stairway, gone, ibdne, psmc, relate)


def reader_for(first_lines: list[str]) -> Callable[[ModelFile], Demography] | None:
    """The reader of the tool that wrote these lines, if one did."""
    return next((tool.read for tool in _TOOLS if tool.recognises(first_lines)), None)
