"""Compare two results, array by array."""

from dataclasses import fields

import numpy as np


def assert_same_result(found, expected, rtol=1e-12):
    assert type(found) is type(expected)
    for field in fields(expected):
        if field.name not in ("request", "provenance"):
            # A relative difference is itself a small difference of large numbers.
            atol = rtol if field.name.endswith("difference") else 1e-15
            values = getattr(found, field.name), getattr(expected, field.name)
            assert np.shape(values[0]) == np.shape(values[1]), field.name
            np.testing.assert_allclose(*values, rtol=rtol, atol=atol, err_msg=field.name)
