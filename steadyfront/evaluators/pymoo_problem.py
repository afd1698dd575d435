"""A pymoo `Problem` as a study's tables and a simulator. pymoo is never imported from here first."""

import functools
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from steadyfront.evaluators.vectorised import Vectorised
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outputs

# What pymoo itself allows an equality constraint.
_EQUALITY_TOLERANCE = 1e-4


def is_pymoo_problem(value: object) -> bool:
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(value, module.Problem)


class PymooStudy:
    """Its outputs are f1, f2, … for F, g1, … for G and h1, … for H."""

    def __init__(self, problem: Any) -> None:
        self._problem = _on_its_own(problem)
        self._is_mixed = bool(getattr(problem, "vars", None))
        counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        self._names = {key: [f"{key.lower()}{i + 1}" for i in range(n)] for key, n in counts.items() if n}

    def variables(self) -> dict[str, Any]:
        problem = self._problem
        if self._is_mixed:
            return {name: _mixed_variable(name, variable) for name, variable in problem.vars.items()}
        count, kind = problem.n_var, np.dtype(problem.vtype or float).kind
        if count > 0 and kind == "b":
            return {f"x{i + 1}": {"type": "bool"} for i in range(count)}
        if count < 1 or not problem.has_bounds():
            raise InputError("The pymoo problem needs n_var, xl and xu. Set them, or pass variables=.")
        bounds = zip(np.broadcast_to(problem.xl, count), np.broadcast_to(problem.xu, count), strict=True)
        return {
            f"x{i + 1}": {"type": "int" if kind in "iu" else "real", "low": low, "high": high}
            for i, (low, high) in enumerate(bounds)
        }

    def objectives(self) -> dict[str, str]:
        return dict.fromkeys(self._names.get("F", ()), "minimize")

    def constraints(self) -> dict[str, Any]:
        limits = {"G": {"max": 0}, "H": {"equals": 0, "tolerance": _EQUALITY_TOLERANCE}}
        return {name: limit for key, limit in limits.items() for name in self._names.get(key, ())}

    def simulator(self) -> Callable[..., Outputs]:
        # The problem's own method is bound in only so that a resume notices when its code has changed.
        if self._is_mixed or self._problem.elementwise:
            return functools.partial(self._simulate, self._problem._evaluate)
        simulator = Vectorised(self._simulate, self._problem._evaluate)
        simulator.many = self._simulate_many
        return simulator

    def _simulate(self, _: object, x: dict[str, Any]) -> Outputs:
        # This code is part of stored runs' identity: any edit makes them refuse to resume.
        design = x if self._is_mixed else np.hstack(list(x.values()))
        values = self._problem.evaluate(
            np.array([design]), return_values_of=list(self._names), return_as_dictionary=True
        )
        return {
            name: value
            for key, names in self._names.items()
            for name, value in zip(names, np.ravel(values[key]).tolist(), strict=True)
        }

    def _simulate_many(self, designs: Sequence[dict[str, Any]]) -> list[Outputs]:
        rows = np.array([list(x.values()) for x in designs]).reshape(len(designs), -1)
        values = self._problem.evaluate(rows, return_values_of=list(self._names), return_as_dictionary=True)
        names = [name for names in self._names.values() for name in names]
        return [
            dict(zip(names, row, strict=True))
            for row in np.hstack([values[key] for key in self._names]).tolist()
        ]


def _on_its_own(problem: Any) -> Any:
    """A copy that can go to a worker: without pymoo's own pool, and with all else that can be pickled."""
    from pymoo.core.problem import LoopedElementwiseEvaluation

    runner = getattr(problem, "elementwise_runner", None)
    has_pool = (
        type(runner).__module__.startswith("pymoo.") and type(runner) is not LoopedElementwiseEvaluation
    )
    excluded = getattr(problem, "exclude_from_serialization", None)
    if not has_pool and not excluded:
        return problem
    # copy.copy would blank the excluded attributes.
    own = object.__new__(type(problem))
    vars(own).update(vars(problem))
    if has_pool:
        own.elementwise_runner = LoopedElementwiseEvaluation()
    own.exclude_from_serialization = [key for key in excluded or () if not _pickles(getattr(own, key, None))]
    return own


def _pickles(value: object) -> bool:
    import cloudpickle

    try:
        cloudpickle.dumps(value)
    except Exception:
        return False
    return True


def _mixed_variable(name: str, variable: Any) -> dict[str, Any]:
    from pymoo.core.variable import Binary, Choice, Integer, Real

    if isinstance(variable, Binary):
        return {"type": "bool"}
    if isinstance(variable, Choice):
        if not all(isinstance(option, str | int | float | np.generic) for option in variable.options):
            raise InputError(f"variables.{name}: the options of a Choice must be numbers or text.")
        return {"choices": list(variable.options)}
    if isinstance(variable, Integer | Real):
        low, high = variable.bounds
        return {"type": "int" if isinstance(variable, Integer) else "real", "low": low, "high": high}
    raise InputError(f"variables.{name}: must be a pymoo Real, Integer, Binary or Choice.")
