"""Telling which format a model file has, and handing it to that format's reader."""

from pathlib import Path

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.limits import MAX_FILE_BYTES
from dtwf_hpc.demography.readers.demes_graph import read_graph
from dtwf_hpc.demography.readers.demes_text import looks_like_demes, parse_demes
from dtwf_hpc.demography.readers.options import ReadingOptions
from dtwf_hpc.demography.readers.paper import looks_like_paper_model, read_paper_model
from dtwf_hpc.demography.readers.table import read_table
from dtwf_hpc.text.decoding import FileKind, read_text
from dtwf_hpc.text.messages import located

_MODEL = FileKind("model", MAX_FILE_BYTES)
_DEMES_SUFFIXES = (".yaml", ".yml", ".json")
_TABLE_SUFFIXES = (".csv", ".tsv")


def read_model_file(path: Path, options: ReadingOptions) -> Demography:
    """The history in a file. Its content decides the format where its extension doesn't."""
    suffix = path.suffix.lower()
    with located(str(path)):
        text = read_text(path, _MODEL)
        if suffix in _TABLE_SUFFIXES:
            return read_table(text, path.name, options)
        if suffix in _DEMES_SUFFIXES or looks_like_demes(text):
            return read_graph(parse_demes(text), path.name, options)
        if looks_like_paper_model(text):
            return read_paper_model(text, path.name, options)
        return read_table(text, path.name, options)
