"""The parts of the delivery search that numba compiles."""
