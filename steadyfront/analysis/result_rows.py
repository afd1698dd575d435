"""Rows of results, as a table for people and as arrays for analysis."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadyfront.protocols.outputs import PREDICTED
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.problem_tables import CASE, TRAILING_COLUMNS
from steadyfront.protocols.space import Floats, Ints, Space
from steadyfront.tables.table import Column, Table


@dataclass(frozen=True)
class ResultRows:
    """In the order of their ids."""

    ids: Ints
    table: Table
    outputs: dict[str, list[Any]]
    objectives: Floats
    """All minimised; NaN after a failure."""
    violations: Floats
    finished: Floats
    """Seconds of run time at which each row ended; NaN for a warm start's."""
    all_genes: Floats
    gene_rows: Ints

    def genes(self, rows: Ints | slice = slice(None)) -> Floats:
        return self.all_genes[self.gene_rows[rows]]


def simulated_rows(
    problem: Problem,
    ids: Ints,
    all_genes: Floats,
    gene_rows: Ints,
    outputs: dict[str, list[Any]],
    others: Mapping[str, Any],
    lists: Mapping[str, Callable[[Any], Any]],
    not_in_csv: Collection[str],
    violations: Floats | None = None,
) -> ResultRows:
    """`others` are the columns `status`, `worker`, `seconds`, `error` and `finished`. `lists` unpack cells."""
    numbers = {name: numbers_of(outputs[name], others["status"]) for name in problem.outputs}
    objectives = np.column_stack([numbers[name] for name in problem.objectives]) * problem.signs
    violations = problem.violations(numbers) if violations is None else violations
    columns = {
        "id": column_of(ids),
        "status": column_of(others["status"]),
        "feasible": column_of(violations == 0),
        **prediction_mark(problem),
        **input_columns(problem, all_genes, gene_rows),
        **{name: column_of(values, lists.get(name)) for name, values in outputs.items()},
        **{name: column_of(others[name]) for name in TRAILING_COLUMNS},
    }
    table, finished = (
        Table(columns, np.arange(len(ids)), not_in_csv),
        np.array(others["finished"], dtype=float),
    )
    return ResultRows(ids, table, outputs, objectives, violations, finished, all_genes, gene_rows)


def prediction_mark(problem: Problem) -> dict[str, Column]:
    return {PREDICTED: lambda rows: [True] * len(rows)} if problem.is_predicted else {}


def cells_of(numbers: Floats) -> list[Any]:
    """With None for NaN."""
    return [None if number != number else number for number in numbers.tolist()]


def input_columns(problem: Problem, all_genes: Floats, gene_rows: Ints) -> dict[str, Column]:
    """The case and its columns, if there are any, and then the variables."""
    inputs = gene_columns(problem.space, all_genes, gene_rows)
    if problem.case_columns:
        cases = all_genes[gene_rows, 0].astype(np.intp)
        of_case = {name: _looked_up(values, cases) for name, values in problem.case_columns.items()}
        inputs = {CASE: inputs.pop(CASE), **of_case, **inputs}
    return inputs


def gene_columns(space: Space, all_genes: Floats, gene_rows: Ints) -> dict[str, Column]:
    def column(gene: int) -> Column:
        return lambda rows: space.owners[gene].values(all_genes[gene_rows[rows], gene].tolist())

    return {name: column(gene) for gene, name in enumerate(space.columns)}


def column_of(values: Any, convert: Callable[[Any], Any] | None = None) -> Column:
    if isinstance(values, np.ndarray):
        return lambda rows: values[rows].tolist()
    if convert:
        return lambda rows: [convert(values[row]) for row in rows.tolist()]
    return lambda rows: [values[row] for row in rows.tolist()]


def _looked_up(values: Any, places: Ints) -> Column:
    return lambda rows: column_of(values)(places[rows])


def numbers_of(values: list[Any], statuses: list[str]) -> Floats:
    """A row that failed for an undefined formula has raw outputs, and they must not count."""
    if statuses.count("ok") < len(statuses):
        values = [value if status == "ok" else None for value, status in zip(values, statuses, strict=True)]
    return np.array(values, dtype=float)
