"""The heuristics, a folder for each family. `registry.py` joins them to the models."""
