"""Finds the header, the units and the rows of data in a grid of cells."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from steadyfront.protocols.errors import InputError
from steadyfront.tables.cells import Cells, filled_width, folded, tidy
from steadyfront.tables.labels import COMMENT, RULE, is_unit, name_and_unit
from steadyfront.tables.numbers import is_number
from steadyfront.tables.sheet import Sheet, SheetRow
from steadyfront.tables.totals import totals_among

MOST_ROWS = 1_000_000
MOST_ROWS_ABOVE_HEADER = 200
_ROWS_TO_SAMPLE = 20


class Wanted(NamedTuple):
    names: Sequence[str]
    """The columns that must be there."""
    optional: Sequence[str]
    words: Sequence[str]


def best_header(rows: Iterable[Cells], wanted: Wanted) -> tuple[int, int]:
    """How many of the wanted names the likeliest header row has, and its index."""
    names = list(map(folded, (*wanted.names, *wanted.optional)))
    best = (0, 0)
    for index, row in enumerate(itertools.islice(rows, MOST_ROWS_ABOVE_HEADER)):
        texts = [text for text in _headings(row, names) if text and not is_number(text)]
        found = {folded(form) for text in texts for form in (text, name_and_unit(text)[0])}
        best = max(
            best, (sum(map(found.__contains__, names)) if names else len(texts), index), key=lambda p: p[0]
        )
    return best


def sheet_in(source: str, rows: Iterable[Cells], wanted: Wanted, separator: str | None) -> Sheet:
    grid = list(itertools.islice(rows, MOST_ROWS + MOST_ROWS_ABOVE_HEADER + 1))
    index = best_header(grid, wanted)[1]
    if len(grid) - index - 1 > MOST_ROWS:
        raise InputError(f"{source}: has more than the limit of {MOST_ROWS:,} rows.")
    names = [*wanted.names, *wanted.optional]
    header = _headings(grid[index], list(map(folded, names))) if grid else []
    repeated = [list(map(tidy, row[: filled_width(row)])) for row in grid[index : index + 1]]

    def is_data(row: Cells) -> bool:
        texts = list(map(tidy, row[: filled_width(row)]))
        is_comment = len(texts) == 1 and texts[0].startswith("#") and len(header) > 1
        return bool(texts) and texts not in repeated and not is_comment and not RULE.fullmatch("".join(texts))

    body = [SheetRow(number, row) for number, row in enumerate(grid[index + 1 :], index + 2) if is_data(row)]
    units = _units_above(body)
    if units:
        repeated.append(units)
        body = [row for row in body if is_data(row.cells)]
    totals = totals_among(body, wanted.words)
    left_out = {row.number for row in totals}
    sheet = Sheet(
        source, header, [row for row in body if row.number not in left_out], separator, units, names
    )
    sheet.notes += [f"Row {number} holds totals, and is left out." for number in sorted(left_out)]
    sheet.require(wanted.names, "Name it as in the study.", wanted.optional)
    for row in sheet.rows if separator else ():
        if filled_width(row.cells) > len(header):
            raise InputError(
                f"{source}: row {row.number} has more cells than the header. "
                f'Put quotes around a value that contains "{separator}".'
            )
    if not sheet.rows:
        raise InputError(f"{source}: there are no rows below the header.")
    return sheet


def _headings(row: Cells, names: Sequence[str]) -> list[str]:
    """Without the # or % with which programs mark a header."""
    texts = list(map(tidy, row))
    if texts and (mark := COMMENT.match(texts[0])) and folded(texts[0]) not in names:
        texts[0] = texts[0][mark.end() :].strip() or texts[0]
    return texts


def _units_above(body: list[SheetRow]) -> list[str]:
    """The first row, if it has no number, and has a known unit above a column of numbers."""
    texts = [tidy(cell) for row in body[:1] for cell in row.cells[: filled_width(row.cells)]]
    numbers = [text for text in texts if is_number(text)]
    if set(numbers) - {"1"} or len(body) < 2:
        return []
    known = 0
    for place, text in enumerate(texts):
        if is_unit(text) and text != "1":
            below = [tidy(cell) for row in body[1:_ROWS_TO_SAMPLE] for cell in row.cells[place : place + 1]]
            is_numeric = 2 * sum(map(is_number, below)) > sum(map(bool, below))
            # A dash is also how people write a missing value.
            known += is_numeric and not (numbers and text == "-")
    return texts if known else []
