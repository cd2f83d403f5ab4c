"""The spectrum and the lineages under Kingman's coalescent.

Time is in generations, and its clock is the *intensity* Omega(t), the integral of 1 / N from the
present to t. That is the paper's equation 12, whose factor N(0) is there only because it counts
time in units of N(0) generations.
"""
