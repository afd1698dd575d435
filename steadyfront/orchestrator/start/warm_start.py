"""Earlier results for a new run: from a run folder, a CSV file or a workbook."""

from collections.abc import Callable
from pathlib import Path

from steadyfront.orchestrator.request import Imported
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome, fault_in
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.text import counted
from steadyfront.storage.reader import read_run
from steadyfront.tables.designs import failure_in, genes_in, outputs_in, read_designs

WORKER = "warm-start"


def read_warm_start(path: Path, problem: Problem, notice: Callable[[str], None]) -> list[Imported]:
    if path.is_dir() or path.suffix == ".db":
        rows = _rows_of_run(path, problem, notice)
    else:
        rows = _rows_of_table(path, problem, notice)
    return [Imported(genes, outcome and outcome._replace(worker=WORKER)) for genes, outcome in rows]


def _rows_of_table(path: Path, problem: Problem, notice: Callable[[str], None]) -> list[Imported]:
    sheet = read_designs(path, problem.space, problem.outputs)
    rows, incomplete = [], []
    for row in sheet.rows:
        genes, outputs = genes_in(sheet, row, problem.space), outputs_in(sheet, row, problem.outputs)
        is_whole = len(outputs) == len(problem.outputs)
        outcome = (
            Outcome("ok", outputs) if is_whole else failure_in(sheet, row, "it failed in an earlier run")
        )
        rows.append(Imported(genes, outcome))
        if outputs and not outcome:
            incomplete.append(row.number)
    if incomplete:
        notice(
            f"Warm start: {counted(len(incomplete), 'row')} of {sheet.source} with only some outputs, such as "
            f"row {incomplete[0]}, will be evaluated."
        )
    return rows


def _rows_of_run(folder: Path, problem: Problem, notice: Callable[[str], None]) -> list[Imported]:
    stored = read_run(folder)
    old, results = stored.study.problem.space, stored.results
    if unused := [name for name in old.variables if name not in problem.space.variables]:
        notice(f"Warm start: {folder} also varied {', '.join(unused)}, which this study ignores.")
    is_same_space = list(old.variables.items()) == list(problem.space.variables.items())
    rows, misfits = [], []
    all_outputs = list(stored.outputs())
    for index in results.ids.argsort().tolist():
        genes, outputs = stored.genes[stored.design_rows[index]], all_outputs[index]
        try:
            if outputs is not None and (fault := fault_in(outputs, problem.outputs)):
                raise ValueError(fault)
            genes = genes if is_same_space else problem.space.encode(old.decode(genes))
        except ValueError as error:
            misfits.append(f"evaluation {results.ids[index]}, where {error}")
            continue
        seconds = float(results.seconds[index])
        outcome = Outcome(
            results.statuses[index], outputs, results.errors[index], seconds if seconds >= 0 else None
        )
        rows.append(Imported(genes, outcome))
    if misfits and not rows:
        raise InputError(f"{folder}: none of its results fits this study; for one, {misfits[0]}.")
    if misfits:
        notice(
            f"Warm start: left out {counted(len(misfits), 'result')} outside this study, such as {misfits[0]}."
        )
    return rows
