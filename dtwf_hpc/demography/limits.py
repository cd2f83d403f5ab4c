"""The largest inputs that the package accepts."""

MAX_POPULATION_SIZE = 10**11
MAX_SAMPLE_SIZE = 10**8
MAX_EPOCHS = 100_000
# The age of the oldest change in size. The endless epoch beyond it has no limit.
MAX_GENERATIONS = 20_000_000
