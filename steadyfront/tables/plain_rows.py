"""The quick way through rows of bare numbers, which are nearly every line of a long table."""

import re
from typing import NamedTuple

from steadyfront.tables.layouts import Layout

_NUMBER = re.compile(r"([-+]?+\d++(?:\.\d*+)?+(?:[eE][-+]?+\d++)?+)")
_BETWEEN = re.compile(r"[\s,;|()]*")


class PlainRows(NamedTuple):
    pattern: re.Pattern[str]
    places: list[int]

    def cells(self, text: str) -> tuple[str, list[str]] | None:
        """The first cell and the wanted ones, if the line has the same form."""
        match = self.pattern.fullmatch(text)
        return (match[1], [match[place + 1] for place in self.places]) if match else None


def plain_rows_like(text: str, picked: list[str], layout: Layout) -> PlainRows | None:
    """For lines that differ from this one in their numbers alone, if it is clear which of those are wanted."""
    parts = _NUMBER.split(text)
    numbers, between = parts[1::2], parts[::2]
    if not all(between[1:-1]) or not all(map(_BETWEEN.fullmatch, between)):
        return None
    if all(numbers.count(cell) == 1 for cell in picked):
        places = list(map(numbers.index, picked))
    elif len(numbers) == len(layout.header) and [numbers[place] for place in layout.places] == picked:
        places = layout.places
    else:
        return None
    padding = r"\s*+" if layout.separator == " " else " *+"
    marks = [part.split() if layout.separator == " " else part.replace(" ", "") for part in between]
    forms = [padding + "".join(re.escape(mark) + padding for mark in "".join(part)) for part in marks]
    forms[1:-1] = [form if part else r"\s++" for form, part in zip(forms[1:-1], marks[1:-1], strict=True)]
    return PlainRows(re.compile(_NUMBER.pattern.join(forms)), places)
