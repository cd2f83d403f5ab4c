import pytest
from manual import assert_example_is_as_shown, example_script

pytestmark = pytest.mark.slurm


def test_the_gene_flow_example_runs_as_a_batch_job(cluster, tmp_path):
    done = cluster.run(example_script(4), cwd=tmp_path)
    (log,) = tmp_path.glob("slurm-*.out")
    assert "Tasks finished: 2 of 2" in log.read_text()
    assert_example_is_as_shown(4, done.stdout, tmp_path)
