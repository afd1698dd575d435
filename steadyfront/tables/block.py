"""One table among printed text: which of the lines below its header are its rows."""

import collections
import math
import re
from collections.abc import Callable

from steadyfront.tables.gaps import Gap, is_blank, is_filler
from steadyfront.tables.labels import COMMENT, are_units, is_totals
from steadyfront.tables.layouts import Layout, NumberedLayout
from steadyfront.tables.lines import Fault, Line, Row
from steadyfront.tables.numbers import is_value, read_number
from steadyfront.tables.plain_rows import PlainRows, plain_rows_like
from steadyfront.tables.words import is_word

_HAS_DECIMAL = re.compile(r"\d\.\d")
_SENTENCE = re.compile(r"\s*([A-Za-z]\S*)\s(?:.*\s)?[A-Za-z=]")


class Block:
    """Takes lines one by one. A line that may be a row or may not is a fault, which is never passed over."""

    def __init__(
        self, layout: Layout, head: Line, keeps: Callable[[list[str]], bool] | None, most: int
    ) -> None:
        """`keeps` chooses rows by their wanted cells. The last `most` of them are kept."""
        self.layout = layout
        self.head = head
        self.rows: collections.deque[Row] = collections.deque(maxlen=most)
        self.faults: collections.deque[Fault] = collections.deque(maxlen=100)
        self.sample: list[str] = []
        """The filled cells of the first row."""
        self.gap = Gap(layout)
        """The lines since the last row."""
        self.is_open = True
        self.is_page_empty = True
        self.restart: Line | None = None
        """Where the table began anew under the same header."""
        self._keeps = keeps
        self._leads: collections.deque[str] = collections.deque(maxlen=2)
        """The first cells of the last rows."""
        self._plain: PlainRows | None = None
        self._has_text_row = False

    @property
    def is_labelled(self) -> bool:
        """Whether its rows start with a word, as a sentence does."""
        return bool(self.sample) and is_word(self.sample[0])

    @property
    def has_words(self) -> bool:
        return _words(self.sample) > 0

    @property
    def is_loose(self) -> bool:
        """Whether its rows are words and numbers between spaces, which a sentence may be too."""
        return self.layout.separator == " " and self.has_words

    @property
    def is_prose(self) -> bool:
        """Whether it may be just a sentence that mentions the name, with more sentences below."""
        lines = [self.sample] if self.sample else [fault.line.text.split() for fault in self.faults]
        is_spaced_out = re.search(r"\S\s\s+\S|\t", self.head.text)
        return self.layout.separator == " " and not is_spaced_out and all(map(_words, lines))

    @property
    def has_one_row(self) -> bool:
        return len(self._leads) == 1

    def turn_page(self, head: Line) -> None:
        self.head, self.is_open, self.is_page_empty = head, True, True
        self.gap.clear()

    def take_plain(self, line: Line) -> bool:
        """Takes a row that stands right under another and has its form."""
        if self.gap or self.is_page_empty or not self._plain or not (cells := self._plain.cells(line.text)):
            return False
        self._add(line, *cells)
        return True

    def take(self, line: Line) -> None:
        text = line.text
        if self._is_plainly_no_row(line):
            self.gap.append(line)
            return
        cells = self._cells(text)
        are_dashes = self.is_page_empty and set(cells) == {"-"}
        if are_dashes or ((self.is_page_empty or self.gap) and are_units(cells)):
            return
        if self._is_text_row(text, cells):
            self._has_text_row = True
            self._take_row(line, cells, self.layout.pick(text) or [])
            return
        is_row = self._resembles_row(cells)
        if is_row and self._starts_another_table(line, cells):
            self.is_open = False
            while self.faults and self.faults[-1].line in self.gap:
                self.faults.pop()
        elif is_row and (picked := self._pick(text, cells)) is not None:
            self._take_row(line, cells, picked)
        elif is_row and not self._is_aside(cells):
            self.faults.append(Fault(line, "has a row that does not fit its header"))
        else:
            if self.sample and not line.is_whole and self._starts_like_row(text, cells):
                self.faults.append(Fault(line, "is cut off"))
            elif self.is_labelled and not (is_row or self.gap) and self.layout.pick(text) is not None:
                self.faults.append(Fault(line, "has a row with no numbers"))
            self.gap.append(line)

    def _is_plainly_no_row(self, line: Line) -> bool:
        text = line.text
        if self.gap and line.is_whole and self.sample and (sentence := _SENTENCE.match(text)):
            return (not self.has_words and is_word(sentence[1])) or is_filler(text)
        # A workbook's #N/A is no comment.
        is_comment = COMMENT.match(text) and not is_value(re.split(r"[\s,;]", text.strip())[0])
        return is_filler(text) or bool(is_comment)

    def _is_text_row(self, text: str, cells: list[str]) -> bool:
        """Such as "state,ok" among names and values, where a row is chosen by its name."""
        if not self._keeps or self.gap or _values(cells) or (self.sample and not self.is_labelled):
            return False
        return self.layout.pick(text) is not None and not self.layout.starts_like_header(cells)

    def _take_row(self, line: Line, cells: list[str], picked: list[str]) -> None:
        is_wanted = not self._keeps or self._keeps(picked)
        if self.sample and is_totals(cells[0]) and not is_totals(self.sample[0]):
            if is_wanted and (self._keeps or self.is_labelled):
                self.rows.append(Row(line, picked[0], is_totals=not self._keeps))
        elif self._continues(line, cells) and not (is_wanted and self._has_text_row and self.rows):
            if self.is_page_empty and self.sample and self.sample[0] == cells[0] != self._leads[-1]:
                self.restart = line
            self.sample = self.sample or cells
            self._plain = self._plain or plain_rows_like(line.text, picked, self.layout)
            self.is_page_empty = False
            self.gap.clear()
            self._add(line, cells[0], picked)
        elif isinstance(self.layout, NumberedLayout):
            self.is_open = False
        else:
            if is_wanted or not self.sample:
                self.faults.append(Fault(line, "has a row that may belong to another table"))
            self.is_open = bool(self.sample)

    def _add(self, line: Line, lead: str, picked: list[str]) -> None:
        self._leads.append(lead)
        if not self._keeps or self._keeps(picked):
            self.rows.append(Row(line, picked[0]))

    def _cells(self, text: str) -> list[str]:
        return [cell for cell in self.layout.cells(text) if cell]

    def _resembles_row(self, cells: list[str]) -> bool:
        values = _values(cells)
        if not cells or not is_word(cells[0]):
            return bool(cells) and (values > 0 or not self.gap)
        if "=" in cells or (self.sample and cells[0].endswith(":") != self.sample[0].endswith(":")):
            return False
        if self.is_labelled or not self.sample:
            return values > 0 or any(_HAS_DECIMAL.search(cell) for cell in cells if "=" not in cell)
        # Such as a row with a flag before it, or "final" in place of its number.
        usual = _values(self.sample)
        return values >= max(1, usual - 1) and _words(cells) <= _words(self.sample) + 1

    def _pick(self, text: str, cells: list[str]) -> list[str] | None:
        """None for a line with words where the first row has numbers, even if it has as many cells."""
        if self.sample and not is_totals(cells[0]):
            if is_word(cells[0]) and not (self.is_labelled or self._keeps):
                return None
            lacks_label = not is_word(cells[0]) and not self._keeps
            is_unlike = lacks_label or _values(cells) < _values(self.sample)
            is_wordier = is_unlike if self.is_labelled else _words(cells[1:]) > 0 and not self.has_words
            if is_wordier and self.layout.separator == " ":
                return None
        return self.layout.pick(text)

    def _is_aside(self, cells: list[str]) -> bool:
        """Whether a line with numbers, which doesn't fit, is plainly no row of this table."""
        if is_totals(cells[0]) or self.gap.prose(len(self.sample or self.layout.header)):
            return True
        return bool(self.sample and self.gap) and _words(cells) > max(1, _words(self.sample))

    def _starts_like_row(self, text: str, cells: list[str]) -> bool:
        """Whether it may be all that is left of a row, or of the header of the next page."""
        if not cells or self.head.text.startswith(text):
            return True
        if self.is_labelled:
            return self._leads[-1].startswith(cells[0][:3]) or (not self.gap and len(cells) == 1)
        above = self._cells(self.gap[-1].text) if self.gap else []
        is_of_other_table = len(cells) == len(above) == _values(above)
        return not (is_of_other_table or _words(cells[:2]))

    def _starts_another_table(self, line: Line, cells: list[str]) -> bool:
        if not self.sample or self.is_page_empty or not self.gap:
            return False
        may_be_cut = not line.is_whole and len(cells) < len(self.sample)
        may_go_on = cells[0] != self.sample[0] and (may_be_cut or self._rises(self._leads[-1], cells[0]))
        return not may_go_on and self.gap.has_header(len(cells), self.is_labelled)

    def _continues(self, line: Line, cells: list[str]) -> bool:
        """Whether a row that fits belongs here, whatever came between it and the last."""
        is_after_banner = self.has_one_row and self.has_words and _values(cells) == len(cells)
        if is_after_banner and isinstance(self.layout, NumberedLayout):
            return False
        if self.gap.prose(len(self.sample or self.layout.header)):
            may_be_other = self.is_page_empty or not line.is_whole or self.gap.may_have_header(len(cells))
            return not may_be_other and _is_next_step([*self._leads, cells[0]])
        if self.is_page_empty or not self.gap:
            return True
        # A comment may be a header that cannot be made out, if the rows start over below it.
        starts_over = self._rises(self._leads[0], self._leads[-1]) and not self._rises(
            self._leads[-1], cells[0]
        )
        if starts_over and any(COMMENT.match(line.text) for line in self.gap):
            return False
        # Spaces alone don't tell "wall 28.4" from "Elapsed 12".
        is_apart = any(is_blank(line.text) for line in self.gap)
        return not (is_apart and self.is_labelled and self.is_loose and not self._keeps)

    def _rises(self, first: str, second: str) -> bool:
        """Whether the first column goes on, as steps, times and dates do."""
        a, b = (read_number(lead.replace(",", ".")) for lead in (first, second))
        return not self.is_labelled and (first <= second if a is None or b is None else a < b)


def _is_next_step(leads: list[str]) -> bool:
    steps = [number for lead in leads if (number := read_number(lead)) is not None]
    return len(steps) == 3 and steps[0] < steps[1] and math.isclose(steps[2] - steps[1], steps[1] - steps[0])


def _words(cells: list[str]) -> int:
    return sum(map(is_word, cells))


def _values(cells: list[str]) -> int:
    return sum(map(is_value, cells))
