"""Pipe sizing for EPANET networks: the trade-off between cost and reliability.

Only the names in `__all__` are promised. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeopt.errors import InputError, NoFeasibleDesignError, PipeoptError
from pipeopt.version import __version__

if TYPE_CHECKING:
    from pipeopt.api import compare, evaluate, init, optimize, validate, write_report
    from pipeopt.handover.picking import pick
    from pipeopt.runs.folder import open_run
    from pipeopt.search.problem import Population, Space
    from pipeopt.search.strategy import Strategy

__all__ = [
    "InputError",
    "NoFeasibleDesignError",
    "PipeoptError",
    "Population",
    "Space",
    "Strategy",
    "__version__",
    "compare",
    "evaluate",
    "init",
    "open_run",
    "optimize",
    "pick",
    "validate",
    "write_report",
]

_OUTSIDE_API = {
    "Population": "search.problem",
    "Space": "search.problem",
    "Strategy": "search.strategy",
    "open_run": "runs.folder",
    "pick": "handover.picking",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_OUTSIDE_API.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
