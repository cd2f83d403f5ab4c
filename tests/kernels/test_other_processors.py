"""The band's register blocks have another shape on each kind of processor."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from dtwf_hpc.numerics.compiler import target_features


@pytest.mark.slow
@pytest.mark.parametrize(
    ("features", "shape"),
    [("+sse2,+avx,+avx2,+fma", "4 12"), ("", "8 6")],
    ids=["avx2", "as on arm"],
)
def test_the_band_in_another_shape(features, shape):
    if features and not set(features.split(",")) <= set(target_features()):
        pytest.skip("This processor lacks those instructions.")
    env = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    program = "from dtwf_hpc.methods.band.registers import *; print(BLOCK_ROWS, STRIP, end='')"
    assert subprocess.check_output([sys.executable, "-c", program], env=env, text=True) == shape
    dense = Path(__file__).with_name("test_against_dense_forms.py")
    subprocess.run([sys.executable, "-m", "pytest", "-q", dense, "-k", "band"], env=env, check=True)
