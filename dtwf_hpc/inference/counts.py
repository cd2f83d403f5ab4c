"""From a model's derived counts to the counts of the data: a linear map."""

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.observed.spectrum import ObservedSpectrum


class CountMap:
    """Masks, folding and misidentified ancestral alleles.

    Unfolded data expect (1 - p) E(a) + p E(n - a), where p is the chance of taking the derived
    allele for the ancestral one. Folded data expect E(a) + E(n - a), and E(n / 2) once. Counts 0
    and n have no second allele to be mistaken for, and stay as they are.

    Attributes:
        needed: The derived counts that the model must give, increasing.
    """

    def __init__(self, data: ObservedSpectrum, *, misidentification: bool = False) -> None:
        counts, self._folded = data.counts, data.folded
        mirror = np.where((counts > 0) & (counts < data.n), data.n - counts, counts)
        if not (data.folded or misidentification):
            mirror = counts
        self.needed: Integers = np.union1d(counts, mirror)
        self._own, self._mirror = self.needed.searchsorted(counts), self.needed.searchsorted(mirror)
        self._has_mirror = mirror != counts

    def __call__(self, spectra: Floats, misidentified: float = 0.0) -> Floats:
        """The last axis runs over `needed`, and afterwards over the data's counts in use."""
        if len(self.needed) == len(self._own) and not self._has_mirror.any():
            return spectra
        own, mirror = spectra[..., self._own], spectra[..., self._mirror]
        if self._folded:
            return own + np.where(self._has_mirror, mirror, 0)
        return (1 - misidentified) * own + misidentified * mirror
