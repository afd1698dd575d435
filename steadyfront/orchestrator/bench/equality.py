"""Whether a row says what is stored already, as far as a spreadsheet keeps the digits."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

from steadyfront.protocols.outputs import Outcome, Outputs
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats
from steadyfront.tables.measurements import SPREADSHEET_PRECISION, Measurement


class Key(NamedTuple):
    """Equal for equal rows. Columns that the study doesn't need may come and go."""

    setting: Hashable
    outputs: Hashable


def key_of(problem: Problem, genes: Floats, outputs: Outputs | None) -> Key:
    names = [*problem.derived.required, *problem.outputs]
    values = None if outputs is None else tuple(rounded(outputs.get(name)) for name in names)
    return Key(tuple(map(rounded, genes.tolist())), values)


def difference(problem: Problem, genes: Floats, old: Outcome, row: Measurement) -> str:
    """In words, or empty if there is none. `genes` and `old` are what is stored under the row's id."""
    outputs = row.outcome and row.outcome.outputs
    if (old.outputs is None) != (outputs is None):
        return f"id {row.id} has been told with the status {old.status}"
    stored, inputs = problem.inputs(genes) | (old.outputs or {}), problem.inputs(row.genes)
    for name, value in (inputs | (outputs or {})).items():
        # Remarks may be reworded, and a formula follows from the rest.
        is_derived = name in problem.formulas and name not in problem.outputs
        is_remark = isinstance(value, str) and name not in inputs and name not in problem.derived.used
        if not (is_derived or is_remark or _is_close(stored.get(name, value), value)):
            return f"id {row.id} has been told with {name} = {stored[name]}, and now has {value}"
    return ""


def rounded(value: Any) -> Hashable:
    return f"{value + 0.0:.15g}" if isinstance(value, int | float) else value


def _is_close(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return all(map(_is_close, first, second))
    if isinstance(first, int | float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=100 * SPREADSHEET_PRECISION)
    return bool(first == second)
