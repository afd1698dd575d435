"""A place in printed text, what was read there, and why nothing could be."""

from typing import Any, NamedTuple

from steadyfront.protocols.text import one_line


class NotFound(Exception):
    """Completes the sentence "FILE ..."."""


class NoMatch(NotFound):
    """The text is readable, and plainly does not have the value. Only then may a default stand in."""


class Line(NamedTuple):
    number: int
    text: str
    is_whole: bool = True
    """False for a last line with no line end, which may have been cut off."""


class Row(NamedTuple):
    line: Line
    cell: str
    is_totals: bool = False


class Fault(NamedTuple):
    line: Line
    reason: str

    def __str__(self) -> str:
        return f"{self.reason}, in line {self.line.number}: {one_line(self.line.text, 80)}"


class Match(NamedTuple):
    value: Any
    line: int
    """Counted from 1, or 0 if it is not known. Of a list, the line of its last item."""
    text: str
