"""Tells a sheet's rows of totals and averages from its data."""

import math
import statistics
from collections.abc import Callable, Collection, Sequence

from steadyfront.tables.cells import folded, tidy
from steadyfront.tables.labels import MEAN, SUM, is_totals
from steadyfront.tables.numbers import read_number
from steadyfront.tables.sheet import SheetRow

_MOST_AT_THE_END = 8
_MOST_CHECKED = 20


def totals_among(rows: Sequence[SheetRow], values: Collection[str]) -> list[SheetRow]:
    """`values` are words that a cell of data may hold, such as a choice that is called "max"."""
    labelled = {row.number: label for row in rows if is_totals(label := _label(row)[1])}
    data = [row for row in rows if row.number not in labelled]
    if not data:
        return []
    columns = _Columns(data)
    ending = [row for row in rows[-_MOST_AT_THE_END:] if row.number > data[-1].number]
    doubtful = set(map(folded, values))
    totals = [
        row
        for row in rows
        if row.number in labelled
        and (columns.has_blank(row) or labelled[row.number] not in doubtful)
        and _is_totals(row, columns)
    ]
    # Beside a sum or a mean at the end, "min" and "max" are statistics too.
    if any(row in ending for row in totals):
        totals += [row for row in ending if row not in totals and labelled[row.number] not in doubtful]
    return [*totals, *_unlabelled_sum(data)]


def _is_totals(row: SheetRow, columns: "_Columns") -> bool:
    place, label = _label(row)
    is_among_numbers = not columns.has_words(place)
    if SUM.fullmatch(label):
        return is_among_numbers or columns.has_blank(row) or any(columns.agree(row, math.fsum))
    if MEAN.fullmatch(label):
        # Among the names of scenarios, "mean" may well be one, and lie midway.
        agreeing = columns.agree(row, statistics.fmean)
        is_computed = len(columns.rows) > 2 and len(agreeing) > 1 and all(agreeing)
        return is_among_numbers or columns.has_blank(row) or is_computed
    is_extreme = any(all(columns.agree(row, extreme)) for extreme in (min, max))
    return (
        row.number > columns.rows[-1].number and is_among_numbers and (is_extreme or columns.has_blank(row))
    )


def _unlabelled_sum(data: list[SheetRow]) -> list[SheetRow]:
    """A last row with nothing in its first column, and only sums or only means in the others."""
    last, columns = data[-1], _Columns(data[:-1])
    if len(data) < 3 or _label(last)[0] <= max(_label(row)[0] for row in data[-_MOST_CHECKED:-1]):
        return []
    agreeing = (columns.agree(last, summary) for summary in (math.fsum, statistics.fmean))
    return [last] if any(each and all(each) for each in agreeing) else []


class _Columns:
    def __init__(self, rows: list[SheetRow]) -> None:
        self.rows = rows

    def has_words(self, place: int) -> bool:
        return any(_text(row, place)[:1].isalpha() for row in self.rows[:_MOST_CHECKED])

    def has_blank(self, row: SheetRow) -> bool:
        """Whether the row lacks a cell that the others have."""
        sample = self.rows[:_MOST_CHECKED]
        blanks = (place for place in range(len(sample[0].cells)) if not _text(row, place))
        return any(all(_text(other, place) for other in sample) for place in blanks)

    def agree(self, row: SheetRow, summary: Callable[[list[float]], float]) -> list[bool]:
        """For each number in the row: whether it is that summary of its column, as far as its digits go."""
        verdicts = []
        for place in range(len(row.cells)):
            if (value := _number(row, place)) is not None:
                above = [n for other in self.rows if (n := _number(other, place)) is not None]
                decimals = len(_text(row, place).replace(",", ".").partition(".")[2])
                slack = 0.51 * 10.0**-decimals if decimals else 0
                verdicts.append(len(above) > 1 and math.isclose(value, summary(above), abs_tol=slack))
        return verdicts


def _label(row: SheetRow) -> tuple[int, str]:
    """The first filled cell, and its place."""
    return next(((place, text) for place, cell in enumerate(row.cells) if (text := folded(cell))), (0, ""))


def _text(row: SheetRow, place: int) -> str:
    return tidy(row.cells[place]) if place < len(row.cells) else ""


def _number(row: SheetRow, place: int) -> float | None:
    number = read_number(_text(row, place).replace(",", "."))
    return number if number is not None and abs(number) < 1e300 else None
