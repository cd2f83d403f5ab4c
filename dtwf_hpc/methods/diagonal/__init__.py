"""The diagonal method: the spectrum of the whole population, generation by generation.

`generations` has the recursion, `forces` its selection and mutation, and `nodes` the counts that it
visits. `sweep` draws a sample's spectrum from it, and `site` the chances of one site.
"""
