"""The whole designs of a stored run with cases, worked out afresh from the simulations behind them."""

from typing import NamedTuple

import numpy as np

from steadyfront.analysis.result_rows import ResultRows, cells_of, column_of, gene_columns, prediction_mark
from steadyfront.models.estimated_settings import EstimatedSettings
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.outputs import STD
from steadyfront.protocols.problem_tables import SIMULATIONS
from steadyfront.protocols.space import Floats, Ints
from steadyfront.storage.reader import StoredRun
from steadyfront.tables.table import Table

_GENES_AT_ONCE = 2_000_000


class CaseDesigns(NamedTuple):
    designs: ResultRows
    setting_rows: Ints
    """For each design and case, its row among the run's settings."""


def case_designs(
    stored: StoredRun, problem: CaseProblem, settings: ResultRows, estimates: EstimatedSettings | None
) -> CaseDesigns:
    """Those with a success in every case, whose settings agree and keep the slopes."""
    ids, rows, genes = _whole(stored, problem, settings, estimates)
    if estimates:
        assessment, deviations = estimates.assess(problem, genes, rows)
    else:
        assessment, deviations = problem.assess(genes, settings.objectives[rows]), {}
    outputs = {}
    for name, column in assessment.columns.items():
        outputs[name] = cells_of(column)
        if deviations and name + STD not in assessment.columns:
            outputs[name + STD] = cells_of(deviations[name])
    first_ids, repeats = settings.ids.tolist(), stored.design_repeats[settings.gene_rows].tolist()

    def simulations(designs: Ints) -> list[list[int]]:
        if estimates:
            return [estimates.ids_behind(cases) for cases in rows[designs].tolist()]
        return [
            [first_ids[r] + n for r in cases for n in range(repeats[r])] for cases in rows[designs].tolist()
        ]

    everyone = np.arange(len(ids))
    columns = {
        "id": column_of(ids),
        "status": column_of(np.where(np.isinf(assessment.violations), "failed", "ok")),
        "feasible": column_of(assessment.violations == 0),
        **prediction_mark(problem),
        **gene_columns(problem.space, genes, everyone),
        **{name: column_of(column) for name, column in outputs.items()},
        SIMULATIONS: simulations,
    }
    table, finished = Table(columns, everyone), np.fmax.reduce(settings.finished[rows], axis=1)
    objectives, violations = assessment.objectives, assessment.violations
    return CaseDesigns(
        ResultRows(ids, table, outputs, objectives, violations, finished, genes, everyone), rows
    )


def _whole(
    stored: StoredRun, problem: CaseProblem, settings: ResultRows, estimates: EstimatedSettings | None
) -> tuple[Ints, Ints, Floats]:
    count, ids, genes = problem.cases.count, settings.ids, settings.genes()
    designs = [design for design in stored.whole_designs if len(design.simulations) == count and len(ids)]
    design_ids = np.array([design.id for design in designs], dtype=np.intp)
    wanted = np.array([design.simulations for design in designs], dtype=np.intp).reshape(-1, count)
    if estimates:
        # Designs that differ only in which replicate they name are one design.
        wanted = estimates.first_ids(wanted)
        firsts = np.sort(np.unique(np.sort(wanted, axis=1), axis=0, return_index=True)[1])
        design_ids, wanted = design_ids[firsts], wanted[firsts]
    rows = np.minimum(np.searchsorted(ids, wanted), len(ids) - 1)
    is_simulated = ((ids[rows] == wanted) & ~np.isnan(settings.objectives[rows, 0])).all(axis=1)
    design_ids, rows = design_ids[is_simulated], rows[is_simulated]
    rows = np.take_along_axis(rows, genes[rows, 0].argsort(axis=1), axis=1)
    size = max(1, _GENES_AT_ONCE // (count * genes.shape[1]))
    parts = [
        problem.designs_of(genes[rows[start : start + size]]) for start in range(0, len(rows) or 1, size)
    ]
    whole_genes, is_whole = map(np.concatenate, zip(*parts, strict=True))
    return design_ids[is_whole], rows[is_whole], whole_genes[is_whole]
