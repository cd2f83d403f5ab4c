"""``dtwf-hpc sites``. The chance of each count at a site that can mutate many times."""
