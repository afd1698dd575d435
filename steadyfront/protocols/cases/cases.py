"""The cases of a study, and which value of each curve and map belongs to which case.

A *setting* holds the variables' values in one case. A simulation's genes are its case's index, then its setting.
"""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from steadyfront.protocols.cases.slopes import MapSlopes, NoMapFits, Slopes, largest_differences
from steadyfront.protocols.cases.table import CasesTable, Cell, Origin, checked_cases, describe_case
from steadyfront.protocols.errors import InputError, suggest
from steadyfront.protocols.space import Floats, Ints, Space
from steadyfront.protocols.variables import MOST_GENES, Variable


class Cases:
    def __init__(self, table: CasesTable, variables: Mapping[str, Variable], origin: Origin) -> None:
        self.origin = origin
        self.rows, weights = checked_cases(table, origin)
        self.weights: Floats = np.array(weights)
        """As written. They need not add up to 1."""
        self.count = len(self.rows)
        self.columns: dict[str, list[Cell]] = {
            name: [row[name] for row in self.rows] for name in self.rows[0]
        }
        """All but the weight."""
        self._weight = table.weight
        for axis in table.breakpoints:
            self._check_axis(f"cases.breakpoints.{axis}", axis, is_numeric=True)
        self.cells = {name: self._cells(name, v) for name, v in variables.items() if v.over}
        """For each curve and map, the values of its axes at each of its cells."""
        self.space = Space(
            {n: dataclasses.replace(v, over=None, max_slope=None) for n, v in variables.items()}
        )
        """Of a setting."""
        self.design_space = self._design_space()
        self.gene_index: Ints = np.column_stack([self._genes(name, v) for name, v in variables.items()])
        """For each case and each gene of a setting, the gene of the design."""
        self.warnings: list[str] = []
        spans = self.design_space.spans
        self.slopes = Slopes([(spans[n], self._slopes(n, v)) for n, v in variables.items() if v.max_slope])

    def simulations_of(self, genes: Floats) -> Floats:
        """The genes of one design's simulations, a case a row."""
        return np.column_stack([np.arange(self.count), genes[self.gene_index]])

    def design_of(self, settings: Floats) -> Floats:
        """From the settings of every case, along the last axis but one. Cases that share a gene must agree."""
        genes = np.empty((*settings.shape[:-2], self.design_space.length))
        genes[..., self.gene_index] = settings
        return genes

    def find(self, values: Mapping[str, Any]) -> int:
        """The case with these columns. Raises ValueError if there is none."""
        if absent := [name for name in self.columns if name not in values]:
            raise ValueError(f"{absent[0]} is missing")
        key = tuple(values[name] for name in self.columns)
        if any(isinstance(value, list) for value in key) or key not in self._by_columns:
            raise ValueError(
                f"there is no case with {describe_case(dict(zip(self.columns, key, strict=True)))}"
            )
        return self._by_columns[key]

    @cached_property
    def coordinates(self) -> Floats:
        """The cases in the unit cube. Text has an axis for each value, and a constant column has none."""
        axes: list[Floats] = []
        for values in self.columns.values():
            if any(isinstance(value, str) for value in values):
                axes += [np.array([v == text for v in values], dtype=float) for text in dict.fromkeys(values)]
            else:
                axes.append(np.array(values, dtype=float))
        scaled = [(axis - axis.min()) / np.ptp(axis) for axis in axes if np.ptp(axis)]
        return np.column_stack(scaled) if scaled else np.empty((self.count, 0))

    @cached_property
    def _by_columns(self) -> dict[tuple[object, ...], int]:
        return {tuple(row.values()): case for case, row in enumerate(self.rows)}

    def _check_axis(self, key: str, axis: str, is_numeric: bool) -> None:
        if axis == self._weight:
            raise InputError(f"{key}: {axis} is the cases' weight, so it cannot be an axis too.")
        if axis not in self.columns:
            raise InputError(
                f"{key}: {self.origin.source} has no column {axis}. {suggest(axis, self.columns)}"
            )
        for case, value in enumerate(self.columns[axis] if is_numeric else ()):
            if isinstance(value, str):
                raise InputError(f'{key}: {self.origin.row(case)}, column {axis}: "{value}" is not a number.')

    def _cells(self, name: str, variable: Variable) -> list[tuple[Cell, ...]]:
        for axis in variable.over or ():
            self._check_axis(f"variables.{name}.over", axis, is_numeric=False)
        return list(dict.fromkeys(self._points(variable)))

    def _points(self, variable: Variable) -> list[tuple[Cell, ...]]:
        return list(zip(*(self.columns[axis] for axis in variable.over or ()), strict=True))

    def _design_space(self) -> Space:
        sizes = {
            n: len(self.cells[n]) if n in self.cells else v.size for n, v in self.space.variables.items()
        }
        if (length := sum(size or 1 for size in sizes.values())) > MOST_GENES:
            raise InputError(
                f"variables: the maps hold {length:,} values, and a design may hold {MOST_GENES:,}."
            )
        return Space(
            {name: dataclasses.replace(v, size=sizes[name]) for name, v in self.space.variables.items()}
        )

    def _genes(self, name: str, variable: Variable) -> Ints:
        span = self.design_space.spans[name]
        if not variable.over:
            return np.tile(np.arange(span.start, span.stop), (self.count, 1))
        numbers = {point: span.start + cell for cell, point in enumerate(self.cells[name])}
        return np.array([numbers[point] for point in self._points(variable)])

    def _slopes(self, name: str, variable: Variable) -> MapSlopes:
        key, axes, cells = f"variables.{name}.max_slope", variable.over or (), self.cells[name]
        for axis in variable.slopes:
            self._check_axis(f"{key}.{axis}", axis, is_numeric=True)
        # Along an axis without a limit, it matters only whether two cells differ.
        points = np.column_stack(
            [
                values if axis in variable.slopes else list(map(values.index, values))
                for axis, values in zip(axes, zip(*cells, strict=True), strict=True)
            ]
        ).astype(float)
        most = largest_differences(points, points, axes, variable.slopes)
        step, gene = (variable.step or 1) if variable.levels else 1, self.space.spans[name].start
        try:
            slopes = MapSlopes(
                points, most / step, self.space.low[gene], self.space.high[gene], variable.levels > 0
            )
        except NoMapFits as error:
            first, second = error.cells
            least, largest = -most[first, second] + 0.0, most[second, first]
            rows = self.origin.rows(*(self._points(variable).index(cells[cell]) for cell in error.cells))
            steps = f" in steps of {step:g}" if variable.levels else ""
            raise InputError(
                f"{key}: no map can keep these slopes. Between {rows}, {name} must change by {least:g} to "
                f"{largest:g}, and it runs from {variable.low:g} to {variable.high:g}{steps}. Loosen the slopes, "
                "or widen the range."
            ) from None
        if not slopes.limits_any_pair:
            unnamed = [axis for axis in axes if axis not in variable.slopes]
            cause = (
                f"An axis that is not named has no limit, and no two cases share their {' and '.join(unnamed)}."
                if unnamed and np.isinf(most).sum() == most.size - len(most)
                else "A slope is per unit of its axis, and these allow the variable's whole range."
            )
            self.warnings.append(f"Warning: {key} limits no pair of cases. {cause}")
        return slopes
