"""Reproduce Bhaskar, Clark and Song (2014): compute, draw, and check what the paper states."""
