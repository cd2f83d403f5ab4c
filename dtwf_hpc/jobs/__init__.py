"""Job files and Slurm scripts."""
