"""A folder per model: its tables, generator, formulation and independent `evaluate`."""

NAMES = ("location", "network", "planning", "routing", "bilevel", "design")
"""Each name is a folder here. The folder `location` declares its `Model` as `LOCATION`, and so on."""
