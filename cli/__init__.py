"""The command line: parse, call a flow, print."""

import os
import sys

from .process import prepare_process


def main() -> None:
    if "CHAINFRONT_WARM_START" in os.environ:
        from .warm import hand_over

        if (code := hand_over()) is not None:
            sys.exit(code)
    prepare_process()
    from .commands import app

    app(prog_name="chainfront")
