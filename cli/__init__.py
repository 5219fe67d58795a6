"""The command line: parse, call a flow, print."""


def main() -> None:
    from .commands import app

    app(prog_name="chainfront")
