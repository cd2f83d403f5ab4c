"""Observed spectra: the class, its readers and projection. `reading.read_observed` is the way in."""
