"""What was asked for: all that decides an answer, and nothing about how the run is carried out."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.storage.hdf5 import Measured, Tree

_EPOCH_UNITS = {
    "recent_time": "generations",
    "ancient_time": "generations",
    "recent_size": "haploid genomes",
    "ancient_size": "haploid genomes",
}
_FLAGS = {"quantity": "command", "sample_sizes": "-n", "switches": "--switch"}
# Another processor may round a preset's or a model file's sizes differently in the last digits.
_SAME_NUMBER = 1e-14


@dataclass(frozen=True)
class Request:
    """The settings of one computation. Those that don't apply to its quantity are None or empty."""

    quantity: str
    demography: Demography
    sample_sizes: tuple[int, ...]
    theory: str = "dtwf"
    switches: tuple[int, ...] = ()
    max_count: int | None = None
    method: str | None = None
    generations: int | None = None
    distribution_at: tuple[int, ...] = ()
    max_k: int | None = None

    def difference_from(self, stored: Request) -> str | None:
        """How a stored request differs from this one, if it does. ``auto`` matches any method."""
        if not _same_history(self.demography, stored.demography):
            return f"another population history ({stored.demography.name})"
        for name in _setting_names():
            wanted, found = getattr(self, name), getattr(stored, name)
            if wanted != found and wanted != "auto":
                flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
                return f"{flag} {_shown(found)}, not {_shown(wanted)}"
        return None

    def to_tree(self) -> Tree:
        epochs = self.demography.epochs
        history: Tree = {
            name: Measured([getattr(epoch, name) for epoch in epochs], units)
            for name, units in _EPOCH_UNITS.items()
        }
        history["shape"] = Measured(np.array([epoch.shape for epoch in epochs], dtype="S"), "none")
        history |= {"name": self.demography.name, "notes": "\n".join(self.demography.notes)}
        settings = {name: getattr(self, name) for name in _setting_names()}
        return {"demography": history, "settings": {k: v for k, v in settings.items() if v != ()}}

    @classmethod
    def from_tree(cls, tree: Tree) -> Request:
        history = tree["demography"]
        columns = [history[name] for name in _EPOCH_UNITS] + [history["shape"].astype(str).tolist()]
        epochs = tuple(Epoch(*row) for row in zip(*columns, strict=True))
        demography = Demography(epochs, history["name"], tuple(history["notes"].splitlines()))
        return cls(demography=demography, **tree["settings"])


def _setting_names() -> list[str]:
    return [field.name for field in fields(Request) if field.name != "demography"]


def _shown(value: object) -> str:
    if value in (None, ()):
        return "unset"
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _same_history(first: Demography, second: Demography) -> bool:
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
