"""How the kernels are compiled."""

from typing import Any

from ....solvers.jit import compiled

# `_nrt=False` turns off numba's reference counting of arrays, which would double the run time.
# The price is that a kernel cannot allocate an array.
kernel: Any = compiled(_nrt=False, error_model="numpy")
