"""What a process sets before it loads the libraries."""

import atexit
import gc
import os
import sys


def prepare_process() -> None:
    # The libraries make a million objects as they load, and looking through those for garbage took a fifth of a run.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    # The cores go to whole solves, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # xarray and pandera load these if they can, which takes a second, and no command needs them.
    sys.modules.update(dict.fromkeys({"dask.array", "hypothesis"} - set(sys.modules)))  # pyright: ignore
