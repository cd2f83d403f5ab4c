"""Where the coalescent's sums are cut. Checkpoints hold arrays of this length: don't tune it."""

import math


def coalescent_terms(sample_size: int) -> int:
    """The last j of the coalescent's sums. Weights fall as exp(-j^2 / n), so to 1e-35 here."""
    return min(sample_size, math.isqrt(80 * sample_size) + 30)
