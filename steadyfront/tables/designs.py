"""Reads the rows of a user's table as designs and their results."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.space import Floats, Space
from steadyfront.protocols.variables import Variable
from steadyfront.tables.cells import folded, tidy
from steadyfront.tables.files import read_sheet
from steadyfront.tables.sheet import Sheet, SheetRow

# Spreadsheets write these in their user's language.
_TRUTH = {
    **dict.fromkeys(
        ("true", "1", "1.0", "yes", "y", "on", "wahr", "vrai", "verdadero", "vero", "waar"), True
    ),
    **dict.fromkeys(("false", "0", "0.0", "no", "n", "off", "falsch", "faux", "falso", "onwaar"), False),
}


def read_designs(path: Path, space: Space, outputs: Sequence[str] = ()) -> Sheet:
    """A sheet with a column for each gene, and for all of the outputs or none."""
    sheet = read_sheet(path, space.columns, words_of(space))
    check_names(sheet, [*space.columns, *outputs])
    if any(map(sheet.has, outputs)):
        sheet.require(outputs, "Add it, or remove the other outputs too.", space.columns)
    return sheet


def words_of(space: Space) -> list[str]:
    return [str(choice) for variable in space.variables.values() for choice in variable.choices or ()]


def check_names(sheet: Sheet, names: Sequence[str]) -> None:
    for name in names:
        # Letter case counts only where the study has two names that differ in nothing else.
        alike = [i for i, cell in enumerate(sheet.header) if folded(cell) == folded(name)]
        if sum(other.casefold() == name.casefold() for other in names) > 1:
            if alike and name not in sheet.header:
                raise InputError(f"{sheet.source}: there is no column {name}, in just this letter case.")
        elif len(alike) > 1:
            raise sheet.twins(name, alike)


def genes_in(sheet: Sheet, row: SheetRow, space: Space) -> Floats:
    owners = zip(space.columns, space.owners, strict=True)
    genes = np.array([_gene(sheet, row, name, variable) for name, variable in owners])
    for span in space.permutations:
        if len(set(genes[span])) < len(genes[span]):
            columns = f"{space.columns[span.start]} to {space.columns[span.stop - 1]}"
            raise InputError(f"{sheet.source}: row {row.number}, columns {columns}: a value is there twice.")
    return genes


def outputs_in(sheet: Sheet, row: SheetRow, names: Sequence[str]) -> dict[str, float]:
    """Those that are filled in."""
    return {name: _output(sheet, row, name) for name in names if not sheet.is_missing(row, name)}


def failure_in(sheet: Sheet, row: SheetRow, reason: str) -> Outcome | None:
    """Our own tables say which designs failed, and why."""
    if (status := folded(sheet.cell(row, "status"))) not in ("failed", "timeout"):
        return None
    return Outcome("failed" if status == "failed" else "timeout", None, sheet.text(row, "error") or reason)


def _output(sheet: Sheet, row: SheetRow, name: str) -> float:
    text = folded(sheet.cell(row, name))
    return float(_TRUTH[text]) if text in ("true", "false") else sheet.number(row, name)


def _gene(sheet: Sheet, row: SheetRow, name: str, variable: Variable) -> float:
    try:
        if not (text := sheet.text(row, name)):
            raise ValueError("the cell is empty")
        if variable.kind == "bool":
            return variable.gene(_TRUTH.get(folded(text), text))
        if not variable.choices:
            return variable.gene(sheet.number(row, name))
        return variable.gene(_choice(sheet, row, name, variable.choices))
    except ValueError as error:
        raise sheet.mistake(row, name, str(error)) from None


def _choice(sheet: Sheet, row: SheetRow, name: str, choices: Sequence[Any]) -> Any:
    text = sheet.text(row, name)
    for spelling in (tidy, folded):
        if matches := [choice for choice in choices if spelling(choice) == spelling(text)]:
            if len(matches) > 1:
                raise ValueError(f'"{text}" may mean {matches[0]!r} or {matches[1]!r}')
            return matches[0]
    if any(isinstance(choice, bool) for choice in choices) and folded(text) in _TRUTH:
        return _TRUTH[folded(text)]
    with contextlib.suppress(InputError):
        return sheet.number(row, name)
    return text
