import re

import pytest
from commands import REPOSITORY

from dtwf_hpc.commands import COMMANDS
from dtwf_hpc.errors import InputError
from dtwf_hpc.jobs import read_job

SIMPLE = 'model = "gravel"\nn = 100\n'
DEMES = "time_units: generations\ndemes:\n- name: a\n  epochs:\n  - {start_size: 700}\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "job.toml").write_bytes(text.encode(encoding))
        return read_job(tmp_path / "job.toml")

    return read


def names(job):
    return [task.output.name for task in job.tasks]


def test_a_flat_file_is_one_task(read, tmp_path):
    (task,) = read('model = "gravel"\nsample-size = "1,000"\nmax_count = 1e1\n').tasks
    assert task.request == COMMANDS["sfs"].of(model="gravel", n=1000, max_count=10)
    assert task.output == tmp_path / "sfs-gravel-n1000-maxcount10.h5"


def test_a_grid_gives_each_setting_only_to_the_theories_that_take_it(read):
    grid = 'theory = ["dtwf", "coalescent", "hybrid"]\nswitch = [1, 5]\nmethod = "band"\n'
    assert names(read(SIMPLE + grid)) == [
        "sfs-gravel-n100-band.h5",
        "sfs-gravel-n100-coalescent.h5",
        "sfs-gravel-n100-hybrid-switch1-band.h5",
        "sfs-gravel-n100-hybrid-switch5-band.h5",
    ]


def test_compare_keeps_its_lists_in_one_task(read):
    job = read('command = "compare"\nmodel = ["model1", "model3"]\nn = [10, 20]\nswitch = [1, 2]')
    lists = [(task.request.sample_sizes, task.request.switches) for task in job.tasks]
    assert lists == [((10, 20), (1, 2))] * 2


def test_tables_inherit_what_applies_and_repeats_count_once(read):
    tables = '[[task]]\n[[task]]\ncommand = "mergers"\n[[task]]\nsize = 500\nn = 7\n[[task]]\n'
    assert names(read(SIMPLE + "max-count = 3\n" + tables)) == [
        "sfs-gravel-n100-maxcount3.h5",
        "mergers-gravel-n100.h5",
        "sfs-size500-n7-maxcount3.h5",
    ]


def test_paths_are_relative_to_the_job_file(read, tmp_path):
    (tmp_path / "mine.yaml").write_text(DEMES)
    top = 'n = 5\nploidy = 1\nfolder = "out"\noutput = "{model}/{theory}-{n}.h5"\n'
    (task,) = read(top + '[[task]]\nmodel = "mine.yaml"').tasks
    assert task.request.demography.present_size == 700
    assert task.output == tmp_path / "out/mine/dtwf-5.h5"
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_are_read(read, encoding):
    assert names(read((SIMPLE + 'output = "é.h5"').replace("\n", "\r\n"), encoding)) == ["é.h5"]


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match="Line 3 is not UTF-8"):
        read(SIMPLE + 'output = "é.h5"', "cp1252")


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("max-cuont = 3", "no key 'max-cuont'. Did you mean 'max-count'?"),
        ("[[task]]\n[[task]]\ntheroy = 1", "[[task]] 2: There is no key 'theroy'. Did you mean"),
        ("[[tasks]]", "Did you mean 'task'?"),
        ("[task]", "double brackets"),
        ("[slurm]\npartiton = 'a'", "Did you mean 'partition'?"),
        ("[slurm]\ntheory = 'dtwf'", "theory is misplaced"),
        ("nodes = 2", "below a line [slurm]"),
        ("sample_size = 3", "n is given twice"),
        ("command = 'merger'", "Did you mean 'mergers'?"),
        ("switch = 5", "switch applies to no task"),
        ("[[task]]\nmax-k = 5", "max-k applies to no task"),
        ("theory = 'hybrid'", "needs --switch"),
        ("theory = []", "empty list"),
        ("max-count = [[1]]", "must be a number"),
        ("max-count = true", "must be a number"),
        ("max-count = nan", "not a finite number"),
        ("ignore-gene-flow = 'false'", "true or false"),
        ("max-runtime = -1", "0 or more"),
        ("[[task]]\nn = [10, 1e6]", "exceeds the present population"),
        ("max-count = [1, 2]\noutput = 'a.h5'", "Two tasks would write"),
        ("[[task]]\noutput = 'a.h5'\n[[task]]\nn = 5\noutput = 'b/../a.h5'", "Two tasks"),
        ("output = '{modle}.h5'", "Did you mean 'model'?"),
        ("output = 'a.csv'", "must end in .h5"),
        ("output = 'a.checkpoint.h5'", "doesn't end in .checkpoint.h5"),
        ('output = "a\\u0000.h5"', "some text"),
        ("max-count = 1,000", "not valid TOML"),
        (f"max-count = {list(range(1, 102))}\n[[task]]\nn = {list(range(2, 102))}", "more than"),
        ("[slurm]\ntime = '2 hours'", "time must look like"),
        ("[slurm]\ntime = '2:00'", "leaves no time to work"),
        ("[slurm]\nmem = '1.5G'", "mem must look like"),
        ("[slurm]\nmem = '1G'\nmem-per-cpu = '1G'", "exclude each other"),
        ("[slurm]\nntasks = 0", "ntasks must be from 1"),
        ("[slurm]\narray-limit = 2", "Add array = true"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_named(read, addition, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(SIMPLE + addition)


@pytest.mark.parametrize(("text", "message"), [("", "no model"), ("size = 9", "no sample size")])
def test_the_two_required_keys(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(("name", "tasks"), [("tennessen", 3), ("band-million", 2), ("grid", 32)])
def test_the_shipped_jobs_are_valid(name, tasks):
    assert len(read_job(REPOSITORY / f"jobs/{name}.toml").tasks) == tasks


def test_the_manuals_job_files_are_valid(read):
    examples = re.findall(r"```toml\n(.*?)```", (REPOSITORY / "docs/cluster.md").read_text(), re.S)
    assert [len(read(example).tasks) for example in examples] == [1, 1, 18]
