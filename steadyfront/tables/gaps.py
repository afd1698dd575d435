"""The lines between two rows of a printed table, and whether they may introduce another table."""

import collections
import itertools
import re
from collections.abc import Iterator

from steadyfront.tables.labels import COMMENT, RULE, are_units
from steadyfront.tables.layouts import Layout
from steadyfront.tables.lines import Line
from steadyfront.tables.numbers import is_value

MESSAGE = re.compile(r"\W*(?:warn(?:ing)?\b|(?:note|info|error|debug)\s*[:\]!])", re.IGNORECASE)


def is_blank(text: str) -> bool:
    return not text.strip(' \t\f;|,"\0')


def is_filler(text: str) -> bool:
    """A line that may stand anywhere in a table and change nothing."""
    return is_blank(text) or bool(RULE.fullmatch(text) or MESSAGE.match(text))


class Gap(collections.deque[Line]):
    """Its last lines. A `width` is the number of cells in the row that follows."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(maxlen=30)
        self._layout = layout

    def prose(self, width: int) -> list[Line]:
        """The lines that may introduce something else: all text, but of comments only what may be a header."""
        lines = (line for line in self if not is_filler(line.text))
        return [line for line in lines if not COMMENT.match(line.text) or self._names(line, width)]

    def may_have_header(self, width: int) -> bool:
        return any(self._headers(width))

    def has_header(self, width: int, may_be_row: bool) -> bool:
        """Whether a line starts as this table's own header does, or is set off as a header is.

        With `may_be_row`, a line of words right under the rows may be one of them.
        """
        if any(map(self._layout.starts_like_header, self._headers(width))):
            return True
        prose = self.prose(width)
        for above, below in itertools.pairwise(self):
            if above in prose and RULE.fullmatch(below.text) and self._names(above, None):
                return True
        if not prose or not self._names(prose[-1], width):
            return False
        has_columns = self._layout.separator != " " or "  " in prose[-1].text
        return len(self) > len(prose) or (has_columns and not may_be_row)

    def _headers(self, width: int) -> Iterator[list[str]]:
        return filter(None, (self._names(line, width) for line in self.prose(width)))

    def _names(self, line: Line, width: int | None) -> list[str]:
        """The line as a header, if it can be one."""
        for names in self._layout.names(line.text):
            fits = width is None or len(names) in (width, len(self._layout.header))
            if fits and not any(map(is_value, names)) and not are_units(names):
                return names
        return []
