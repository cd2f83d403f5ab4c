"""Files that could be read in two ways are read rightly, or refused for the true cause."""

import math

import pytest

import dtwf_hpc
from dtwf_hpc.api.models import read_model
from dtwf_hpc.demography.history import Epoch
from dtwf_hpc.demography.readers.msprime_demography import read_msprime_demography
from dtwf_hpc.demography.readers.options import ReadingOptions
from dtwf_hpc.errors import InputError

ROWS = "0 900\n50 70\n"
EPOCHS = (Epoch(0, 50, 900, 900), Epoch(50, math.inf, 70, 70))
DEMES = "time_units: generations\ndemes:\n- name: a\n  epochs: [{start_size: 5}]\n"
HEADERS = ["end_time size", "end time size", "x y", "age Ne", "time (ky)  size", "t\tlambda"]
REMARKS = ["size history", "my model", "two epochs", "Smith, 2020", "the size falls over time"]
FAULTS = {
    "# year Ne_median\n" + ROWS: "in years.*--ploidy P --generation-time G",
    "label,time,size\nA,0,9\nB,0,9\nA,5,8\nB,7,3\n": "2 populations.*A, B",
    "label,time,size\nA,0,9\nA,5,8\nB,2,9\nB,7,3\n": "2 populations",
    "pop,time,size\nA,0,9\nB,7,3\n": "2 populations",
    "pop,time,size\nA,0,9\npop,time,size\nB,0,3\n": "2 populations",
    "label,time,size\nA,0,9\n,5,8\nB,0,9\n": "Line 3: .* no 'label'",
    "time,size\n0,9\n5,8\n0,9\n7,3\n": "Line 4: Time 0 comes again",
    "pop,time,size (thousands)\n1,0,9\n": "Line 1: .* no known header",
    "who,when,many\n" + "A,0,9\n" * 300: "Line 1: 'who,when,many'",
    "label,time\nA,0\nB,7\n": "Line 1: 'label,time'",
    "time,N,Ne\n0,9,9\n": "'N' and 'Ne' could each be the size",
    "time,size,growth\n0,20,000\n": "The cell '000'",
    "years,size,growth_rate\n0,9,0\n": "growth rate's unit",
    "generation,size\n1,9\n2,8\n": "'own_size'",
    DEMES.replace("generations", "Generations\ngeneration_time: 25"): "divide every time",
    DEMES.replace("generations", "Generations"): "Write exactly 'generations'",
    DEMES.replace("  epochs", "\xa0\xa0epochs"): "Line 4: Column 1 holds a non-breaking space",
    DEMES.replace("units: ", "units:\xa0"): "Line 1: Column 12 holds a non-breaking space",
}


@pytest.mark.parametrize(("text", "message"), FAULTS.items(), ids=range(len(FAULTS)))
def test_the_true_cause_is_named(model_file, text, message):
    with pytest.raises(InputError, match=message):
        read_model(model_file(text))


@pytest.mark.parametrize("header", HEADERS)
def test_a_header_behind_a_hash_is_not_dropped(model_file, header):
    with pytest.raises(InputError, match=r"Line 1: .*looks like the columns' header"):
        read_model(model_file(f"# {header}\n# a remark\n{ROWS}"))


@pytest.mark.parametrize("remark", REMARKS)
@pytest.mark.parametrize("delimiter", " ,\t")
def test_a_remark_stays_one(model_file, remark, delimiter):
    assert read_model(model_file(f"# {remark}\n{ROWS.replace(' ', delimiter)}")).epochs == EPOCHS


@pytest.mark.parametrize(
    ("text", "deme"),
    [
        ("pop,time,size\nA,0,900\nA,50,70\n", None),
        ("label,time,size\nA,0,900\nB,0,900\nA,9,8\nB,50,70\n", "B"),
        ("time,size,label\n0,900,large\n9,900,large\n50,70,small\n80,70,small\n", None),
        ("# time, size\n" + ROWS, None),
        ("time\tsize\n0\t900\n50 70\n", None),
        ("Generation\tNe_haploids\n0\t900\n50\t70\n", None),
    ],
)
def test_the_one_meaning_is_read(model_file, text, deme):
    assert read_model(model_file(text), deme=deme).epochs == EPOCHS


def test_a_row_for_each_generation_is_explained(model_file):
    history = read_model(model_file("GEN NE\n0 9\n1 8\n2 7\n"), ploidy=2)
    assert history.epochs[0] == Epoch(0, 1, 18, 18)
    assert "row g sets generation g + 1" in history.notes[1]


def test_growth_rates_mean_what_they_do_in_msprime(model_file):
    msprime = pytest.importorskip("msprime")
    theirs = msprime.Demography.isolated_model([25_000], growth_rate=[0.01])
    theirs.add_population_parameters_change(200, initial_size=2500, growth_rate=0)
    path = model_file("time,size,growth_rate\n0,50000,0.01\n200,5000,0\n")
    times = [0, 77.7, 199.9, 200.1]
    expected = 2 * theirs.debug().population_size_trajectory(times)[:, 0]
    for history in read_model(path), read_msprime_demography(theirs, "m", ReadingOptions()):
        sizes = [history.older_than(time).epochs[0].recent_size for time in times]
        assert sizes == pytest.approx(expected, rel=1e-12)
    assert dtwf_hpc.sfs(path, n=10).branch_length[0] == pytest.approx(11_319.06, abs=0.005)


def test_a_spectrum_in_place_of_the_model_is_named_as_one(tmp_path):
    (path := tmp_path / "data.fs").write_text("# Sites\n5 unfolded\n0 9 4 2 0\n1 0 0 0 1\n")
    with pytest.raises(InputError, match="a spectrum, not a model"):
        read_model(path)
