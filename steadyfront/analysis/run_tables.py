"""A stored run as arrays and tables: every simulation, every design, and the front."""

import json
import math
import statistics
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.outputs import mean
from steadyfront.protocols.problem import LEADING_COLUMNS, TRAILING_COLUMNS, Problem
from steadyfront.protocols.space import Floats, Ints
from steadyfront.storage.folder import EVALUATIONS, FRONT
from steadyfront.storage.reader import StoredRun, read_run
from steadyfront.tables.table import Column, Table, write_csv
from steadyfront.tables.writing import replacing

# An evaluator that invents new names each time must not make the table grow as their product.
_MOST_OUTPUT_COLUMNS = 2000


class Sheet:
    """Rows of results in the order of their ids, as a `table` for people and as arrays for analysis."""

    def __init__(
        self, stored: StoredRun, ids: Ints, design_rows: Ints, outputs: dict[str, list[Any]], **others: Any
    ) -> None:
        """`others` are the columns `status`, `worker`, `seconds`, `error` and `finished`."""
        problem = stored.study.problem
        self.ids = ids
        self.outputs = outputs
        self.finished: Floats = np.array(others["finished"], dtype=float)
        """Seconds of run time at which each row ended; NaN for a warm start's."""
        numbers = {name: np.array(outputs[name], dtype=float) for name in problem.outputs}
        self.objectives: Floats = (
            np.column_stack([numbers[name] for name in problem.objectives]) * problem.signs
        )
        """All minimised; NaN after a failure."""
        self.violations = problem.violations(numbers)
        self._all_genes = stored.genes
        self._design_rows = design_rows
        columns = {
            "id": _column(ids),
            "status": _column(others["status"]),
            "feasible": _column(self.violations == 0),
            **{name: self._variable(problem, gene) for gene, name in enumerate(problem.space.columns)},
            **{name: _column(values) for name, values in outputs.items()},
            **{name: _column(others[name]) for name in TRAILING_COLUMNS},
        }
        self.table = Table(columns, np.arange(len(ids)))

    def genes(self, rows: Ints | slice = slice(None)) -> Floats:
        return self._all_genes[self._design_rows[rows]]

    def _variable(self, problem: Problem, gene: int) -> Column:
        values, genes, design_rows = problem.space.owners[gene].values, self._all_genes, self._design_rows
        return lambda rows: values(genes[design_rows[rows], gene].tolist())


class RunTables:
    """Without repeats, `designs` is `simulations`. With them, it has a row of means for each design."""

    def __init__(self, stored: StoredRun) -> None:
        self.stored = stored
        self.folder = stored.path.parent
        self.study = stored.study
        self.problem = self.study.problem
        self.has_repeats = self.study.tables.evaluator.repeats > 1 or bool((stored.design_repeats > 1).any())
        self._taken = {*LEADING_COLUMNS, *TRAILING_COLUMNS, *self.problem.space.columns}
        results = stored.results
        order = np.argsort(results.ids)
        self._design_rows = stored.design_rows[order]
        self._outputs = {name: _column(values)(order) for name, values in self._output_columns().items()}
        self._others: dict[str, Any] = {
            "status": _column(results.statuses)(order),
            "worker": _column(results.workers)(order),
            "error": _column(results.errors)(order),
            "seconds": [None if s != s else s for s in results.seconds[order].round(6).tolist()],
            "finished": results.finished[order],
        }
        outputs = dict(self._outputs)
        if self.has_repeats:
            outputs[self._free_name("design", outputs)] = stored.design_ids[self._design_rows].tolist()
        self.simulations = Sheet(stored, results.ids[order], self._design_rows, outputs, **self._others)

    @classmethod
    def read(cls, folder: Path) -> "RunTables":
        return cls(read_run(folder))

    @cached_property
    def designs(self) -> Sheet:
        return self._averaged() if self.has_repeats else self.simulations

    @cached_property
    def front_rows(self) -> Ints:
        """The rows of `designs` that are feasible and not dominated, best first in the first objective."""
        feasible = np.flatnonzero(self.designs.violations == 0)
        rows = feasible[is_nondominated(self.designs.objectives[feasible])]
        return rows[np.lexsort(self.designs.objectives[rows].T[::-1])]

    @property
    def front(self) -> Table:
        return self.designs.table[self.front_rows]

    @property
    def evaluations(self) -> Table:
        return self.simulations.table

    def nearest_to_feasible(self, count: int) -> Table:
        violations = self.designs.violations
        rows = np.argsort(violations, kind="stable")[:count]
        return self.designs.table[rows[np.isfinite(violations[rows])]]

    def write_tables(self) -> None:
        advice = "The results are safe in run.db: make room, then run the same command."
        for name, table in ((FRONT, self.front), (EVALUATIONS, self.evaluations)):
            with replacing(self.folder / name, advice) as file:
                write_csv(table, file)

    def _output_columns(self) -> dict[str, list[Any]]:
        """In the stored order: the declared outputs, then any others that the evaluator gave."""
        count = len(self.stored.results.ids)
        columns: dict[str, list[Any]] = {name: [None] * count for name in self.problem.outputs}
        overflow: dict[int, dict[str, Any]] = {}
        for row, outputs in enumerate(self.stored.outputs()):
            for name, value in (outputs or {}).items():
                if name not in columns and len(columns) < _MOST_OUTPUT_COLUMNS:
                    columns[name] = [None] * count
                if name in columns:
                    columns[name][row] = value
                else:
                    overflow.setdefault(row, {})[name] = value
        if overflow:
            rest = [json.dumps(overflow[row]) if row in overflow else None for row in range(count)]
            columns[self._free_name("other_outputs", columns)] = rest
        return {
            self._free_name(f"output.{n}", columns) if n in self._taken else n: c for n, c in columns.items()
        }

    def _free_name(self, name: str, others: Collection[str]) -> str:
        while name in others or name in self._taken:
            name += "_"
        return name

    def _averaged(self) -> Sheet:
        stored, others = self.stored, self._others
        rows, starts, counts = np.unique(self._design_rows, return_index=True, return_counts=True)
        complete = counts == stored.design_repeats[rows]
        groups = [
            range(s, s + n) for s, n in zip(starts[complete].tolist(), counts[complete].tolist(), strict=True)
        ]
        successes = [[row for row in group if others["status"][row] == "ok"] for group in groups]
        outputs: dict[str, list[Any]] = {}
        for name, values in self._outputs.items():
            samples = [[values[row] for row in good if values[row] is not None] for good in successes]
            outputs[name] = list(map(_mean, samples))
            if name in self.problem.outputs:
                spreads = [statistics.stdev(map(float, sample)) if sample[1:] else None for sample in samples]
                outputs[self._free_name(f"{name}_std", self._outputs)] = spreads
        outputs[self._free_name("repeats", outputs)] = list(map(len, successes))
        leaders = [(good or group)[0] for good, group in zip(successes, groups, strict=True)]
        return Sheet(
            stored,
            stored.design_ids[rows[complete]],
            rows[complete],
            outputs,
            status=[others["status"][row] for row in leaders],
            worker=[others["worker"][row] for row in leaders],
            error=[next(filter(None, (others["error"][row] for row in group)), "") for group in groups],
            seconds=[round(sum(others["seconds"][row] or 0 for row in group), 6) for group in groups],
            finished=[max(others["finished"][row] for row in group) for group in groups],
        )


def _column(values: Any) -> Column:
    if isinstance(values, np.ndarray):
        return lambda rows: values[rows].tolist()
    return lambda rows: [values[row] for row in rows.tolist()]


def _mean(sample: list[Any]) -> Any:
    """Of an output that is not a finite number, the first value stands for all."""
    if sample[1:] and all(isinstance(value, int | float) and math.isfinite(value) for value in sample):
        return mean(sample)
    return sample[0] if sample else None
