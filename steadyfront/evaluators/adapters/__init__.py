"""Adapters from a job to the user's function or program: one for each way of calling a simulator."""

import pkgutil

from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError

_MOST_WARNINGS = 20
_INTERFACES = {
    "json": "json_command:JsonCommand",
    "files": "files:FilesCommand",
    "lines": "lines.adapter:LinesCommand",
    "dakota": "dakota:DakotaDriver",
    "dakota-aprepro": "dakota:DakotaDriver",
}


def adapter_type(setup: Setup) -> type[Adapter] | None:
    """None if the study names no simulator, as when all its workers bring their own."""
    if setup.function is not None:
        target = "functions:PickledFunction"
    elif setup.problem is not None:
        target = "functions:BuiltInProblem"
    elif setup.table.python is not None:
        target = "functions:NamedFunction"
    elif setup.table.fmu is not None:
        target = "fmu:Fmu"
    elif setup.table.model is not None:
        target = "model:RunModel"
    elif setup.table.all_steps:
        target = _INTERFACES[setup.table.interface]
    else:
        return None
    kind: type[Adapter] = pkgutil.resolve_name(f"{__name__}.{target}")
    return kind


def check_evaluator(setup: Setup) -> type[Adapter]:
    """Raises `InputError` if the simulator cannot be found. Runs none of the user's code."""
    kind = adapter_type(setup)
    if kind is None:
        raise InputError(
            'evaluator: add python = "file.py:function" or command = ["./program"]. '
            "To measure by hand instead, use steadyfront ask and tell."
        )
    kind.check(setup)
    return kind


def check_with_warnings(setup: Setup) -> list[str]:
    """Checks the evaluator, and says what may yet give the simulator something other than the design."""
    warnings = list(dict.fromkeys(check_evaluator(setup).warnings(setup)))
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS - 1 :] = [f"there are {len(warnings) - _MOST_WARNINGS + 1:,} more."]
    return [f"Warning: {warning}" for warning in warnings]


def open_evaluator(setup: Setup) -> Adapter:
    return check_evaluator(setup)(setup)
