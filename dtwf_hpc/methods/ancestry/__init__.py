"""The number of the sample's ancestors over time, and their mergers, under the DTWF.

Equation numbers are those of Bhaskar, Clark and Song (2014); docs/methods.md lists them. A_t is the
number of lineages in generation t. Its *window* is the range of values whose chance is above the
tail. A generation is *sparse* if it loses so few lineages that the chance of each loss can be
tabled (``losses``), and *crowded* otherwise (``families``).
"""
