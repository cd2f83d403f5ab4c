import pytest
from manual import assert_example_is_as_shown, example_script

pytestmark = pytest.mark.slurm


def test_the_gene_flow_example_runs_on_two_ranks(cluster, tmp_path):
    done = cluster.run(example_script(4), cwd=tmp_path)
    assert "Submitted batch job" in done.stdout
    (log,) = tmp_path.glob("slurm-*.out")
    assert "0 on all 2 ranks, 2 on one each" in log.read_text()
    assert "Tasks finished: 2 of 2" in log.read_text()
    assert_example_is_as_shown(4, done.stdout, tmp_path)
