"""Goes through printed text once, and gathers every table that may have a certain column."""

import re
from collections.abc import Mapping
from typing import Any

from steadyfront.tables.block import Block
from steadyfront.tables.cells import folded
from steadyfront.tables.gaps import MESSAGE
from steadyfront.tables.labels import COMMENT, RULE, are_units
from steadyfront.tables.layouts import Layout, NumberedLayout, SpacedLayout, layout_under
from steadyfront.tables.lines import Fault, Line
from steadyfront.tables.numbers import is_number, is_value, read_number

MOST_ITEMS = 100_000
ROWS_TO_COMPARE = 20
_MOST_OPEN_TABLES = 8
_COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")
_BARS = str.maketrans("│┃║", "|||")


class Scan:
    def __init__(self, column: str | int, where: Mapping[str, Any], whole: bool) -> None:
        self._column = column
        self._where = where
        self._whole = whole
        self._wanted = [str(column), *where]
        self._mention = re.compile(rf"(?<![^\W_]){re.escape(folded(column).split()[0])}(?![^\W_])")
        self.blocks: dict[object, Block] = {}
        """By their headers, so that the pages of a table come together."""
        self._open: list[Block] = []
        self.opening: list[str] = []
        self._title = ""

    def take(self, number: int, text: str) -> None:
        """`text` is a line with its line end."""
        bare = text.removesuffix("\n")
        is_whole = bare != text
        bare = _COLOURS.sub("", bare) if "\x1b" in bare else bare
        line = Line(number, bare if bare.isascii() else bare.translate(_BARS), is_whole)
        if len(self._open) == 1 and self._open[0].take_plain(line):
            return
        if line.number <= 30:
            self.opening.append(line.text[:1000])
        started = self._header(line) if isinstance(self._column, str) else None
        if started and not COMMENT.match(line.text):
            # What came before a header and has no rows was a title.
            self._open = [block for block in self._open if block.sample]
        for block in self._open:
            if block is not started:
                block.take(line)
        if isinstance(self._column, int):
            started = self._first_row(line)
        # A line that only mentions the name soon shows that it heads nothing.
        self._open = [
            b for b in self._open if b.is_open and b is not started and (b.sample or len(b.gap) < 20)
        ]
        self._open = sorted(self._open, key=lambda block: bool(block.sample))[-_MOST_OPEN_TABLES:]
        self._open += [started] if started else []

    def _header(self, line: Line) -> Block | None:
        if not self._mention.search(folded(line.text)) or MESSAGE.match(line.text):
            return None
        if not (layout := layout_under(line.text, self._wanted) or layout_under(line.text, self._wanted[:1])):
            return None
        key = (layout.separator, *layout.header)
        if key not in self.blocks and any(map(is_number, layout.header)):
            is_prose = isinstance(layout, SpacedLayout) and not (layout.by_phrase or COMMENT.match(line.text))
            if is_prose or any(block.sample for block in self._open):
                return None
        return self._page(key, layout, line)

    def _first_row(self, line: Line) -> Block | None:
        """Without names, a table starts at any row of numbers that the last table did not take."""
        text, last = line.text, self._open[0] if self._open else None
        if last and last.is_open and not (last.gap and last.gap[-1] == line):
            # A lone line above the rows, such as a banner or their count, is no part of them.
            is_wider = len(last.layout.cells(text)) > len(last.sample)
            is_taken = not (last.faults and last.faults[-1].line == line)
            if is_taken or not (last.has_one_row and (is_wider or last.has_words)):
                return None
            self.blocks = {key: block for key, block in self.blocks.items() if block is not last}
        if not text.strip() or RULE.fullmatch(text) or MESSAGE.match(text):
            return None
        layout = NumberedLayout(text, self._wanted)
        cells = [cell for cell in layout.cells(text) if cell]
        if are_units(cells):
            return None
        values = sum(map(is_value, cells))
        if COMMENT.match(text) or not values or (2 * values < len(cells) and not self.has_keys(text)):
            self._title = " ".join(re.sub(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?", " ", text).split())
            return None
        if not layout.places:
            if self.blocks and not line.is_whole and values == len(cells):
                max(self.blocks.values(), key=lambda block: block.head.number).faults.append(
                    Fault(line, "is cut off")
                )
            return None
        block = self._page(
            (self._title, layout.separator, len(layout.header), is_value(cells[0])), layout, line
        )
        block.take(line)
        self._open = [last] if last and block.is_labelled and not last.is_labelled else []
        return block

    def _page(self, key: object, layout: Layout, line: Line) -> Block:
        if key not in self.blocks:
            most = MOST_ITEMS + 2 if self._whole else ROWS_TO_COMPARE
            self.blocks[key] = Block(layout, line, self._keeps if self._where else None, most)
        self.blocks[key].turn_page(line)
        return self.blocks[key]

    def _keeps(self, picked: list[str]) -> bool:
        return all(map(_equals, picked[1:], self._where.values()))

    def has_keys(self, text: str) -> bool:
        """Whether a line that could not be divided may be the chosen row."""
        words = re.split(r"[\s,;|]+", text)
        return bool(self._where) and all(
            folded(value) in folded(text) or any(_equals(word, value) for word in words)
            for value in self._where.values()
        )


def _equals(cell: str, value: Any) -> bool:
    if isinstance(value, str):
        return folded(cell) == folded(value)
    return bool(read_number(cell.replace(",", ".")) == value)
