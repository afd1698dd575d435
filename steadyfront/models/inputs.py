"""The inputs of a run's models: the variables and, in a study with cases, the case columns."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from steadyfront.models.features import Features
from steadyfront.protocols.cases.table import Cell
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats, Space
from steadyfront.protocols.text import one_line
from steadyfront.protocols.variables import Variable, as_choices

_LARGEST = 1e300


class Inputs:
    """Holds each number as its value, whatever its steps and bounds, so that a model can be asked anywhere."""

    def __init__(self, problem: Problem, simulations: Floats) -> None:
        """`simulations` are the genes of those that succeeded. There must be one at least."""
        self._problem = problem = problem.simulated
        self._case_columns = _telling_columns(problem.case_columns)
        variables = problem.variables | {
            name: Variable(low=0, high=1) if _are_numbers(values) else as_choices({name: values})[name]
            for name, values in self._case_columns.items()
        }
        self.space = Space({name: _unbounded(variable) for name, variable in variables.items()})
        self.measured = self.of_simulations(simulations)
        self.low: Floats = self.measured.min(axis=0)
        self.high: Floats = self.measured.max(axis=0)
        self._features = Features(self.space)
        self.groups, self.numeric = self._features.groups, self._features.numeric
        self._numbers = np.flatnonzero(self.space.real | self.space.ordinal)
        self._is_log = np.array([owner.log for owner in self.space.owners])

    @cached_property
    def varying(self) -> Space:
        """The variables that a prediction needs: those that took more than one value."""
        differs = dict(zip(self.space.columns, self.low < self.high, strict=True))
        return self.part(lambda column: bool(differs[column]))

    def part(self, is_wanted: Callable[[str], bool]) -> Space:
        """The variables that have a wanted column."""
        space = self.space
        return Space(
            {n: v for n, v in space.variables.items() if any(map(is_wanted, space.columns[space.spans[n]]))}
        )

    def describe(self) -> str:
        names = (f"{n} (a list of {v.size})" if v.size else n for n, v in self.varying.variables.items())
        return f"The inputs are {one_line(', '.join(names), 300)}."

    def of_simulations(self, simulations: Floats) -> Floats:
        """From the genes of stored simulations."""
        problem = self._problem
        first = int(bool(problem.case_columns))
        columns = [
            owner.values(genes.tolist()) if owner.kind in ("real", "int") else genes
            for owner, genes in zip(problem.space.owners[first:], simulations.T[first:], strict=True)
        ]
        for name, values in self._case_columns.items():
            genes = np.array(list(map(self.space.variables[name].gene, values)))
            columns.append(genes[simulations[:, 0].astype(np.intp)])
        return np.column_stack(columns).astype(float)

    def units(self, genes: Floats) -> Floats:
        """From 0 at the least measured value to 1 at the largest. Where those are equal, any other is far off."""
        low, high, values = (self._logged(array) for array in (self.low, self.high, genes))
        return np.clip((values - low) / np.where(high > low, high - low, 1e-3 * (abs(low) + 1e-9)), -1e6, 1e6)

    def from_units(self, units: Floats) -> Floats:
        """For numbers only."""
        low, high = self._logged(self.low), self._logged(self.high)
        genes = low + units * (high - low)
        genes[..., self._is_log] = np.exp(genes[..., self._is_log])
        return np.clip(genes, self.low, self.high)

    def points(self, genes: Floats) -> Floats:
        """What the models learn from."""
        points = self._features(genes)
        points[:, : self.numeric] = self.units(genes)[:, self._numbers]
        return points

    def encode(self, values: Mapping[str, Any]) -> Floats:
        """Raises ValueError, saying why. A list may be given whole or by element, and a constant left out."""
        design = {}
        for name, variable in self.space.variables.items():
            span = self.space.spans[name]
            elements = self.space.columns[span]
            if name in values:
                design[name] = _plain(values[name])
            elif variable.size and any(element in values for element in elements):
                if absent := [element for element in elements if element not in values]:
                    raise ValueError(f"{absent[0]} is missing")
                design[name] = [_plain(values[element]) for element in elements]
            elif (self.low[span] == self.high[span]).all():
                design[name] = self.space.decode(self.low)[name]
        return self.space.encode(design)

    def _logged(self, genes: Floats) -> Floats:
        logged = genes.copy()
        logged[..., self._is_log] = np.log(genes[..., self._is_log])
        return logged


def _unbounded(variable: Variable) -> Variable:
    if variable.kind not in ("real", "int"):
        return variable
    low = 1 / _LARGEST if variable.log else -_LARGEST
    return Variable(low=low, high=_LARGEST, log=variable.log, size=variable.size)


def _telling_columns(columns: Mapping[str, Sequence[Cell]]) -> dict[str, Sequence[Cell]]:
    """Where the numbers alone tell the cases apart, a text that differs in every case is only their label."""
    numbers = [values for values in columns.values() if _are_numbers(values)]
    count = len(set(zip(*numbers, strict=True)))
    return {
        name: values
        for name, values in columns.items()
        if _are_numbers(values) or not count == len(set(values)) == len(values)
    }


def _are_numbers(values: Sequence[Cell]) -> bool:
    return not any(isinstance(value, str | bool) for value in values)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
