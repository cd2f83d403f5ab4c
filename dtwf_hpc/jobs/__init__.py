"""Job files and Slurm scripts. ``read_job(path).tasks`` gives each request and its output."""

from dtwf_hpc.jobs.job import Job, Task
from dtwf_hpc.jobs.reader import read_job

__all__ = ["Job", "Task", "read_job"]
