"""Keep the libraries' own thread pools within the cores that a study may use."""

import contextlib
from collections.abc import Iterator

import pyarrow as pa
from threadpoolctl import threadpool_limits


@contextlib.contextmanager
def limited_threads(workers: int | None) -> Iterator[None]:
    """Give BLAS one thread, as solves run in parallel and idle BLAS threads spin. Give Arrow at most `workers`."""
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which can be limited only once it is loaded)

    before = pa.cpu_count()
    pa.set_cpu_count(min(workers or before, before))
    try:
        with threadpool_limits(1):
            yield
    finally:
        pa.set_cpu_count(before)
