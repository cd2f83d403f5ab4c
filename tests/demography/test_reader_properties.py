"""Any file gives a usable history or one short InputError, and a table survives being saved."""

import copy
import json
import math

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dtwf_hpc.demography.resolve import resolve_model
from dtwf_hpc.errors import InputError

# Each example overwrites the same file, so sharing the fixture is safe.
seeded = settings(
    derandomize=True, max_examples=200, deadline=None, suppress_health_check=list(HealthCheck)
)

GRAPH = {
    "time_units": "years",
    "generation_time": 2,
    "demes": [
        {"name": "x", "epochs": [{"start_size": 90, "end_time": 70}, {"end_size": 40}]},
        {
            "name": "a",
            "ancestors": ["x"],
            "start_time": 30,
            "epochs": [{"start_size": 5, "end_size": 50, "size_function": "linear", "end_time": 1}],
        },
    ],
    "migrations": [{"source": "a", "dest": "x", "rate": 0.1}],
    "pulses": [{"sources": ["a"], "dest": "x", "time": 9, "proportions": [0.5]}],
}
TEXTS = [
    'Title\ntime;size;notes\n0;2.000;"now"\n6,5;70\n',
    "0,500\n10,70\n",
    "# steps\n90\n0 500\n5 70\n",
    "90\ne * 5 0.1\ne 70 9 -0.1\nc 30 20\n",
    "time_units: generations\ndemes:\n- name: a\n  epochs: &e\n  - {start_size: 5e2}\n",
]
FRAGMENTS = st.sampled_from(
    [*"\n\r\t ,;|\"'#*&!%:-.[]{}0e\x85\u2028", "", "1e308", "1e-320", "9" * 400, "nan", "*e"]
)
NUMBERS = st.floats() | st.sampled_from([0, 1, 30, 70, 1e-320, 1e308, 10**400])
VALUES = NUMBERS | st.recursive(
    st.none() | st.booleans() | st.sampled_from(["a", "x", "Infinity", "", 1]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("name"), inner),
    max_leaves=3,
)


def assert_read_or_refused(path, **options):
    try:
        model = resolve_model(path, **options)
    except InputError as error:
        message = str(error).removeprefix(f"{path}: ")
    else:
        assert model.present_size >= 1
        assert model.epochs[-1].ancient_time == math.inf
        return
    assert message.isprintable()
    assert len(message) < 450


def slots(node):
    """Every place in nested lists and dictionaries that holds a value."""
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


@seeded
@given(st.binary() | st.text().map(str.encode), st.sampled_from(["m", "m.csv", "m.yaml"]))
def test_arbitrary_content(model_file, content, name):
    assert_read_or_refused(model_file(content, name))


@settings(seeded, max_examples=600)
@given(
    st.sampled_from(TEXTS),
    st.lists(st.tuples(st.integers(0, 80), st.integers(0, 3), FRAGMENTS), min_size=1, max_size=3),
)
def test_damaged_text(model_file, text, edits):
    for position, removed, inserted in edits:
        position %= len(text) + 1
        text = text[:position] + inserted + text[position + removed :]
    assert_read_or_refused(model_file(text))


@settings(seeded, max_examples=600)
@given(st.lists(st.tuples(st.integers(0, 60), VALUES), min_size=1, max_size=2))
def test_damaged_graph(model_file, edits):
    graph = copy.deepcopy(GRAPH)
    for position, value in edits:
        places = list(slots(graph))
        container, key = places[position % len(places)]
        container[key] = value
    assert_read_or_refused(model_file(json.dumps(graph)), deme="a")


@seeded
@given(
    st.dictionaries(st.integers(1, 10**7).map(lambda t: t / 2), st.integers(1, 10**9), max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_saved_table_is_read_back(model_file, sizes, marks, encoding):
    sizes = {**sizes, 0.0: 1000}
    delimiter, decimal_mark = marks
    rows = (f"{time}{delimiter}{size}".replace(".", decimal_mark) for time, size in sizes.items())
    text = "\r\n".join([f"Time{delimiter}Size", *rows])
    model = resolve_model(model_file(text.encode(encoding)))
    assert {time: model.older_than(time).present_size for time in sizes} == sizes
