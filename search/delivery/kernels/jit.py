"""How the kernels are compiled."""

from typing import Any

import numba

# Without numba's runtime, passing arrays costs no reference counting, which would double the time.
kernel: Any = numba.njit(cache=True, nogil=True, _nrt=False, error_model="numpy")  # pyright: ignore
