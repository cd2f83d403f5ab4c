"""Fitness effects: their distributions, the spectra that those imply, and one effect for a class.

The *strength* of an effect is |s|, for genotypes of fitness 1, 1 + h s and 1 + s. A *chain* is one
exact computation of a spectrum, at one s and one mutation rate.
"""
