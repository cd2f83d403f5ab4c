import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dtwf_hpc.runtime.partition import split


@given(
    start=st.integers(0, 50),
    length=st.integers(0, 300),
    parts=st.integers(1, 400),
    by_work=st.booleans(),
)
def test_every_row_has_one_owner(start, length, parts, by_work):
    rows = range(start, start + length)
    blocks = split(rows, parts, np.sqrt if by_work else None)
    assert len(blocks) == parts
    assert [row for block in blocks for row in block] == list(rows)


def test_blocks_have_equal_work():
    work = [sum(block) for block in split(range(100_000), 7, lambda rows: rows)]
    assert max(work) < 1.002 * min(work)
