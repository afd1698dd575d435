"""Turns a user's table into designs and results."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from steadyfront.orchestrator.request import Imported
from steadyfront.protocols.errors import InputError, closest
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted, one_line
from steadyfront.protocols.variables import Variable
from steadyfront.tables.numbers import NumberReader
from steadyfront.tables.sheets import Cells, Sheet, folded, tidy

# Spreadsheets write these in their user's language.
_TRUTH = {
    **dict.fromkeys(
        ("true", "1", "1.0", "yes", "y", "on", "wahr", "vrai", "verdadero", "vero", "waar"), True
    ),
    **dict.fromkeys(("false", "0", "0.0", "no", "n", "off", "falsch", "faux", "falso", "onwaar"), False),
}
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}


def rows_of_table(sheet: Sheet, problem: Problem, notice: Callable[[str], None]) -> list[Imported]:
    reader = _RowReader(sheet, problem)
    rows = [reader.read(number, cells) for number, cells in sheet.rows]
    if not rows:
        raise InputError(f"{sheet.source}: there are no rows below the header.")
    if incomplete := reader.incomplete:
        notice(
            f"Warm start: {counted(len(incomplete), 'row')} of {sheet.source} with only some outputs, such as "
            f"row {incomplete[0]}, will be evaluated."
        )
    return rows


class _RowReader:
    def __init__(self, sheet: Sheet, problem: Problem) -> None:
        self.incomplete: list[int] = []
        self._sheet = sheet
        self._problem = problem
        wanted = [*problem.space.columns, *problem.outputs]
        self._places = {name: place for name in wanted if (place := self._place(name, wanted)) is not None}
        absent = [name for name in problem.outputs if name not in self._places]
        if absent and len(absent) < len(problem.outputs):
            match = closest(
                absent[0], (n for place, n in enumerate(sheet.header) if place not in self._places.values())
            )
            advice = (
                f'Rename "{match}", if that is it.' if match else "Add it, or remove the other outputs too."
            )
            raise InputError(f"{sheet.source}: there is no column {absent[0]}. {advice}")
        # Our own tables say which designs failed, and why.
        self._places |= {
            name: sheet.header.index(name) for name in ("status", "error") if name in sheet.header
        }
        owners = zip(problem.space.columns, problem.space.owners, strict=True)
        numeric = [*(name for name, owner in owners if owner.kind != "choice"), *problem.outputs]
        cells = (self._cell(row, name) for _, row in sheet.rows for name in numeric)
        self._numbers = NumberReader((tidy(cell) for cell in cells if isinstance(cell, str)), sheet.separator)

    def read(self, number: int, cells: Cells) -> Imported:
        if any(map(tidy, cells[len(self._sheet.header) :])) and self._sheet.separator:
            raise InputError(
                f"{self._sheet.source}: row {number} has more cells than the header. "
                f'Put quotes around a value that contains "{self._sheet.separator}".'
            )
        genes = self._genes(number, cells)
        outputs = {
            name: self._parsed(number, cells, name, self._output)
            for name in self._problem.outputs
            if folded(self._cell(cells, name)) not in _MISSING
        }
        if len(outputs) == len(self._problem.outputs):
            return Imported(genes, Outcome("ok", outputs))
        if (status := folded(self._cell(cells, "status"))) in ("failed", "timeout"):
            error = tidy(self._cell(cells, "error")) or "it failed in an earlier run"
            return Imported(genes, Outcome("failed" if status == "failed" else "timeout", None, error))
        self.incomplete += [number] * bool(outputs)
        return Imported(genes, None)

    def _place(self, name: str, wanted: list[str]) -> int | None:
        """Letter case counts only where the study has two names that differ in nothing else."""
        header = self._sheet.header
        has_twin = sum(other.casefold() == name.casefold() for other in wanted) > 1
        places = [
            i for i, cell in enumerate(header) if (cell == name if has_twin else folded(cell) == folded(name))
        ]
        if len(places) > 1:
            raise InputError(
                f"{self._sheet.source}: columns {places[0] + 1} and {places[1] + 1} are both called {name}. Keep one."
            )
        return places[0] if places else None

    def _cell(self, cells: Cells, name: str) -> Any:
        place = self._places.get(name, len(cells))
        return cells[place] if place < len(cells) else None

    def _parsed(self, number: int, cells: Cells, name: str, parse: Callable[[Any], float]) -> float:
        try:
            if not tidy(cell := self._cell(cells, name)):
                raise ValueError("the cell is empty")
            return parse(cell)
        except ValueError as error:
            raise InputError(
                f"{self._sheet.source}: row {number}, column {name}: {one_line(str(error))}."
            ) from None

    def _genes(self, number: int, cells: Cells) -> Floats:
        space = self._problem.space
        owners = zip(space.columns, space.owners, strict=True)
        genes = np.array([self._parsed(number, cells, name, partial(self._gene, v)) for name, v in owners])
        for span in space.permutations:
            if len(set(genes[span])) < len(genes[span]):
                columns = f"{space.columns[span.start]} to {space.columns[span.stop - 1]}"
                raise InputError(
                    f"{self._sheet.source}: row {number}, columns {columns}: a value is there twice."
                )
        return genes

    def _gene(self, variable: Variable, cell: Any) -> float:
        if variable.kind == "bool":
            return variable.gene(_TRUTH.get(folded(cell), tidy(cell)))
        return variable.gene(self._choice(variable, cell) if variable.choices else self._number(cell))

    def _choice(self, variable: Variable, cell: Any) -> Any:
        choices = variable.choices or ()
        for spelling in (tidy, folded):
            if matches := [choice for choice in choices if spelling(choice) == spelling(cell)]:
                if len(matches) > 1:
                    raise ValueError(f'"{cell}" may mean {matches[0]!r} or {matches[1]!r}')
                return matches[0]
        if any(isinstance(choice, bool) for choice in choices) and folded(cell) in _TRUTH:
            return _TRUTH[folded(cell)]
        try:
            return self._number(cell)
        except ValueError:
            return tidy(cell)

    def _output(self, cell: Any) -> float:
        return float(_TRUTH[text]) if (text := folded(cell)) in ("true", "false") else self._number(cell)

    def _number(self, cell: Any) -> float:
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
        value = float(cell) if is_number else self._numbers.read(tidy(cell))
        if not math.isfinite(value):
            raise ValueError(f'"{cell}" is not a finite number')
        return value
