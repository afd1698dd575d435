"""Objectives and constraints as formulas of *terms*, which are easier to model than they are.

A term is a raw output that a formula uses, or an `interp` along one: a solver's time steps differ from one
simulation to the next, but the points of interpolation do not.
"""

import ast
import copy
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from steadyfront.protocols.expressions.expression import MISTAKES, Expression
from steadyfront.protocols.expressions.formulas import unpacked
from steadyfront.protocols.expressions.list_math import Items, for_many
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats

Measured: TypeAlias = dict[str, Floats]
"""The terms of one result. Those that are no finite numbers are left out."""

MOST_NUMBERS = 20_000
_LARGEST_TERM = 1e100


class Terms:
    """False unless some objective or constraint is a formula."""

    def __init__(self, problem: Problem) -> None:
        self.problem, formulas = problem, problem.formulas
        self.trees: dict[str, ast.expr] = {}
        """The formulas that are needed, in order, with a name in the place of each term."""
        self.behind: dict[str, set[str]] = {}
        """The terms that each of them needs."""
        self._interpolations: dict[str, tuple[Expression, ast.expr]] = {}
        for name in () if problem.cases else formulas.behind(problem.outputs):
            expression = formulas.expressions[name]
            tree = self.trees[name] = self._with_names(expression, copy.deepcopy(expression.tree))
            used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
            own = used & {*formulas.outputs, *self._interpolations}
            self.behind[name] = own.union(*(self.behind.get(other, ()) for other in used))

    def __bool__(self) -> bool:
        return bool(self.trees)

    def measure(self, genes: Floats, outputs: Outputs) -> Measured:
        formulas = self.problem.formulas
        names = {*formulas.outputs, *self.trees} & outputs.keys()
        values = {**formulas.data, **self.problem.inputs(genes)}
        values |= {name: unpacked(name, outputs[name]) for name in names}
        measured = {}
        for term in set().union(*self.behind.values()):
            try:
                expression, part = self._interpolations.get(term, (None, None))
                value = expression.evaluate(values, part) if expression else values[term]
                array = np.asarray(value.array if isinstance(value, Items) else value)
            except (ArithmeticError, ValueError, *MISTAKES):
                continue
            is_plain = array.dtype.kind in "if" and array.ndim <= 1 and 0 < array.size <= MOST_NUMBERS
            if is_plain and (np.abs(array) < _LARGEST_TERM).all():
                measured[term] = array.astype(float)
        return measured

    def _with_names(self, expression: Expression, node: Any) -> Any:
        if self._interpolates_outputs(node):
            name = f"interp #{len(self._interpolations)}"
            self._interpolations[name] = expression, node
            return ast.Name(name, ast.Load())
        # What is inside a loop has no value of its own.
        for field, child in () if hasattr(node, "generators") else ast.iter_fields(node):
            if isinstance(child, ast.expr):
                setattr(node, field, self._with_names(expression, child))
            elif isinstance(child, list):
                child[:] = [self._with_names(expression, c) if isinstance(c, ast.expr) else c for c in child]
        return node

    def _interpolates_outputs(self, node: ast.expr) -> bool:
        if not (isinstance(node, ast.Call) and getattr(node.func, "id", "") == "interp" and node.args[1:]):
            return False
        names = {part.id for part in ast.walk(node.args[1]) if isinstance(part, ast.Name)}
        return any(name in self.problem.formulas.outputs or self.behind.get(name) for name in names)


class Composition:
    """What to model of some results, as the `columns` of a table, and how their outputs follow from that.

    An output is its own column unless it is a formula whose terms all results have, with equal lengths, and
    which fit into `most` columns.
    """

    def __init__(self, terms: Terms, measured: Sequence[Measured], table: Floats, most: int) -> None:
        """`table` has the results' objectives and then their constraints, as an algorithm sees them."""
        self._terms, problem = terms, terms.problem
        self._names = [*problem.objectives, *(limit.name for limit in problem.limits)]
        self._shapes: dict[str, tuple[int, ...]] = {}
        composed = {
            name for name in problem.outputs if name in terms.trees and self._admit(name, measured, most)
        }
        self.composed = np.array([name in composed for name in self._names])
        """Which columns of `table` are worked out from terms."""
        self.own_columns = int(np.count_nonzero(~self.composed))
        blocks = [np.array([each[term] for each in measured]) for term in self._shapes]
        self.columns: Floats = np.column_stack([table[:, ~self.composed], *blocks])
        self._formulas = problem.formulas.behind(composed)
        used = {used for name in self._formulas for used in problem.formulas.expressions[name].names}
        self._variables = used & problem.space.variables.keys()
        self._data = {
            name: Items.of(problem.formulas.data[name]) for name in used & problem.formulas.data.keys()
        }
        self._zeros = np.array([0.0] * len(problem.objectives) + [limit.value for limit in problem.limits])
        self._scales = np.array([*problem.signs, *(limit.scale for limit in problem.limits)])

    @property
    def uses_variables(self) -> bool:
        return bool(self._variables)

    @property
    def has_lists(self) -> bool:
        return any(self._shapes.values())

    def apply(self, genes: Floats, columns: Floats) -> Floats:
        """The table of objectives and constraints for forecasts of the columns. NaN is undefined."""
        if not self._formulas:
            return columns
        table = np.empty((len(columns), len(self._names)))
        table[:, ~self.composed] = columns[:, : self.own_columns]
        values = self._values(genes, columns[:, self.own_columns :])
        for index in np.flatnonzero(self.composed):
            table[:, index] = (values[self._names[index]] - self._zeros[index]) / self._scales[index]
        return table

    def _values(self, genes: Floats, columns: Floats) -> Mapping[str, Any]:
        problem, arrays = self._terms.problem, {}
        for term, shape in self._shapes.items():
            arrays[term] = columns[:, : shape[0]] if shape else columns[:, 0]
            columns = columns[:, shape[0] if shape else 1 :]
        arrays |= problem.space.arrays(genes, self._variables)
        values = self._data | {name: Items(a.T) if a.ndim > 1 else a for name, a in arrays.items()}
        for name in self._formulas:
            evaluate = partial(problem.formulas.expressions[name].evaluate, part=self._terms.trees[name])
            try:
                values[name] = for_many(evaluate, values, len(genes))
            except MISTAKES:
                # An output that serves as an index, say, is no longer whole once it is a forecast.
                values[name] = np.full(len(genes), np.nan)
        return values

    def _admit(self, name: str, measured: Sequence[Measured], most: int) -> bool:
        shapes = dict(self._shapes)
        for term in sorted(self._terms.behind[name]):
            if any(term not in each or each[term].shape != measured[0][term].shape for each in measured):
                return False
            shapes[term] = measured[0][term].shape
        if fits := sum(np.prod(shape) for shape in shapes.values()) <= most:
            self._shapes = shapes
        return bool(fits)
