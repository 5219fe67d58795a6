"""The command line: parse, call a flow, print."""

import atexit
import gc
import os
import sys


def main() -> None:
    if "CHAINFRONT_WARM_START" in os.environ:
        from .warm import hand_over

        if (code := hand_over()) is not None:
            sys.exit(code)
    prepare_process()
    from .commands import app

    app(prog_name="chainfront")


def prepare_process() -> None:
    # The libraries make a million objects as they load, and looking through those for garbage took a fifth of a run.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # the cores go to whole solves, and idle BLAS threads spin
    # xarray and pandera load these if they can, which takes a second, and no command needs them.
    sys.modules.update(dict.fromkeys({"dask.array", "hypothesis"} - set(sys.modules)))  # pyright: ignore
