"""A stored run as arrays and tables: every simulation, every design, and the front."""

import contextlib
import json
import math
import statistics
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.analysis.case_designs import CaseDesigns, case_designs
from steadyfront.analysis.result_rows import ResultRows, cells_of, column_of, numbers_of, simulated_rows
from steadyfront.models.estimated_settings import EstimatedSettings, replicates
from steadyfront.models.run_models import RunModels
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.pareto.thinning import spread_subset
from steadyfront.protocols.case_problem import MOST_ON_FRONT, CaseProblem
from steadyfront.protocols.expressions.derived_outputs import DISPLACED
from steadyfront.protocols.outputs import STD, mean
from steadyfront.protocols.problem_tables import LEADING_COLUMNS, TRAILING_COLUMNS
from steadyfront.protocols.space import Floats, Ints
from steadyfront.storage.folder import EVALUATIONS, FRONT
from steadyfront.storage.reader import StoredRun, read_run
from steadyfront.tables.table import Table, write_csv
from steadyfront.tables.writing import replacing

# An evaluator that invents new names each time must not make the table grow as their product.
_MOST_OUTPUT_COLUMNS = 2000
_LONGEST_LIST_IN_CSV = 100


class RunTables:
    """`simulations` are what was paid for, `settings` their means over repeats or their estimates under noise,
    and `designs` what a front is made of. The first two are otherwise the same, as without cases are the last."""

    def __init__(self, stored: StoredRun) -> None:
        self.stored = stored
        self.folder = stored.path.parent
        self.study = stored.study
        self.problem = self.study.problem
        self.has_repeats = self.study.tables.evaluator.repeats > 1 or bool((stored.design_repeats > 1).any())
        self._simulated = simulated = self.problem.simulated
        self._taken = {*LEADING_COLUMNS, *TRAILING_COLUMNS, *simulated.space.columns, *simulated.case_columns}
        results = stored.results
        order = np.argsort(results.ids)
        self._design_rows = stored.design_rows[order]
        self._outputs = {name: column_of(values)(order) for name, values in self._output_columns().items()}
        self._others: dict[str, Any] = {
            "status": column_of(results.statuses)(order),
            "worker": column_of(results.workers)(order),
            "error": column_of(results.errors)(order),
            "seconds": [None if s != s else s for s in results.seconds[order].round(6).tolist()],
            "finished": results.finished[order],
        }
        outputs, ids = dict(self._outputs), results.ids[order]
        if self.problem.is_noisy:
            self._replicates = replicates(stored.genes[self._design_rows])
            firsts = np.array([group[0] for group in self._replicates.groups], dtype=np.intp)
            outputs[self._free_name("design", outputs)] = ids[firsts[self._replicates.setting_of]].tolist()
        elif self.has_repeats:
            outputs[self._free_name("design", outputs)] = stored.design_ids[self._design_rows].tolist()
        self.simulations = self._rows(ids, self._design_rows, outputs, self._others)

    @classmethod
    def read(cls, folder: Path) -> "RunTables":
        return cls(read_run(folder))

    @cached_property
    def settings(self) -> ResultRows:
        return self._pooled() if self.has_repeats or self.estimates else self.simulations

    @cached_property
    def estimates(self) -> EstimatedSettings | None:
        if not self.problem.is_noisy:
            return None
        rows, statuses = self.simulations, self._others["status"]
        values = {name: numbers_of(rows.outputs[name], statuses) for name in self._simulated.outputs}
        return EstimatedSettings(self._simulated, rows.ids, rows.genes(), values, self._replicates)

    @cached_property
    def models(self) -> RunModels:
        return RunModels(self.stored)

    @cached_property
    def repeat_counts(self) -> tuple[Ints, Ints]:
        """For each row of `settings`: how many of its simulations succeeded, and how many it has."""
        statuses = self._others["status"]
        good = [sum(statuses[row] == "ok" for row in group) for group in self._groups]
        return np.array(good, dtype=np.intp), np.array(list(map(len, self._groups)), dtype=np.intp)

    @cached_property
    def _groups(self) -> Sequence[Sequence[int]]:
        """For each row of `settings`, the rows of `simulations`."""
        if self.problem.is_noisy:
            return self._replicates.groups
        rows, starts, counts = np.unique(self._design_rows, return_index=True, return_counts=True)
        complete = counts == self.stored.design_repeats[rows]
        return list(map(range, starts[complete].tolist(), (starts + counts)[complete].tolist()))

    @property
    def designs(self) -> ResultRows:
        return self._case_designs.designs if self.problem.cases else self.settings

    def cases_of(self, design: int) -> Table:
        """With cases: the settings of the design in this row of `designs`, a case a row."""
        rows: Ints = self.setting_rows[design]
        return self.settings.table[rows]

    @property
    def setting_rows(self) -> Ints:
        """With cases: for each row of `designs` and each case, the row of `settings`."""
        return self._case_designs.setting_rows

    @cached_property
    def _case_designs(self) -> CaseDesigns:
        assert isinstance(self.problem, CaseProblem)
        return case_designs(self.stored, self.problem, self.settings, self.estimates)

    @cached_property
    def front_rows(self) -> Ints:
        """The rows of `designs` that are feasible and not dominated, best first in the first objective."""
        feasible = np.flatnonzero(self.designs.violations == 0)
        rows = feasible[is_nondominated(self.designs.objectives[feasible])]
        if self.problem.cases:
            rows = rows[spread_subset(self.designs.objectives[rows], MOST_ON_FRONT)]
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

    def _rows(
        self,
        ids: Ints,
        gene_rows: Ints,
        outputs: dict[str, list[Any]],
        others: dict[str, Any],
        violations: Floats | None = None,
    ) -> ResultRows:
        # A study of the first release has its lists as JSON text in every table.
        has_lists = bool(self._simulated.derived or self.problem.cases)
        lengths = {name: _longest_list(values) for name, values in outputs.items() if has_lists}
        lists = {name: _as_list for name, length in lengths.items() if length}
        long = [name for name, length in lengths.items() if length > _LONGEST_LIST_IN_CSV]
        return simulated_rows(
            self._simulated, ids, self.stored.genes, gene_rows, outputs, others, lists, long, violations
        )

    def _output_columns(self) -> dict[str, list[Any]]:
        """In the stored order: the declared outputs, then any others that the evaluator gave."""
        count = len(self.stored.results.ids)
        columns: dict[str, list[Any]] = {name: [None] * count for name in self._simulated.outputs}
        overflow: dict[int, dict[str, Any]] = {}
        for row, outputs in enumerate(self.stored.all_outputs()):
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
            self._free_name(DISPLACED + n, columns) if n in self._taken else n: c for n, c in columns.items()
        }

    def _free_name(self, name: str, others: Collection[str]) -> str:
        while name in others or name in self._taken:
            name += "_"
        return name

    def _pooled(self) -> ResultRows:
        groups, others, estimates = self._groups, self._others, self.estimates
        successes = [[row for row in group if others["status"][row] == "ok"] for group in groups]
        outputs: dict[str, list[Any]] = {}
        for name, values in self._outputs.items():
            samples = [[values[row] for row in good if values[row] is not None] for good in successes]
            outputs[name] = list(map(_mean, samples))
            if name not in self._simulated.outputs:
                continue
            if estimates:
                outputs[name], spreads = cells_of(estimates.means[name]), cells_of(estimates.deviations[name])
            else:
                spreads = [statistics.stdev(map(float, sample)) if sample[1:] else None for sample in samples]
            outputs[self._free_name(name + STD, self._outputs)] = spreads
        outputs[self._free_name("repeats", outputs)] = list(map(len, successes))
        leaders = [(good or group)[0] for good, group in zip(successes, groups, strict=True)]
        averaged = {
            "status": [others["status"][row] for row in leaders],
            "worker": [others["worker"][row] for row in leaders],
            "error": [next(filter(None, (others["error"][row] for row in group)), "") for group in groups],
            "seconds": [round(sum(others["seconds"][row] or 0 for row in group), 6) for group in groups],
            "finished": [max(others["finished"][row] for row in group) for group in groups],
        }
        firsts = np.array([group[0] for group in groups], dtype=np.intp)
        violations = estimates.violations() if estimates else None
        return self._rows(
            self.simulations.ids[firsts], self._design_rows[firsts], outputs, averaged, violations
        )


def _longest_list(cells: list[Any]) -> int:
    return max(
        (cell.count(",") + 1 for cell in cells if isinstance(cell, str) and cell[:1] == "["), default=0
    )


def _as_list(cell: Any) -> Any:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(cell, str) and cell[:1] == "[":
            return json.loads(cell, parse_constant=lambda text: None)
    return cell


def _mean(sample: list[Any]) -> Any:
    """Of an output that is not a finite number, the first value stands for all."""
    if sample[1:] and all(isinstance(value, int | float) and math.isfinite(value) for value in sample):
        return mean(sample)
    return sample[0] if sample else None
