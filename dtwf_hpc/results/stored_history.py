"""A population's history, as results and checkpoints hold it."""

import numpy as np

from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.storage.hdf5 import Measured, Tree

_EPOCH_UNITS = {
    "recent_time": "generations",
    "ancient_time": "generations",
    "recent_size": "haploid genomes",
    "ancient_size": "haploid genomes",
}
# Another processor may round a preset's or a model file's sizes differently in the last digits.
_SAME_NUMBER = 1e-14


def history_to_tree(demography: Demography) -> Tree:
    epochs = demography.epochs
    tree: Tree = {
        name: Measured([getattr(epoch, name) for epoch in epochs], units)
        for name, units in _EPOCH_UNITS.items()
    }
    tree["shape"] = Measured(np.array([epoch.shape for epoch in epochs], dtype="S"), "none")
    return tree | {"name": demography.name, "notes": "\n".join(demography.notes)}


def history_from_tree(tree: Tree) -> Demography:
    columns = [tree[name] for name in _EPOCH_UNITS] + [tree["shape"].astype(str).tolist()]
    epochs = tuple(Epoch(*row) for row in zip(*columns, strict=True))
    return Demography(epochs, tree["name"], tuple(tree["notes"].splitlines()))


def same_history(first: Demography, second: Demography) -> bool:
    def numbers(demography: Demography) -> list[list[float]]:
        return [
            [
                *(getattr(epoch, name) for name in _EPOCH_UNITS),
                epoch.shape == "linear" and not epoch.is_constant,
            ]
            for epoch in demography.epochs
        ]

    return len(first.epochs) == len(second.epochs) and np.allclose(
        numbers(first), numbers(second), rtol=_SAME_NUMBER, atol=0
    )
