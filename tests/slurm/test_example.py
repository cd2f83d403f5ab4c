import pytest
from manual import assert_example_is_as_shown, example_script

import dtwf_hpc

pytestmark = pytest.mark.slurm


def test_the_gene_flow_example_runs_on_two_ranks(cluster, tmp_path):
    done = cluster.run(example_script(4), cwd=tmp_path)
    assert "Submitted batch job" in done.stdout
    assert dtwf_hpc.load(tmp_path / "with-migrants.h5").provenance.ranks == 2
    assert_example_is_as_shown(4, done.stdout, tmp_path)
