"""The spectrum and the lineages under Kingman's coalescent."""
