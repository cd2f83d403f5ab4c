import pytest

from dtwf_hpc.demography.history import Demography
from dtwf_hpc.demography.resolve import resolve_model
from dtwf_hpc.errors import InputError

VALID = "time_units: generations\ndemes:\n- {name: a, epochs: [{start_size: 5e2}]}\n"


def doubling(first, template):
    levels = (f"  a{i + 1}: &a{i + 1} {template.replace('@', f'*a{i}')}\n" for i in range(60))
    return f"{VALID}metadata:\n  a0: &a0 {first}\n{''.join(levels)}"


def islands(count, **sections):
    return {
        "demes": [{"name": f"d{i}", "epochs": [{"start_size": 9}]} for i in range(count)]
    } | sections


FAULTS = {
    "tab": (VALID + "\tx: 1", "Line 4: Bad YAML"),
    "repeated YAML key": (VALID + "time_units: years", "Line 4: .*duplicate key"),
    "repeated JSON key": ('{"demes": [], "demes": []}', "'demes' occurs twice"),
    "two documents": (f"{VALID}---\n{VALID}", "Line 4: .*several YAML documents"),
    "Python tag": (VALID + "metadata: !!python/object:object {}", "Line 4: Bad YAML"),
    "other YAML": ("- 1\n- 2", "not a Demes model"),
    "no demes": ("time_units: generations", "no 'demes'"),
    "wrong form": ("demes: [5]", "wrong form"),
    "negative size": (VALID.replace("5e2", "-1"), r"deme a: epoch\[0\].*start_size"),
    "misspelt key": (VALID.replace("start_size", "size"), "unexpected field: 'size'"),
    "boolean size": (VALID.replace("5e2", "true"), "'start_size' can't be true"),
    "zero proportion": (VALID + "defaults: {pulse: {proportions: [0]}}", "proportion is 0"),
    "alias bomb": (doubling("[1, 1]", "[@, @]"), "50,000 values"),
    "merge bomb": (doubling("{x: 1}", "{<<: [@, @]}"), "50,000 values"),
    "alias loop": (VALID + "metadata: &m {x: *m}", "refers to itself"),
    "deep YAML": (VALID + "metadata: " + "[" * 100, "50 levels"),
    "deep JSON": ('{"demes": ' + "[" * 100_000, "nested too deeply"),
    "long value": (VALID + "description: " + "x" * 100_001, "characters in one value"),
    "long file": (VALID + "#" * 2**20, "1 MiB"),
    "many demes": (islands(1001), "1,000 demes"),
    "many pulses": (islands(2, pulses=[{"sources": ["d0"]}] * 2001), "2,000 pulses"),
    "many migrations": (
        islands(2, defaults={"migration": {"demes": ["d0"] * 100}}, migrations=[{}] * 10),
        "50,000 migrations",
    ),
    "many matrices": (
        islands(500, migrations=[{"end_time": time} for time in range(100)]),
        "migration matrices",
    ),
}


@pytest.mark.parametrize(("content", "message"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named(model_file, content, message):
    with pytest.raises(InputError, match=message):
        resolve_model(model_file(content, "model.yaml"))


def test_an_alias_keeps_its_values_rather_than_the_defaults(model_file):
    text = VALID.replace("epochs:", "epochs: &shared") + "- {name: b, epochs: *shared}\n"
    text += "defaults: {epoch: {start_size: 7}}"
    assert resolve_model(model_file(text), deme="b") == Demography.constant(1000)


def test_json_spells_infinity_as_a_string(model_file):
    deme = {"name": "a", "start_time": "Infinity", "epochs": [{"start_size": 500}]}
    assert resolve_model(model_file({"demes": [deme]}, "model.json")) == Demography.constant(1000)
