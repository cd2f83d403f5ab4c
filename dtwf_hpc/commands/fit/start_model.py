"""Read ``--model`` and ``--free`` together, and keep what a file needs to repeat the fit."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import demes

from dtwf_hpc.commands.fit.free_options import Free, FreeOptions, Target, read_free_options
from dtwf_hpc.demography.demes_writer import demes_text
from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.limits import MAX_FILE_BYTES
from dtwf_hpc.demography.readers.demes_text import looks_like_demes
from dtwf_hpc.demography.resolve import names_a_file
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.decoding import FileKind, read_text

_UNUSED_KEYS = ("description", "doi", "metadata")


@dataclass(frozen=True)
class StartModel:
    """A Demes model with free numbers.

    Attributes:
        document: The model as JSON, with its defaults unresolved: a size that is left out then
            follows the free size before it, as it does in moments.
    """

    document: str
    options: FreeOptions
    deme: str | None
    ploidy: int | None
    ignore_gene_flow: bool
    name: str = field(compare=False)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> StartModel:
        fields = json.loads(text)
        listed, orders = fields.pop("options")
        parameters = tuple(
            Free(name, tuple(Target(*target) for target in targets), lower, upper)
            for name, targets, lower, upper in listed
        )
        return cls(options=FreeOptions(parameters, tuple(map(tuple, orders))), **fields)


def read_start_model(
    model: object,
    demography: Demography,
    free: object,
    deme: str | None = None,
    ploidy: int | None = None,
    ignore_gene_flow: bool = False,
) -> StartModel:
    """``demography`` is ``model`` as `resolve_model` read it, so the model is known to be valid.

    A model in another format is taken as the Demes model that ``dtwf-hpc models`` writes for it.
    """
    options = read_free_options(free)
    if (document := _demes_document(model)) is None:
        document = json.loads(demes_text(demography, as_json=True))
        deme, ploidy, ignore_gene_flow = None, None, False
    used = {key: value for key, value in document.items() if key not in _UNUSED_KEYS}
    text = json.dumps(used, sort_keys=True, default=str)
    ploidy = None if ploidy is None else int(ploidy)
    return StartModel(text, options, deme, ploidy, bool(ignore_gene_flow), demography.name)


def _demes_document(model: object) -> Any:
    if isinstance(model, demes.Graph):
        return model.asdict_simplified()
    if not (isinstance(model, os.PathLike) or (isinstance(model, str) and names_a_file(model))):
        return None
    try:
        text = read_text(Path(os.path.expanduser(model)), FileKind("model", MAX_FILE_BYTES))  # noqa: PTH111
    except InputError:  # It is a model, but no text: the result of a fit.
        return None
    if not looks_like_demes(text):
        return None
    try:
        return demes.loads_asdict(text, format="json")
    except json.JSONDecodeError:
        return demes.loads_asdict(text)
