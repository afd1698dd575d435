"""Reads the files of [cases] and [data] into a study, so that a stored run is whole without them."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from steadyfront.protocols.cases.table import MOST_CASES, Origin
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.expressions.expression import Expression
from steadyfront.protocols.expressions.formulas import LONGEST_LIST
from steadyfront.protocols.problem_tables import DataColumn
from steadyfront.protocols.settings import validate
from steadyfront.protocols.study import Document, Study, StudyTables, blamed_on
from steadyfront.tables.cells import folded
from steadyfront.tables.files import read_sheet
from steadyfront.tables.numbers import is_number
from steadyfront.tables.sheet import Sheet


def study_with_files(document: Document, source: str, folder: Path) -> Study:
    if "cases" not in document and "data" not in document:
        return Study.of(document, source, folder)
    document, origin = dict(document), None
    with blamed_on(source):
        tables = validate(StudyTables, document)
        if tables.data:
            document["data"] = _data(tables, functools.cache(lambda file, names: _sheet(folder, file, names)))
        if tables.cases and tables.cases.file is not None:
            with blamed_on("cases.file"):
                sheet = _sheet(folder, tables.cases.file, _needed_columns(tables))
                rows = _rows(sheet, tables)
            others = {key: value for key, value in document["cases"].items() if key != "file"}
            document["cases"] = {"rows": rows, **others}
            # A header's units are labels like any other, unless the study gives its own.
            units = {
                name: unit for name in rows[0] if (unit := sheet.unit(name)) and name != tables.cases.weight
            }
            document |= {"units": units | tables.units} if units else {}
            origin = Origin(sheet.source, [row.number for row in sheet.rows])
    return Study.of(document, source, folder, origin)


def _sheet(folder: Path, file: str, names: Sequence[str]) -> Sheet:
    return read_sheet(folder / Path(file).expanduser(), names)


def _data(tables: StudyTables, read: Callable[[str, tuple[str, ...]], Sheet]) -> dict[str, list[float]]:
    columns = [entry for entry in tables.data.values() if isinstance(entry, DataColumn)]
    data = {}
    for name, entry in tables.data.items():
        if not isinstance(entry, DataColumn):
            data[name] = list(entry)
            continue
        with blamed_on(f"data.{name}"):
            sheet = read(entry.file, tuple(dict.fromkeys(c.column for c in columns if c.file == entry.file)))
            rows = list(sheet.rows)
            # Curves of unequal length may stand side by side.
            while rows[1:] and not sheet.text(rows[-1], entry.column):
                rows.pop()
            if len(rows) > LONGEST_LIST:
                raise InputError(
                    f"{sheet.source}: it has {len(rows):,} rows, and a list may have {LONGEST_LIST:,}."
                )
            data[name] = [sheet.number(row, entry.column) for row in rows]
    return data


def _needed_columns(tables: StudyTables) -> list[str]:
    assert tables.cases
    axes = [axis for variable in tables.variables.values() for axis in variable.over or ()]
    return list(dict.fromkeys([*axes, *filter(None, [tables.cases.weight])]))


def _rows(sheet: Sheet, tables: StudyTables) -> list[dict[str, Any]]:
    if len(sheet.rows) > MOST_CASES:
        raise InputError(
            f"{sheet.source}: it has {len(sheet.rows):,} cases, and a study may have {MOST_CASES:,}."
        )
    for place, name in enumerate(sheet.header):
        if not name and any(
            str(cell or "").strip() for row in sheet.rows for cell in row.cells[place : place + 1]
        ):
            raise InputError(
                f"{sheet.source}: column {place + 1} has values but no name. Name it, or remove it."
            )
    names, needed = _spellings(sheet, tables), _needed_columns(tables)
    columns = {name: _column(sheet, header, name in needed) for header, name in names.items()}
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _column(sheet: Sheet, name: str, is_needed: bool) -> list[Any]:
    texts = [sheet.text(row, name) for row in sheet.rows]
    filled = list(filter(None, texts))
    is_truth = bool(filled) and set(map(folded, filled)) <= {"true", "false"}
    # Remarks have gaps, and labels may now and then look like a number.
    if not (is_needed or is_truth) and sum(map(is_number, filled)) * 2 < max(1, len(filled)):
        return texts
    if "" in texts:
        raise sheet.mistake(sheet.rows[texts.index("")], name, "the cell is empty")
    return [folded(text) == "true" for text in texts] if is_truth else sheet.values(name)


def _spellings(sheet: Sheet, tables: StudyTables) -> dict[str, str]:
    """Each column's name in the letter case that the study uses for it.

    A formula may mean an output that differs from a column in letter case alone, such as t and T. So the other
    columns are respelt only if the axes, the weight or the rules show that the whole header has been restyled.
    """
    header = list(filter(None, sheet.header))
    certain = [*_needed_columns(tables), *_names_in(tables.rules.values(), tables)]
    likely = _names_in([*tables.formulas.values(), *tables.totals.values()], tables)
    names = {name: _spelling(name, header, certain) or name for name in header}
    is_uniform = any(header == list(map(style, header)) for style in (str.upper, str.title, str.capitalize))
    if is_uniform and header != list(names.values()):
        names = {name: _spelling(name, header, [*certain, *likely]) or name.lower() for name in header}
    return names


def _spelling(name: str, header: Sequence[str], mentioned: Sequence[str]) -> str | None:
    if name in mentioned or sum(folded(other) == folded(name) for other in header) > 1:
        return name
    return next((other for other in mentioned if folded(other) == folded(name)), None)


def _names_in(texts: Iterable[str], tables: StudyTables) -> list[str]:
    """Those that may be columns."""
    names: list[str] = []
    for text in texts:
        with contextlib.suppress(ValueError):
            names += Expression(text).names
    sections = (
        tables.variables,
        tables.formulas,
        tables.data,
        tables.totals,
        tables.objectives,
        tables.constraints,
    )
    return [name for name in names if not any(name in section for section in sections)]
