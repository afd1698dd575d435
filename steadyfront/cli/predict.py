"""`steadyfront predict`."""

import contextlib
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from steadyfront.cli.options import FolderArgument, option
from steadyfront.protocols.errors import InputError, suggest
from steadyfront.protocols.text import printable

if TYPE_CHECKING:
    from steadyfront.models.inputs import Inputs
    from steadyfront.tables.sheet import Sheet

# A name may hold commas, and so may a list in brackets.
_ASSIGNMENT = re.compile(r"([^=]+)=\s*(\[[^\]]*\]|[^,=]*)\s*(?:,|$)")


def predict(
    folder: FolderArgument,
    at: Annotated[
        list[str] | None,
        option("--at", "NAME=V,...", "The inputs: spark=12,egr=0.1. Repeat it for more rows."),
    ] = None,
    table: Annotated[
        Path | None, option("--table", "FILE", "A CSV or .xlsx file with a column for each input.")
    ] = None,
) -> None:
    """Predict each output from a run's results, with its standard deviation, as CSV."""
    import numpy as np

    from steadyfront.analysis import predictions
    from steadyfront.models.run_models import RunModels
    from steadyfront.storage.reader import read_run
    from steadyfront.tables.designs import genes_in, read_designs
    from steadyfront.tables.table import write_csv

    models = RunModels(read_run(folder))
    inputs = models.inputs
    if bool(at) == bool(table):
        raise InputError(f"Give either --at NAME=VALUE,... or --table FILE. {inputs.describe()}")
    sheet = read_designs(table, inputs.varying) if table else _sheet_of(at or [], inputs)
    genes = np.tile(inputs.low, (len(sheet.rows), 1))
    given = inputs.part(sheet.has)
    places = [inputs.space.columns.index(column) for column in given.columns]
    for place, row in enumerate(sheet.rows):
        genes[place, places] = genes_in(sheet, row, given)
    columns = _columns(sheet, [*given.columns, *models.values])
    found = predictions.predict(models, genes, columns, [row.number for row in sheet.rows])
    write_csv(found.table, sys.stdout)
    for warning in found.warnings:
        print(printable(warning), file=sys.stderr)


def _sheet_of(texts: list[str], inputs: "Inputs") -> "Sheet":
    """The flags as a table, so that their values are read as a table's are."""
    from steadyfront.tables.sheet import Sheet, SheetRow

    rows: list[dict[str, str]] = [{}]
    for text in texts:
        if _ASSIGNMENT.sub("", text).strip():
            raise InputError(f"--at {text}: write NAME=VALUE with commas between, as in spark=12.5,egr=0.1.")
        pairs = [pair for name, value in _ASSIGNMENT.findall(text) for pair in _elements(name.strip(), value)]
        for name, _ in pairs:
            if name not in inputs.space.columns:
                raise InputError(f"--at: {name} is not an input. {suggest(name, inputs.space.columns)}")
            if sum(other == name for other, _ in pairs) > 1:
                raise InputError(f"--at: {name} is there twice. Remove one.")
        if any(name in rows[-1] for name, _ in pairs):
            rows.append({})
        rows[-1].update(pairs)
    header = list(dict.fromkeys([*inputs.varying.columns, *(name for row in rows for name in row)]))
    for row in rows:
        if absent := [name for name in header if name not in row]:
            raise InputError(f"--at: {absent[0]} is missing. {inputs.describe()}")
    cells = [SheetRow(number, [row[name] for name in header]) for number, row in enumerate(rows, 1)]
    return Sheet("--at", header, cells, ",")


def _elements(name: str, value: str) -> list[tuple[str, str]]:
    if not value.startswith("["):
        return [(name, value.strip())]
    return [(f"{name}[{place}]", item.strip()) for place, item in enumerate(value.strip("[]").split(","))]


def _columns(sheet: "Sheet", names: list[str]) -> dict[str, list[object]]:
    """The sheet's own columns. Those that the run knows get its spelling, and numbers a decimal point."""
    spellings = {sheet.place(name): name for name in names}
    columns: dict[str, list[object]] = {}
    for place, header in enumerate(sheet.header):
        if not header:
            continue
        cells = columns[spellings.get(place, header)] = []
        for row in sheet.rows:
            cell = row.cells[place] if place < len(row.cells) else None
            if isinstance(cell, str) and (place in spellings or "," in cell):
                with contextlib.suppress(InputError):
                    number = sheet.number(row, header)
                    cell = int(number) if number.is_integer() and abs(number) < 2**53 else number
            cells.append(cell if isinstance(cell, int | float | None) else str(cell))
    return columns
