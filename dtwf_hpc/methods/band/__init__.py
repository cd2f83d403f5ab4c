"""The band method: the spectrum, from the states that the sample's lineages can reach."""
