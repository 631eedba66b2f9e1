"""The largest inputs that are taken. Each lies above real use, and is checked before any work.

The limits on a frame are those of each receiver model, and those on rows are each reader's.
"""

SCENARIO_BYTES = 1_000_000
ALIST_BYTES = 20_000_000
CSV_BYTES = 200_000_000
CURVE_BYTES = 1_000_000
ELEMENTS_BYTES = 20_000_000
SITES_BYTES = 100_000_000
PLUGIN_BYTES = 1_000_000
NESTING = 32
VALUES = 50_000
"""In one scenario file, with every alias expanded."""
EXTENDS = 16
POINTS = 10_000
REPLICATIONS = 1000
GROUPS = 100
SATELLITES = 2000
"""Of a Walker constellation. A day of their paths takes 140 MB."""
STATIONS = 1000
RECEIVERS = 100
MESSAGE_BYTES = 1_000_000
MESSAGE_PACKETS = 10_000
RECORDED_NAMES = 32
TERMINALS = 10_000_000
SLOTS = 100_000
"""Of a frame, on all its carriers together."""
CARRIERS = 1000
MEMORY_SLOTS = 1_000_000
SEEDS = 2**20
FRAMES = 10**12
FRAMES_IN_FLIGHT = 100_000
