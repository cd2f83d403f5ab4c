"""Readers of the model formats. Each gives a Demography or raises InputError."""
