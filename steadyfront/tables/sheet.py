"""A table that a user gave us: its header, its rows, and their cells as text or numbers."""

import collections
import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from steadyfront.protocols.errors import InputError, closest
from steadyfront.protocols.text import one_line
from steadyfront.tables.cells import Cells, folded, tidy
from steadyfront.tables.labels import bare_unit, name_and_unit, places_of
from steadyfront.tables.numbers import NumberReader, is_number

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}


class SheetRow(NamedTuple):
    number: int
    """As a spreadsheet shows it."""
    cells: Cells


class Sheet:
    """Every mistake is an InputError that names the file, the row and the column."""

    def __init__(
        self,
        source: str,
        headings: list[str],
        rows: list[SheetRow],
        separator: str | None,
        units: Sequence[str] = (),
        names: Sequence[str] = (),
    ) -> None:
        """`units` is a row of them. A heading that is among `names` keeps what may look like its unit."""
        self.source = source
        self.rows = rows
        self.notes: list[str] = []
        """What was left out that a user may have meant as data."""
        self.header: list[str] = []
        """The columns' names, without their units."""
        self._headings = headings
        self._units: list[str] = []
        parts, known = list(map(name_and_unit, headings)), set(map(folded, names))
        uses = collections.Counter(name for name, _ in parts)
        units = [*units, *[""] * len(headings)]
        for heading, (name, unit), below in zip(headings, parts, units, strict=False):
            is_name = uses[name] > 1 or folded(heading) in known
            self.header.append(heading if is_name else name)
            self._units.append(bare_unit(below) or ("" if is_name else unit))
        self._separator = separator
        self._readers: dict[int | None, NumberReader] = {}
        self.place = functools.cache(self._place)
        """The index of a column, or None. Letter case counts only where it tells two columns apart."""

    def has(self, name: str) -> bool:
        return self.place(name) is not None

    def unit(self, name: str) -> str:
        """From the heading or the row below it. Empty if there is none."""
        return "" if (place := self.place(name)) is None else self._units[place]

    def require(self, names: Sequence[str], advice: str = "", others: Iterable[str] = ()) -> None:
        """Refuses a sheet that lacks one of the columns. `others` are known, and so no misspelling."""
        if missing := [name for name in names if not self.has(name)]:
            known = set(map(folded, (*names, *others)))
            match = closest(missing[0], (name for name in self.header if folded(name) not in known))
            advice = f'Rename "{match}", if that is it.' if match else advice
            raise InputError(f"{self.source}: there is no column {missing[0]}. {advice}".strip())

    def cell(self, row: SheetRow, name: str) -> Any:
        place = self.place(name)
        return row.cells[place] if place is not None and place < len(row.cells) else None

    def text(self, row: SheetRow, name: str) -> str:
        return tidy(self.cell(row, name))

    def is_missing(self, row: SheetRow, name: str) -> bool:
        """Whether the cell is empty, or says "n/a" or the like."""
        return folded(self.cell(row, name)) in _MISSING

    def number(self, row: SheetRow, name: str) -> float:
        cell = self.cell(row, name)
        try:
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                value = float(cell)
            elif text := tidy(cell):
                value = self._reader(self.place(name)).read(text)
            else:
                raise ValueError("the cell is empty")
            if not math.isfinite(value):
                raise ValueError(f'"{cell}" is not a finite number')
        except ValueError as error:
            raise self.mistake(row, name, str(error)) from None
        return value

    def numbers(self, name: str) -> list[float]:
        return [self.number(row, name) for row in self.rows]

    def values(self, name: str) -> list[Any]:
        """A column as numbers if it has any, whole ones as int if all are, and else as text."""
        if not any(is_number(self.text(row, name)) for row in self.rows):
            return [self.text(row, name) for row in self.rows]
        numbers = self.numbers(name)
        return list(map(int, numbers)) if all(n.is_integer() and abs(n) < 2**53 for n in numbers) else numbers

    def mistake(self, row: SheetRow, name: str, reason: str) -> InputError:
        return InputError(f"{self.source}: row {row.number}, column {name}: {one_line(reason)}.")

    def _place(self, name: str) -> int | None:
        places = places_of(name, self._headings)
        if len(places) > 1:
            raise self.twins(name, places)
        return places[0] if places else None

    def twins(self, name: str, places: Sequence[int]) -> InputError:
        first, second = places[0] + 1, places[1] + 1
        return InputError(f"{self.source}: columns {first} and {second} are both called {name}. Keep one.")

    def _reader(self, place: int | None) -> NumberReader:
        """Which mark is the decimal one is learnt from the whole sheet, unless only the column is clear on it."""
        if place not in self._readers:
            span = slice(None) if place is None else slice(place, place + 1)
            texts = (tidy(cell) for row in self.rows for cell in row.cells[span] if isinstance(cell, str))
            if place is not None and self._reader(None).is_sure:
                self._readers[place] = self._reader(None)
            else:
                own = NumberReader(texts, self._separator)
                self._readers[place] = own if place is None or own.is_sure else self._reader(None)
        return self._readers[place]
