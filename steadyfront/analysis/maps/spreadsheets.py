"""A calibration as one CSV table for programs, or as a workbook of matrices for people."""

import io
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from steadyfront.analysis.maps.map import Map
from steadyfront.protocols.text import printable
from steadyfront.tables.table import Table, write_csv

_LONGEST_TITLE = 28


def csv_text(maps: Sequence[Map]) -> str:
    text = io.StringIO()
    write_csv(_cell_table(maps), text)
    return text.getvalue()


def workbook_bytes(maps: Sequence[Map], notes: Sequence[str]) -> bytes:
    """The single values on one sheet, each curve or map on its own, and the notes on the last."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    if shared := [one for one in maps if not one.axes]:
        _write_table(book.create_sheet("values"), _cell_table(shared))
    for one in maps:
        if one.axes:
            sheet = book.create_sheet(_title(one.name, [*book.sheetnames, "notes", "history"]))
            _write_matrix(sheet, one) if len(one.axes) <= 2 else _write_table(sheet, _cell_table([one]))
    sheet = book.create_sheet("notes")
    for row, note in enumerate(notes, 1):
        _put(sheet, row, 1, note)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _cell_table(maps: Sequence[Map]) -> Table:
    """One row per cell. `source` says whether its value was simulated, filled or is an approximate fit."""
    axes = list(dict.fromkeys(axis.name for one in maps for axis in one.axes))
    rows: list[list[Any]] = []
    for one in maps:
        for name, place, value, filled in _named_cells(one):
            source = "approximate" if one.misses else "filled" if filled else "simulated"
            rows.append([name, *map(place.get, axes), value, one.unit, source])
    name, *others = (own + "_" * (own in axes) for own in ("name", "value", "unit", "source"))
    return Table.of_rows([name, *axes, *others], rows)


def _named_cells(one: Map) -> list[tuple[str, dict[str, Any], Any, bool]]:
    if one.axes or not one.values.ndim:
        return [(one.name, *cell) for cell in one.cells()]
    return [(f"{one.name}[{i}]", {}, value, False) for i, value in enumerate(one.values.tolist())]


def _write_table(sheet: Any, table: Table) -> None:
    for column, name in enumerate(table.columns, 1):
        _put(sheet, 1, column, name, is_heading=True)
        for row, value in enumerate(table[name], 2):
            _put(sheet, row, column, value)


def _write_matrix(sheet: Any, one: Map) -> None:
    """The first axis runs across and the second down, as in a calibration tool."""
    x, *y = one.axes
    _put(sheet, 1, 1, _labelled(one.name, one.unit) + ", approximate" * bool(one.misses), is_heading=True)
    _put(sheet, 2, 1, " \\ ".join(_labelled(axis.name, axis.unit) for axis in (*y, x)), is_heading=True)
    for column, breakpoint in enumerate(x.breakpoints, 2):
        _put(sheet, 2, column, breakpoint, is_heading=True)
    values, filled = np.atleast_2d(one.values.T).tolist(), np.atleast_2d(one.filled.T)
    for row, label in enumerate(y[0].breakpoints if y else [one.name]):
        _put(sheet, row + 3, 1, label, is_heading=True)
        for column, value in enumerate(values[row]):
            _put(sheet, row + 3, column + 2, value, is_filled=filled[row, column])
    if one.filled.any():
        _put(
            sheet, len(values) + 4, 1, "Cells in grey italics have no case: they are filled.", is_filled=True
        )


def _put(
    sheet: Any, row: int, column: int, value: Any, is_heading: bool = False, is_filled: bool = False
) -> None:
    from openpyxl.styles import Font

    cell = sheet.cell(row, column)
    if isinstance(value, str):
        # Text stays text, even if it starts with "=".
        cell.value, cell.data_type = printable(value), "s"
    elif isinstance(value, float):
        # openpyxl itself would write 16 digits, and a float needs 17.
        cell.value, cell.data_type = repr(value), "n"
    else:
        cell.value = value
    if is_heading or is_filled:
        cell.font = Font(bold=True) if is_heading else Font(italic=True, color="808080")
    if is_heading:
        sheet.column_dimensions[cell.column_letter].width = 28 if column == 1 else 12


def _labelled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _title(name: str, taken: Collection[str]) -> str:
    """Excel limits the length and the characters of a sheet's name, and ignores its letter case."""
    title = stem = re.sub(r"[\[\]:*?/\\']", "_", name)[:_LONGEST_TITLE]
    count = 1
    while title.lower() in map(str.lower, taken):
        count += 1
        title = f"{stem}{count}"
    return title
