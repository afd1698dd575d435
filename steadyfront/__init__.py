"""Asynchronous multi-objective optimization for expensive simulators."""

from typing import TYPE_CHECKING

from steadyfront.protocols.errors import InputError, RunError, SteadyfrontError

if TYPE_CHECKING:
    from steadyfront.api import Optimizer, Run, Table, Trial, load, optimize

__all__ = [
    "InputError",
    "Optimizer",
    "Run",
    "RunError",
    "SteadyfrontError",
    "Table",
    "Trial",
    "load",
    "optimize",
]

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Every worker imports this package, and must not pay for NumPy by doing so.
        if name not in __all__:
            raise AttributeError(f"module 'steadyfront' has no attribute '{name}'")
        from steadyfront import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return __all__
