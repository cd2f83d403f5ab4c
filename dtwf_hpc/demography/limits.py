"""The largest inputs that the package accepts."""

MAX_POPULATION_SIZE = 10**11
MAX_SAMPLE_SIZE = 10**8
MAX_EPOCHS = 100_000
# The age of the oldest change in size. The endless epoch beyond it has no limit.
MAX_GENERATIONS = 20_000_000
MAX_PLOIDY = 100

MAX_FILE_BYTES = 8 * 2**20
# Stairway Plot writes 400 rows for each genome of its sample, and most of them repeat a size.
MAX_TOOL_FILE_BYTES = 128 * 2**20
# Parsing YAML is slow, so it has tighter limits than a table.
MAX_DEMES_FILE_BYTES = 2**20
# Room for MAX_EPOCHS epochs, so that every history that is written can be read back.
MAX_DEMES_JSON_BYTES = 16 * 2**20
# Keys, values and collections, with every YAML alias written out.
MAX_DEMES_VALUES = 50_000
MAX_DEMES_NESTING = 50
MAX_DEMES_VALUE_LENGTH = 100_000
MAX_DEMES = 1000
# Migrations and pulses count once for each source and destination.
MAX_MIGRATIONS = 50_000
MAX_PULSES = 2000
# The demes library builds a full migration matrix for every interval between changes in rate.
MAX_MIGRATION_MATRIX_ENTRIES = 20_000_000
