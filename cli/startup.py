"""Settings of the command's process that must be made before the libraries are imported."""

import atexit
import gc
import os
import sys


def prepare_process() -> None:
    # Importing the libraries creates a million objects. At the default thresholds, garbage collection takes a fifth
    # of a short run.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    # The cores are used for parallel solves. BLAS threads would compete with those, as they spin while idle.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Block two optional imports of xarray and pandera, which take a second and which no command needs.
    sys.modules.update(dict.fromkeys({"dask.array", "hypothesis"} - set(sys.modules)))  # pyright: ignore
