"""The sweep driver: ranks, threads, checkpoints and signals."""
