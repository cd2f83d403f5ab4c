"""Open a result file."""

import os
from pathlib import Path

from dtwf_hpc.results.base import Result
from dtwf_hpc.results.comparison import Comparison
from dtwf_hpc.results.lineages import Lineages
from dtwf_hpc.results.mergers import Mergers
from dtwf_hpc.results.spectrum import Spectrum
from dtwf_hpc.storage.hdf5 import UNREADABLE, UnreadableFile, read_result_file

RESULT_TYPES: dict[str, type[Result]] = {
    kind.quantity: kind for kind in (Spectrum, Lineages, Mergers, Comparison)
}


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result file, as a `Spectrum`, `Lineages`, `Mergers` or `Comparison`.

    >>> import dtwf_hpc, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dtwf_hpc.sfs("constant", n=20).save(f"{folder}/out.h5")
    ...     dtwf_hpc.load(f"{folder}/out.h5")
    <Spectrum of 'constant', n = 20: dtwf, counts 1 to 19, 28.2% singletons>
    """
    tree = read_result_file(Path(path))
    try:
        return RESULT_TYPES[tree["settings"]["quantity"]]._from_tree(tree)
    except UNREADABLE:
        raise UnreadableFile.at(Path(path), "result") from None
