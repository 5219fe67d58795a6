"""A genetic algorithm for `planning`, polished by the solver."""
