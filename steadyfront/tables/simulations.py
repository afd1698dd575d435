"""Reads the rows of a user's table as simulations of a problem: with their cases, and with formulas worked out."""

from pathlib import Path

import numpy as np

from steadyfront.protocols.errors import InputError, Undefined
from steadyfront.protocols.expressions.formulas import MissingOutput
from steadyfront.protocols.outputs import EXTRAPOLATION, PREDICTED, Outcome, Outputs
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats, Space
from steadyfront.protocols.variables import as_choices
from steadyfront.tables.designs import genes_in, outputs_in, read_designs
from steadyfront.tables.sheet import Sheet, SheetRow


def input_space(problem: Problem) -> Space:
    """The variables, then each case column as a choice among its values."""
    return Space(problem.simulated.variables | as_choices(problem.simulated.case_columns))


def read_simulations(path: Path, problem: Problem) -> Sheet:
    """A sheet with every input, and with all that the study needs of a result or with none of it."""
    simulated, space = problem.simulated, input_space(problem)
    sheet = read_designs(path, space, () if simulated.derived else simulated.outputs)
    require_outputs(sheet, problem)
    return sheet


def require_outputs(sheet: Sheet, problem: Problem, even_if_none: bool = False) -> None:
    simulated = problem.simulated
    formulas, derived = simulated.formulas, simulated.derived
    has_any = any(map(sheet.has, [*derived.required, *derived.used, *simulated.outputs]))
    if has_any or even_if_none:
        absent = [name for name in simulated.outputs if not sheet.has(name)]
        needed = [
            raw for name in absent for raw in (formulas.outputs_behind(name) if name in formulas else [name])
        ]
        advice = "Add it, or remove the other outputs too." if has_any else "Name it as in the study."
        sheet.require(needed, advice, [*input_space(problem).columns, *simulated.outputs])


def holds_predictions(sheet: Sheet) -> bool:
    """Whether it is a table of a study whose evaluator is a model."""
    return sheet.has(PREDICTED) and sheet.has(EXTRAPOLATION)


def simulation_in(sheet: Sheet, row: SheetRow, problem: Problem, space: Space) -> Floats:
    """The genes of the row's simulation. `space` is the problem's `input_space`."""
    genes = genes_in(sheet, row, space)
    if not problem.cases:
        return genes
    try:
        return np.array([problem.cases.find(space.decode(genes)), *genes[: problem.cases.space.length]])
    except ValueError as error:
        raise InputError(f"{sheet.source}: row {row.number}: {error}.") from None


def raw_outputs_in(sheet: Sheet, row: SheetRow, problem: Problem) -> Outputs:
    """Those that the study needs and that are filled in. A list is JSON text, as in our own tables."""
    derived = problem.simulated.derived
    lists = {name: text for name in derived.used if (text := sheet.text(row, name)).startswith("[")}
    return (
        outputs_in(sheet, row, [name for name in (*derived.required, *derived.used) if name not in lists])
        | lists
    )


def outcome_in(sheet: Sheet, row: SheetRow, problem: Problem, genes: Floats) -> Outcome | None:
    """None unless the row has all that the study needs. A formula's own column counts where its outputs lack."""
    simulated, raw = problem.simulated, raw_outputs_in(sheet, row, problem)
    formulas = simulated.formulas
    if any(name not in raw for name in simulated.derived.required):
        return None
    if not simulated.derived:
        return Outcome("ok", raw)
    lacking = [
        name
        for name in simulated.outputs
        if name in formulas and set(formulas.outputs_behind(name)) - set(raw)
    ]
    try:
        return Outcome(
            "ok", simulated.derived.outputs(simulated.inputs(genes), raw, outputs_in(sheet, row, lacking))
        )
    except MissingOutput:
        return None
    except Undefined as error:
        return Outcome("failed", None, str(error), raw=raw)
