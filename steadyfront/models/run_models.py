"""The models of a stored run's outputs. Each is fitted, and scikit-learn imported, only when it is needed."""

import hashlib
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from steadyfront.models.inputs import Inputs
from steadyfront.models.threads import one_thread
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted
from steadyfront.storage.reader import StoredRun

if TYPE_CHECKING:
    from steadyfront.models.selection import OutputModel
    from steadyfront.models.support import Support

FEWEST_DESIGNS = 6
MOST_INPUTS = 1000
_MOST_NAMES = 2000


class RunModels:
    """`values` has each output that is a number, the declared ones first, with NaN where a result lacks it."""

    def __init__(self, stored: StoredRun, is_quick: bool = False) -> None:
        """Raises `InputError` if the run cannot support a model."""
        self._is_quick = is_quick
        problem, order = stored.study.problem.simulated, np.argsort(stored.results.ids)
        if problem.space.length > MOST_INPUTS:
            raise InputError(f"A model takes at most {MOST_INPUTS:,} inputs, and this run has more.")
        outputs = list(stored.outputs())
        succeeded = np.array([outputs[row] is not None for row in order], dtype=bool)
        is_failure = np.array(
            [stored.results.statuses[row] in ("failed", "timeout") for row in order], dtype=bool
        )
        genes = stored.genes[stored.design_rows[order]]
        designs = np.unique(genes[succeeded], axis=0, return_inverse=True)[1]
        if (count := len(set(designs.tolist()))) < FEWEST_DESIGNS:
            raise InputError(
                f"A model needs results for {FEWEST_DESIGNS} different designs, and this run has "
                f"{counted(count, 'such design')}."
            )
        self.ids = stored.results.ids[order][succeeded]
        self.inputs = Inputs(problem, genes[succeeded])
        self._failed = self.inputs.of_simulations(genes[is_failure])
        columns = _numbers([outputs[row] or {} for row in order[succeeded]], problem.outputs)
        self.values = {
            name: values
            for name, values in columns.items()
            if name not in problem.space.columns
            and name not in problem.case_columns
            and len(np.unique(designs[np.isfinite(values)])) >= FEWEST_DESIGNS
        }
        self._models: dict[str, OutputModel] = {}

    def __getitem__(self, name: str) -> "OutputModel":
        from steadyfront.models.regressors import QUICK, THOROUGH
        from steadyfront.models.selection import OutputModel

        if name not in self._models:
            known = np.isfinite(self.values[name])
            points, effort = (
                self.inputs.points(self.inputs.measured[known]),
                QUICK if self._is_quick else THOROUGH,
            )
            with one_thread():
                self._models[name] = OutputModel(points, self.inputs.groups, self.values[name][known], effort)
        return self._models[name]

    def predict(self, name: str, genes: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation at points of `inputs.space`."""
        model = self[name]
        with one_thread():
            return model.predict(self.inputs.points(genes))

    def doubt(self, name: str) -> str:
        """Why the output's predictions are worth little, or nothing."""
        model = self[name]
        if model.explains_enough or model.r2 == 1:
            return ""
        return f"the model of {name} explains little (cross-validated R² {model.r2:.2f})."

    @cached_property
    def support(self) -> "Support":
        from steadyfront.models.support import Support

        return Support(self.inputs, self._failed)

    def digest(self) -> str:
        """Changes with anything that the models learn from."""
        arrays = (self.inputs.measured, self._failed, *self.values.values())
        digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
        return f"{counted(len(self.ids), 'result')} ({digest[:12]})"


def _numbers(results: list[dict[str, Any]], declared: list[str]) -> dict[str, Floats]:
    columns = {name: np.full(len(results), np.nan) for name in declared}
    for row, outputs in enumerate(results):
        for name, value in outputs.items():
            if isinstance(value, int | float) and abs(value) <= np.finfo(float).max:
                if name not in columns and len(columns) < _MOST_NAMES:
                    columns[name] = np.full(len(results), np.nan)
                if name in columns:
                    columns[name][row] = value
    return columns
