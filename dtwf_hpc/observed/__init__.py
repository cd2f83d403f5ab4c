"""Observed spectra: the class, its readers and projection. The way in is `reading`."""
