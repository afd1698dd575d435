"""Earlier results for a new run: from a run folder, a CSV file or a workbook."""

from collections.abc import Callable
from pathlib import Path

from steadyfront.orchestrator.request import Imported
from steadyfront.orchestrator.start.carry_over import Translation, stored_outcomes
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.text import counted
from steadyfront.storage.folder import FRONT
from steadyfront.storage.reader import read_run
from steadyfront.tables.designs import failure_in, genes_in, read_designs
from steadyfront.tables.files import read_sheet
from steadyfront.tables.simulations import (
    holds_predictions,
    input_space,
    outcome_in,
    raw_outputs_in,
    read_simulations,
    simulation_in,
)

WORKER = "warm-start"


def read_warm_start(path: Path, problem: Problem, notice: Callable[[str], None]) -> list[Imported]:
    if path.is_dir() or path.suffix == ".db":
        rows = _rows_of_run(path, problem, notice)
    else:
        rows = _rows_of_table(path, problem, notice)
    return [row._replace(outcome=row.outcome and row.outcome._replace(worker=WORKER)) for row in rows]


def _rows_of_table(path: Path, problem: Problem, notice: Callable[[str], None]) -> list[Imported]:
    if isinstance(problem, CaseProblem) and not all(map(read_sheet(path).has, problem.cases.columns)):
        return _whole_designs(path, problem)
    sheet, space = read_simulations(path, problem), input_space(problem)
    for note in sheet.notes:
        notice(f"Warm start: {sheet.source}: {note}")
    rows, incomplete = [], []
    if holds_predictions(sheet) and not problem.is_predicted:
        notice(f"Warm start: the outputs in {sheet.source} are predictions, so only its designs are taken.")
        return [Imported(simulation_in(sheet, row, problem, space), None) for row in sheet.rows]
    for row in sheet.rows:
        genes = simulation_in(sheet, row, problem, space)
        outcome = outcome_in(sheet, row, problem, genes) or failure_in(
            sheet, row, "it failed in an earlier run"
        )
        rows.append(Imported(genes, outcome))
        if not outcome and raw_outputs_in(sheet, row, problem):
            incomplete.append(row.number)
    if incomplete:
        notice(
            f"Warm start: {counted(len(incomplete), 'row')} of {sheet.source} with only some outputs, such as "
            f"row {incomplete[0]}, will be evaluated."
        )
    return rows


def _whole_designs(path: Path, problem: CaseProblem) -> list[Imported]:
    """A table such as front.csv says nothing of single cases, so its designs are simulated anew."""
    try:
        sheet = read_designs(path, problem.space)
    except InputError as error:
        raise InputError(
            f"{error} With cases, a row is a whole design, or one simulation with the columns "
            f"{', '.join(input_space(problem).columns)}."
        ) from None
    rows = []
    for row in sheet.rows:
        genes = genes_in(sheet, row, problem.space)
        if not problem.cases.slopes.hold(genes[None])[0]:
            raise InputError(f"{sheet.source}: row {row.number}: a map is steeper than its max_slope allows.")
        rows += [Imported(simulation, None, [row.number]) for simulation in problem.simulations_of(genes)]
    return rows


def _rows_of_run(folder: Path, problem: Problem, notice: Callable[[str], None]) -> list[Imported]:
    stored = read_run(folder)
    translation, ids = Translation(stored.study.problem, problem), stored.results.ids
    if stored.study.problem.is_predicted and not problem.is_predicted:
        raise InputError(
            f"{folder} holds a model's predictions, which are no results. To simulate its best designs, give its "
            f"{FRONT} as the warm start."
        )
    if unused := translation.dropped_inputs:
        notice(f"Warm start: {folder} also varied {', '.join(unused)}, which this study ignores.")
    part_of: dict[int, list[int]] = {}
    for design in stored.whole_designs if problem.cases else ():
        for id in design.simulations:
            part_of.setdefault(id, []).append(design.id)
    rows, misfits, outcomes = [], [], list(stored_outcomes(stored))
    for index in ids.argsort().tolist():
        row = stored.design_rows[index]
        try:
            genes = translation.genes(stored.genes[row])
            outcome = translation.outcome(genes, outcomes[index])
            rows.append(Imported(genes, outcome, part_of.get(int(stored.design_ids[row]), ())))
        except ValueError as error:
            misfits.append(f"evaluation {ids[index]}, where {error}")
    if misfits and not rows:
        raise InputError(f"{folder}: none of its results fits this study; for one, {misfits[0]}.")
    if misfits:
        notice(
            f"Warm start: left out {counted(len(misfits), 'result')} outside this study, such as {misfits[0]}."
        )
    return rows
