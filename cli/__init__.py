"""The command line: parse, call a flow, print."""

import os
import sys

from .startup import prepare_process


def main() -> None:
    if "CHAINFRONT_WARM_START" in os.environ:
        from .fork_client import run_in_fork_server

        if (code := run_in_fork_server()) is not None:
            sys.exit(code)
    prepare_process()
    from .commands import app

    app(prog_name="chainfront")
