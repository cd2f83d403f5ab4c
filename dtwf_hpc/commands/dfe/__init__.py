"""``dtwf-hpc dfe``. Selection, measured from an observed spectrum."""
