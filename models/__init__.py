"""A folder per model: its tables, generator, formulation and independent `evaluate`."""
