"""``dtwf-hpc sfs``. The site frequency spectrum."""
