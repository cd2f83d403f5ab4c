"""``dtwf-hpc mergers``. Multiple and simultaneous mergers."""
