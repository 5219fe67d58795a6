"""A folder per model: its tables, generator, formulation and independent `evaluate`."""

NAMES = ("location", "network", "planning", "routing", "bilevel", "design")
"""Each is a folder here, which declares its `Model` under that name in capitals."""
