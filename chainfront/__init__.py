"""Supply-chain decisions with more than one goal: a checked trade-off, a recommended plan and a report.

These names are the public API. Each is imported on first use, as the libraries behind them take seconds to load.
"""

# pyright: reportMissingImports=false
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .moved import keep_old_paths

__all__ = ["Infeasible", "InputError", "NoPlan", "Results", "__version__", "solve", "solve_linopy"]

if TYPE_CHECKING:
    # These folders are beside this one in the repository, and inside it once installed.
    from .flows.api import solve
    from .inputs.errors import InputError
    from .methods.problem import Infeasible, NoPlan
    from .methods.standalone import solve_linopy
    from .results.results import Results

    __version__: str
else:
    _HOMES = {
        "solve": ".flows.api",
        "InputError": ".inputs.errors",
        "Infeasible": ".methods.problem",
        "NoPlan": ".methods.problem",
        "solve_linopy": ".methods.standalone",
        "Results": ".results.results",
    }

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


keep_old_paths()
