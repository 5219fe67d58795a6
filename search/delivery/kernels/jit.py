"""How the kernels are compiled."""

from typing import Any

import numba

# `_nrt=False` turns off numba's reference counting of arrays, which would double the run time.
# The price is that a kernel cannot allocate an array.
kernel: Any = numba.njit(cache=True, nogil=True, _nrt=False, error_model="numpy")  # pyright: ignore
