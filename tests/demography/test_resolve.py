import gzip
import math
import subprocess
import sys

import numpy as np
import pytest

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.limits import MAX_FILE_BYTES
from dtwf_hpc.demography.presets import PRESETS
from dtwf_hpc.demography.resolve import names_a_file, resolve_model
from dtwf_hpc.errors import InputError

FORMATS = [
    "time_units: generations\ndemes:\n- name: a\n  epochs:\n  - start_size: 50\n",
    '{"time_units": "generations", "demes": [{"name": "a", "epochs": [{"start_size": 50}]}]}',
    "# Größe\n100\n10 100\n",
    "100\nc 100 10\n",
    "time size\n0 100\n",
    "2024\ntime size\n0 100\n",
]


@pytest.mark.parametrize("name", ["tennessen", "model4", "Tennessen"])
def test_preset(name):
    assert resolve_model(name) is PRESETS["tennessen"]


@pytest.mark.parametrize("size", [1000, 1e3, np.int64(1000)])
def test_constant_size(size):
    assert resolve_model(size=size) == Demography.constant(1000)


def test_a_demography_passes_through():
    assert resolve_model(PRESETS["gravel"]) is PRESETS["gravel"]


@pytest.mark.parametrize("size", [0, -5, 0.5, math.nan, math.inf, 10**400, "100", True])
def test_bad_size(size):
    with pytest.raises(InputError, match="--size"):
        resolve_model(size=size)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "--model.*--size"),
        ({"model": "gravel", "size": 10}, "one of them"),
        ({"model": "tenessen"}, "Did you mean 'tennessen'"),
        ({"model": "jobs/gravle"}, "Did you mean 'gravel'"),
        ({"model": ""}, "neither a file nor a preset"),
        ({"model": "a\0b.txt"}, "neither a file nor a preset"),
        ({"model": "a" * 5000}, "neither a file nor a preset"),
        ({"model": 1000}, "size="),
        ({"model": "gravel", "deme": "a"}, "--deme doesn't apply"),
        ({"model": "gravel", "ploidy": 2}, "--ploidy doesn't apply"),
        ({"model": PRESETS["gravel"], "ploidy": 2}, "--ploidy doesn't apply"),
        ({"size": 10, "ignore_gene_flow": True}, "--ignore-gene-flow doesn't apply"),
        ({"model": "a.yaml", "ploidy": 0}, "--ploidy can't be 0"),
        ({"model": "a.yaml", "ploidy": 1.5}, "--ploidy can't be 1.5"),
        ({"model": "a.yaml", "deme": 3}, "--deme can't be 3"),
        ({"model": "a.yaml", "ignore_gene_flow": "no"}, "switch"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        resolve_model(**arguments)


def test_a_mistyped_file_name_gets_the_nearest(model_file):
    path = model_file("", "growth.yaml")
    with pytest.raises(InputError, match=r"Did you mean 'growth\.yaml'"):
        resolve_model(path.with_name("grwoth.yaml"))


def test_names_a_file():
    assert not any(map(names_a_file, ["gravel", "MODEL1", "stdpopsim:HomSap/Africa_1T12"]))
    assert all(map(names_a_file, ["./gravel", "model1.txt", "history"]))


@pytest.mark.parametrize("text", FORMATS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_each_format_is_told_by_content_in_any_encoding(model_file, text, newline, encoding):
    model = resolve_model(model_file(text.replace("\n", newline).encode(encoding), "history"))
    assert (model, model.name) == (Demography.constant(100), "history")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "empty"),
        (b"PK\x03\x04sheet", "as CSV"),
        (gzip.compress(b"100\n", mtime=0), "compressed"),
        (b"\x89HDF\r\n", "HDF5"),
        (bytes(range(256)), "readable text"),
        (b"\xff\xfea", "readable text"),
        (b"Dear colleague\n", "Line 1: 'Dear colleague'"),
    ],
)
def test_a_file_that_is_no_model(model_file, content, message):
    with pytest.raises(InputError, match=rf"model\.txt: .*{message}"):
        resolve_model(model_file(content))


def test_an_oversized_file(model_file):
    with pytest.raises(InputError, match="limit of 8 MiB"):
        resolve_model(model_file("1" * (MAX_FILE_BYTES + 1)))


def test_a_folder(tmp_path):
    with pytest.raises(InputError, match="not a regular file"):
        resolve_model(tmp_path)


def test_a_preset_imports_no_model_library():
    script = (
        "import sys; from dtwf_hpc.demography.resolve import resolve_model; "
        "resolve_model('gravel'); print({'demes', 'ruamel.yaml', 'stdpopsim'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
