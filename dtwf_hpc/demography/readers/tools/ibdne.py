"""IBDNe's ``.ne`` file: each generation's own diploid Ne, from generation 0, with an interval.

Without the interval's columns nothing marks a file as IBDNe's, and it is a plain table.
"""

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.readers.model_file import ModelFile
from dtwf_hpc.demography.readers.tools.columns import find_columns
from dtwf_hpc.demography.readers.tools.estimates import DIPLOID, history_by_generation


def recognises(lines: list[str]) -> bool:
    return find_columns(lines, "gen", "ne", "lwr_95_ci", "upr_95_ci") is not None


def read(file: ModelFile) -> Demography:
    return history_by_generation(file, "IBDNe", ("gen", "ne"), DIPLOID)
