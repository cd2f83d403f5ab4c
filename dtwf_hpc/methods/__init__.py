"""The mathematics, one folder for each method. It knows nothing of MPI or files."""
