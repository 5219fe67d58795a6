"""Compiling functions with numba."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `numba.njit`, which releases the GIL and keeps the machine code on disk where it can."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            # Neither the installation nor the user's cache folder can be written to, so each process compiles anew.
            return numba.njit(nogil=True, **options)(function)

    return decorate
