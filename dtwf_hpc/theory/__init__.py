"""The mathematics, as sweeps that know nothing of MPI or files."""
