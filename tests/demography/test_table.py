import math

import pytest

from dtwf_hpc.demography.history import Epoch
from dtwf_hpc.demography.limits import MAX_EPOCHS
from dtwf_hpc.demography.resolve import resolve_model
from dtwf_hpc.errors import InputError

EPOCHS = (Epoch(0, 62.5, 20_000, 20_000), Epoch(62.5, math.inf, 1500, 1500))

SPELLINGS = {
    "clean": "time,size\n0,20000\n62.5,1500\n",
    "semicolons and decimal commas": "time;size\n0;20000\n62,5;1500\n",
    "quoted decimal commas": 'time,size\n0,20000\n"62,5",1500\n',
    "tabs": "time\tsize\n0\t20000\n62.5\t1500",
    "tabs lined up by eye": "time\t\tsize\n0\t\t20000\n62.5\t1500\n",
    "spaces": "  time   size\n     0  20000\n  62.5   1500\n",
    "exponents": "time,size\n0,2e4\n6.25E+01,1.5e3\n",
    "letter case and units": "TIME (Generations), Population_Size\n0, 20000\n62.5, 1500\n",
    "blank rows": "\n,\ntime,size\n\n0,20000\n,\n62.5,1500\n,\n",
    "title": "sep=;\nMy model, version 2;\ntime;size\n0;20000\n62.5;1500\n",
    "oldest first": "time,size\n62.5,1500\n0,20000\n",
    "size first": "N,t\n20000,0\n1500,62.5\n",
    "no header": "0,20000\n62.5,1500\n",
    "header in a comment": "# size time\n20000 0\n# crash\n1500 62.5\n",
    "header repeated in a comment": "time,size\n# size, time\n0,20000\n62.5,1500\n",
    "index column": ",time,size\n0,0,20000\n1,62.5,1500\n",
    "notes": 'time,size,notes\n0,20000,"now,\nor so"\n62.5,1500\n',
    "thousands commas": 'time,size\n0,"20,000"\n62.5,"1,500"\n',
    "thousands points": "time;size\n0;20.000\n62,5;1.500\n",
    "thousands spaces": "time;size\n0;20\u202f000\n62,5;1 500\n",
    "rows that change nothing": "time,size\n0,20000\n0,20000\n10,20000\n62.5,1500\n",
}

FAULTS = {
    "time;size\n0;20.000\n": "Line 2: '20.000' could mean 20000 or 20",
    "time\tsize\n0\t500\n1,250\t70\n": "Line 3: '1,250' could mean",
    'time,size\n0,500\n"1,250",70\n': "Line 3: '1,250' could mean",
    "time;size\n0;2.5\n1,5;1.000\n": "Line 3: '1.000' could mean",
    "time,size\n0,20,000\n": "Line 2: The cell '000'",
    "time,size,notes\n0,20,000\n": "Line 2: The cell '000'",
    "time size\n0 20 000\n": "Line 2: The cell '000'",
    "time,size\n0,500\n10,\n": "Line 3: .* lacks a time or a size",
    "time,size\n0,500\n#N/A,70\n": "Line 3: '#N/A' is not a finite number",
    "time size\n0 500\n#DIV/0! 70\n": "Line 3: '#DIV/0!' is not a finite number",
    "time,size\n0,nan\n": "Line 2: 'nan' is not a finite number",
    "time,size\n0,500\n1e999,5\n": "Line 3: '1e999' is not a finite number",
    "time,size\n0,500\n-5,70\n": "Line 3: The time is negative",
    "time,size\n0,500\n10,0.5\n": "Line 3: The epoch from 10 .* size of 0.5",
    "time,size\n0,500\n10,70\n10,80\n": "Line 4: Time 10 has another size on line 3",
    "time,size\n10,500\n": "Line 2: .*Add a row for time 0",
    'time,size,notes\n0,500,"now\n10,70,then\n': "Line 2: A quotation runs",
    "years ago,size\n0,500\n": "Line 1: .*in years",
    "Times in years\ntime,size\n0,500\n": "Line 2: .*in years",
    "time,Ne\n0,500\n": "Line 1: .*--ploidy 2",
    "Diploid sizes\ntime,size\n0,500\n": "Line 2: .*--ploidy 2",
    "time,size,growth rate\n0,500,0.01\n": "Line 2: The oldest row holds for ever",
    "end time,size\n0,500\n": "Line 1: 'end time,size' is no known header",
    "time,size (thousands)\n0,500\n": "Line 1: .* is no known header",
    "time,size\n": "no rows",
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize("name", ["model.csv", "model.txt"])
def test_every_spelling_gives_the_same_history(model_file, text, name):
    assert resolve_model(model_file(text, name)).epochs == EPOCHS


@pytest.mark.parametrize(("text", "message"), FAULTS.items())
def test_a_fault_is_named(model_file, text, message):
    with pytest.raises(InputError, match=message):
        resolve_model(model_file(text, "model.csv"))


def test_commas_between_cells_imply_decimal_points(model_file):
    model = resolve_model(model_file('time,size\n0,"20,170"\n33.333,70\n'))
    assert model.epochs[0] == Epoch(0, 33.333, 20_170, 20_170)


def test_ploidy_multiplies_the_sizes(model_file):
    model = resolve_model(model_file("time,Ne\n0,500\n"), ploidy=2)
    assert model.present_size == 1000
    assert "multiplied by 2" in model.notes[-1]


@pytest.mark.parametrize(
    ("option", "flag"), [({"ploidy": 2}, "--ploidy"), ({"deme": "a"}, "--deme")]
)
def test_options_that_do_not_apply(model_file, option, flag):
    with pytest.raises(InputError, match=flag):
        resolve_model(model_file("time,genomes\n0,500\n"), **option)


def test_too_many_rows(model_file):
    with pytest.raises(InputError, match="limit of 100,000 epochs"):
        resolve_model(model_file("time,size\n" + "0,5\n" * (MAX_EPOCHS + 1)))
