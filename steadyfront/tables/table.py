"""A table of results, and how it is written as CSV and JSON."""

import itertools
import json
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO, TypeAlias, overload

import numpy as np
from pydantic_core import to_json

from steadyfront.protocols.errors import suggest
from steadyfront.protocols.space import Ints
from steadyfront.protocols.text import printable

if TYPE_CHECKING:
    import pandas

Row: TypeAlias = dict[str, Any]
Column: TypeAlias = Callable[[Ints], list[Any]]
"""Gives the plain values at some rows, so that a large table is never in memory as objects."""

_CELLS_A_CHUNK = 50_000
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\n]")
_PLAIN_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile('[,;\t\n"]')


class Table(Sequence[Row]):
    """A sequence of rows, each a dict. `table["nox"]` is a column, as a list. Missing values are None."""

    def __init__(self, columns: Mapping[str, Column], rows: Ints, not_in_csv: Collection[str] = ()) -> None:
        self._columns = columns
        self._rows = rows
        self._not_in_csv = not_in_csv

    @classmethod
    def of_rows(cls, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> "Table":
        def column(place: int) -> Column:
            return lambda chosen: [rows[row][place] for row in chosen.tolist()]

        return cls({name: column(place) for place, name in enumerate(names)}, np.arange(len(rows)))

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame({name: self[name] for name in self._columns})

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, key: int) -> Row: ...
    @overload
    def __getitem__(self, key: slice | Ints) -> "Table": ...
    @overload
    def __getitem__(self, key: str) -> list[Any]: ...
    def __getitem__(self, key: int | slice | Ints | str) -> "Row | Table | list[Any]":
        if isinstance(key, str):
            if key not in self._columns:
                raise KeyError(f"There is no column {key}. {suggest(key, self._columns)}")
            return self._columns[key](self._rows)
        rows = self._rows[key]
        table = Table(self._columns, rows.reshape(-1), self._not_in_csv)
        return table if rows.ndim else next(iter(table))

    def __iter__(self) -> Iterator[Row]:
        for columns in _chunks(self):
            yield from (
                dict(zip(self._columns, values, strict=True)) for values in zip(*columns, strict=True)
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table | list) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        return (
            f"<Table of {len(self):,} rows: {', '.join(self.columns[:20])}{', …' * (len(self.columns) > 20)}>"
        )


def write_csv(table: Table, file: TextIO) -> None:
    """Numbers keep every digit. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = Table(
        {name: c for name, c in table._columns.items() if name not in table._not_in_csv}, table._rows
    )
    file.write(",".join(map(_csv_text, table.columns)) + "\n")
    for columns in _chunks(table):
        parts: list[list[str]] = []
        for has_text, neighbours in itertools.groupby(columns, _has_text):
            group = list(neighbours)
            parts += map(_csv_cells, group) if has_text else [_csv_numbers(*group)]
        file.write("\n".join(map(",".join, zip(*parts, strict=True))) + "\n")


def write_json(table: Table, file: TextIO) -> None:
    """A list of objects, one a line."""
    file.write("[")
    for number, row in enumerate(table):
        file.write(("," if number else "") + "\n" + json.dumps(json_row(row)))
    file.write("\n]\n")


def json_row(row: Row) -> Row:
    """JSON has no NaN or infinity, which an undeclared output may be."""
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}


def _chunks(table: Table) -> Iterator[list[list[Any]]]:
    size = max(200, _CELLS_A_CHUNK // len(table.columns))
    for start in range(0, len(table), size):
        part = table[start : start + size]
        yield [part[name] for name in table.columns]


def _has_text(values: list[Any]) -> bool:
    return not {str, list}.isdisjoint(map(type, values))


def _csv_numbers(*columns: list[Any]) -> list[str]:
    """Each row of these columns as CSV."""
    # pydantic's encoder prints floats ten times faster than repr, and as exactly.
    return to_json(list(zip(*columns, strict=True)))[2:-2].decode().replace("null", "").split("],[")


def _csv_cells(values: list[Any]) -> list[str]:
    values = [json.dumps(value) if type(value) is list else value for value in values]
    texts = {value: _csv_text(value) for value in set(values) if isinstance(value, str)}
    return [texts[value] if isinstance(value, str) else _csv_numbers([value])[0] for value in values]


def _csv_text(text: str) -> str:
    text = printable(text)
    if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
