"""From whatever the user calls a model to a Demography."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, TypeAlias

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.presets import ALIASES, PRESETS

if TYPE_CHECKING:
    import demes

Model: TypeAlias = "str | os.PathLike[str] | demes.Graph | Demography"


def resolve_model(
    model: Model | None = None,
    *,
    size: float | None = None,
    deme: str | None = None,
    ploidy: int | None = None,
    ignore_gene_flow: bool = False,
) -> Demography:
    if size is not None:
        return Demography.constant(size)
    if isinstance(model, Demography):
        return model
    return PRESETS[ALIASES.get(str(model), str(model))]
