"""``dtwf-hpc compare``. The DTWF beside the coalescent and the hybrids."""
