"""`design` as a mixed-integer program. Start at `formulate.py`."""
