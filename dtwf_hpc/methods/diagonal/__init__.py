"""The diagonal method: the spectrum of the whole population, generation by generation."""
