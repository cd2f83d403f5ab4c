"""Seconds on one core for the steps of this method. See ``numerics.costs``."""

RESAMPLED_NODE = 3e-7
RESAMPLED_COUNT = 1.5e-7
# Entries in a row of the diagonal's transition matrix.
NODE_BAND = 90
LEAVING = 3e-5
