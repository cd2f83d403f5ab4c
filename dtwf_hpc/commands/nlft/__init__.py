"""``dtwf-hpc nlft``. The number of lineages as a function of time."""
