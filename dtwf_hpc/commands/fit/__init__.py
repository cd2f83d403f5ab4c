"""``dtwf-hpc fit``: a history of sizes, fitted to an observed spectrum."""
