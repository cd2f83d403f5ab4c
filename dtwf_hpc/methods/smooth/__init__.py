"""Quick models for a search, which needs thousands of spectra that vary smoothly.

The DTWF's whole sizes and times make its likelihood a staircase. So a search climbs the coalescent,
times a ratio that exact evaluations supply. Nothing here is reported as the DTWF's spectrum.
"""
