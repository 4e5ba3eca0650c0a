"""How much railcore reads before it refuses. docs/timetables.md states these figures."""

UNPACKED_BYTES = 8 * 2**30  # of one file
# Text packs to about a twentieth. Far beyond that, a large file can only be a mistake or a bomb.
PACKING_RATIO = 250
RATIO_APPLIES_FROM_BYTES = 256 * 2**20
ROWS = 200_000_000  # of one table
SHEET_CELLS = 50_000_000  # of one spreadsheet, empty cells included
CALLS = 30_000_000  # of one day, once frequencies are expanded
