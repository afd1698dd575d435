"""Finds a column among the text that a simulator wrote, with its banners, footers, pages and other tables."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from steadyfront.protocols.errors import closest
from steadyfront.tables.block import Block
from steadyfront.tables.labels import RULE, name_and_unit, places_of
from steadyfront.tables.layouts import Layout
from steadyfront.tables.lines import Fault, Match, NoMatch, NotFound, Row
from steadyfront.tables.numbers import NumberReader, is_number, is_value, looks_cut, read_number
from steadyfront.tables.scan import MOST_ITEMS, ROWS_TO_COMPARE, Scan


def read_column(
    lines: Iterable[str], column: str | int, where: Mapping[str, Any] | None = None, whole: bool = False
) -> Match:
    """The cell in the last row that has the values of `where`, or with `whole`, all such cells as a list.

    Each line comes with its line end.
    """
    scan = Scan(column, where or {}, whole)
    for number, text in enumerate(lines, 1):
        scan.take(number, text)
    return _Choice(scan, column, where or {}, whole).result()


class _Choice:
    """Chooses among the tables that were found, and reads the one."""

    def __init__(self, scan: Scan, column: str | int, where: Mapping[str, Any], whole: bool) -> None:
        self._scan = scan
        self._column = column
        self._where = where
        self._whole = whole
        self._wanted = [str(column), *where]

    def result(self) -> Match:
        blocks = sorted(self._scan.blocks.values(), key=lambda block: block.head.number)
        keyless = [
            block.layout.header for block in blocks if block.sample and block.layout.wanted != self._wanted
        ]
        blocks = [block for block in blocks if block.layout.wanted == self._wanted]
        if (
            isinstance(self._column, str)
            and not self._where
            and any(b.sample and not b.is_prose for b in blocks)
        ):
            blocks = [block for block in blocks if not block.is_prose or len(block.rows) > 2]
        tables = self._tables(blocks)
        if keyless and not blocks:
            name = next((name for name in self._where if not places_of(name, keyless[-1])), self._wanted[1])
            raise NotFound(_no_column(name, keyless[-1]))
        if not tables:
            return self._without_table(blocks)
        chosen = tables[-1]
        for block in blocks:
            # A later table that cannot be read, or rows that two headers lay claim to.
            is_rival = block is not chosen and (block in tables or block.head.number > chosen.head.number)
            is_rival |= block is not chosen and chosen.is_prose and not self._where and chosen.has_one_row
            since = 0 if chosen.is_prose and not block.sample else chosen.head.number
            faults = [fault for fault in self._faults(block) if fault.line.number > since]
            if faults and is_rival and isinstance(self._column, str):
                raise NotFound(faults[-1])
        match = self._read(chosen)
        for other in tables[:-1] if self._whole or chosen.is_loose or isinstance(self._column, int) else ():
            if not (other.rows or self._faults(other)) or self._read(other).value == match.value:
                continue
            places = f"at lines {other.head.number} and {chosen.head.number}"
            raise NotFound(f"has column {self._column} in more than one table, {places}")
        return match

    def _tables(self, blocks: list[Block]) -> list[Block]:
        """Those that the column may be meant of. Each test counts only if some table passes it."""
        tables = [block for block in blocks if block.sample]
        tables = [b for b in tables[:-1] if self._where or not (b.is_loose and b.has_one_row)] + tables[-1:]
        if isinstance(self._column, int):
            tables = [block for block in tables if block.rows or self._faults(block)] or tables
            return [block for block in tables if not block.is_labelled] or tables
        tables = [block for block in tables if self._is_exact(block)] or tables
        return [b for b in tables if not b.rows or any(is_value(row.cell) for row in b.rows)] or tables

    def _is_exact(self, block: Block) -> bool:
        """T is not t, where both are there."""
        names = itertools.chain(*block.layout.names(block.head.text))
        return any(self._column in (name, name_and_unit(name)[0]) for name in names)

    def _faults(self, block: Block) -> list[Fault]:
        return [
            f
            for f in block.faults
            if not (self._where and f.line.is_whole) or self._scan.has_keys(f.line.text)
        ]

    def _without_table(self, blocks: list[Block]) -> Match:
        for block in reversed(blocks):
            if block.layout.twin:
                raise NotFound(f"has more than one column {block.layout.twin}")
            if faults := self._faults(block):
                raise NotFound(faults[-1])
            # A table of nothing but text.
            lines = [line for line in block.gap if line.text.strip() and not RULE.fullmatch(line.text)]
            is_strict = block.layout.separator != " " or len(block.layout.header) == 1
            for line in lines[-1:] if is_strict and not (self._where or self._whole) else ():
                if picked := block.layout.pick(line.text):
                    return Match(picked[0], line.number, line.text)
            for line in block.gap:
                if (
                    self._scan.has_keys(line.text)
                    if self._where
                    else is_strict and re.search(r"\d", line.text)
                ):
                    raise NotFound(Fault(line, "has a row that does not fit its header"))
        if blocks:
            raise NoMatch("has no row below its header")
        words = [word for text in self._scan.opening for word in re.split(r'[\s,;|"#%]+', text)]
        raise NoMatch(_no_column(self._wanted[0], words))

    def _read(self, block: Block) -> Match:
        if block.layout.twin:
            raise NotFound(f"has more than one column {block.layout.twin}")
        rows = list(block.rows)
        if block.restart and self._whole and not self._where:
            raise NotFound(Fault(block.restart, "starts its table a second time"))
        if block.restart and not self._whole:
            rows = [row for row in rows if row.line.number >= block.restart.number]
        # A fault above the last row does no harm, unless that row may be a sentence.
        is_sure = rows and not self._whole and (self._where or not (block.is_labelled or block.is_loose))
        since = rows[-1].line.number if is_sure else 0
        if faults := [fault for fault in self._faults(block) if fault.line.number > since]:
            raise NotFound(faults[0])
        if block.is_page_empty:
            raise NotFound(f"has no row below its header in line {block.head.number}")
        if not rows:
            raise NoMatch(f"has no row where {' and '.join(f'{k} is {v}' for k, v in self._where.items())}")
        last = rows[-1]
        is_at_end = not last.line.is_whole and last.line.text.endswith(last.cell)
        if is_at_end and looks_cut(last.cell, [row.cell for row in rows[-ROWS_TO_COMPARE:-1]]):
            raise NotFound(Fault(last.line, "is cut off"))
        if len(rows) > 1 and is_value(rows[-2].cell) and not is_value(last.cell):
            raise NotFound(Fault(last.line, "has a row that does not fit its header"))
        if last.is_totals and not self._whole:
            raise NotFound(Fault(last.line, "ends with totals, so choose a row with row = { ... }"))
        rows = [row for row in rows if not row.is_totals] if self._whole else rows
        values = _values(rows, block.layout, self._whole)
        return Match(
            as_list(values, rows) if self._whole else values[-1], rows[-1].line.number, rows[-1].line.text
        )


def as_list(values: list[Any], rows: list[Row]) -> list[float]:
    if len(values) > MOST_ITEMS:
        raise NotFound(f"has more than the limit of {MOST_ITEMS:,} values for a list")
    for value, row in zip(values, rows, strict=True):
        if not isinstance(value, float) or not math.isfinite(value):
            raise NotFound(Fault(row.line, f'has "{row.cell[:40]}" where a number should be'))
    return values


def _values(rows: list[Row], layout: Layout, whole: bool) -> list[Any]:
    """Numbers where they read as such, a vector as a list, and anything else as it stands."""
    cells = [
        cell
        for row in rows[-ROWS_TO_COMPARE:]
        if "," in row.line.text
        for cell in layout.cells(row.line.text)
    ]
    reader = NumberReader([*cells, *(row.cell for row in rows if "," in row.cell)], layout.separator)
    has_commas = any("," in cell and is_number(cell) for cell in cells)

    def value(row: Row) -> Any:
        cell = row.cell
        if cell.startswith("(") and None not in (
            vector := [read_number(word) for word in cell.strip("()").split()]
        ):
            return vector
        if (has_commas or "," in cell) and " " not in cell and is_number(cell):
            try:
                return reader.read(cell)
            except ValueError as error:
                raise NotFound(f"is unclear in line {row.line.number}: {error}") from None
        return cell if (number := read_number(cell)) is None else number

    return [value(row) for row in (rows if whole else rows[-1:])]


def _no_column(name: str, words: list[str]) -> str:
    similar = closest(name, (word for word in words if word != name))
    return f"has no column {name}{f' (it has {similar})' if similar else ''}"
