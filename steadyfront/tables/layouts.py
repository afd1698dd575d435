"""How the lines of one printed table divide into cells, and which of those are the wanted columns."""

import itertools
import re
from collections.abc import Sequence

from steadyfront.tables.cells import SEPARATORS, filled_width, folded, split_line
from steadyfront.tables.labels import COMMENT, places_of
from steadyfront.tables.numbers import is_value
from steadyfront.tables.words import (
    CLOCK,
    RUN_TOGETHER,
    Word,
    components,
    compounds,
    header_words,
    is_word,
    phrases,
    row_words,
)

_TIME = re.compile("time|hour|hr|clock|zeit|heure|hora", re.IGNORECASE)


class Layout:
    """Cells between separators, under a header."""

    def __init__(self, separator: str, header: list[str], wanted: Sequence[str]) -> None:
        self.separator = separator
        self.header = header
        self.wanted = wanted
        self._places = [places_of(name, header) for name in wanted]
        self._is_padded: bool | None = None

    @property
    def places(self) -> list[int]:
        """Those of the wanted columns in the header. Empty unless each has just one."""
        return [at[0] for at in self._places] if all(len(at) == 1 for at in self._places) else []

    @property
    def twin(self) -> str | None:
        """A wanted name that two columns have."""
        return next((name for name, at in zip(self.wanted, self._places, strict=True) if len(at) > 1), None)

    def cells(self, line: str) -> list[str]:
        return [cell.strip() for cell in split_line(line, self.separator)]

    def names(self, line: str) -> list[list[str]]:
        """The ways to read a line as a header."""
        return [[cell for cell in self.cells(uncommented(line)) if cell]]

    def starts_like_header(self, cells: list[str]) -> bool:
        return folded(cells[0]) == folded(next(filter(None, self.header)))

    def pick(self, line: str) -> list[str] | None:
        """The wanted cells, or None if the line doesn't fit: no neighbour may stand in for a missing cell."""
        cells, header = self.cells(line), self.header
        for other in SEPARATORS.partition(self.separator)[0]:
            if other in "".join(header) and other in "".join(cells):
                return None
        fits = filled_width(header) <= len(cells) and filled_width(cells) <= len(header)
        if self.separator == "\t" and ("" in header[: filled_width(header)] or not fits):
            # Tabs that only line the columns up come singly or in runs.
            named, filled = [place for place, name in enumerate(header) if name], list(filter(None, cells))
            is_padded = len(named) == len(filled)
            if self._is_padded not in (None, is_padded) and "" in header:
                return None
            if is_padded:
                self._is_padded = True
                return [filled[named.index(at[0])] for at in self._places]
            fits = fits and all(cells[place] for place in named)
            self._is_padded = False if fits else self._is_padded
        return [cells[at[0]] for at in self._places] if fits else None


class SpacedLayout(Layout):
    """Cells between spaces. Names and cells may hold spaces too, so every way to pair them must agree."""

    def __init__(self, line: str, wanted: Sequence[str]) -> None:
        self._words = header_words(line)
        self._phrases = phrases(line, self._words)
        self._edges = {word.end for word in self._words}
        self._ways = {"words", "compounds", "phrases", "edges"}
        super().__init__(" ", _texts(self._words), wanted)
        self._phrase_places = [places_of(name, _texts(self._phrases)) for name in wanted]
        self.by_phrase = all(len(at) == 1 for at in self._phrase_places)
        self.by_word = all(self._places)

    @property
    def twin(self) -> str | None:
        return None if self.by_phrase else super().twin

    def cells(self, line: str) -> list[str]:
        return _texts(components(row_words(line, self._edges)))

    def names(self, line: str) -> list[list[str]]:
        words = header_words(line := uncommented(line))
        return [_texts(words), _texts(phrases(line, words))]

    def pick(self, line: str) -> list[str] | None:
        words = row_words(line, self._edges)
        if not words:
            return None
        joined = compounds(line, words)
        cells = phrases(line, joined)
        has_index = cells[0].end < self._words[0].start
        ways = {
            "words": self._by_word(components(words)),
            "compounds": self._by_word(joined),
            "phrases": self._by_phrase(cells),
            "edges": self._by_phrase(self._lined_up(cells)) or self._by_phrase(self._lined_up(joined)),
        }
        found = {way: picked for way, picked in ways.items() if picked and way in self._ways}
        if len(cells) - has_index == len(self._phrases) and self._lined_up(cells):
            # Each cell stands exactly under a heading. A word of a longer heading is then no column.
            is_plain = self.by_phrase or len(cells) == len(joined)
            found = {way: picked for way, picked in found.items() if is_plain}
            if "edges" in found:
                found = {way: picked for way, picked in found.items() if picked == found["edges"]}
        if not any(ways.values()) and "edges" in self._ways and (picked := self._under_headings(joined)):
            found = {"edges": picked}
        if len({tuple(picked) for picked in found.values()}) != 1:
            return None
        # A row that lost a cell must not fit in some other way than those above it.
        if len(self._ways) == len(ways):
            self._ways = set(found) | ({"phrases"} if "words" in found else set())
        return next(iter(found.values()))

    def _by_word(self, cells: list[Word]) -> list[str] | None:
        if len(cells) != len(self.header) or not self.places:
            return None
        last = max(at[0] for at in self._places)
        for name, (before, cell) in zip(self.header[1:], itertools.pairwise(cells), strict=True):
            if CLOCK.fullmatch(cell.text) and not is_value(before.text) and not _TIME.search(name):
                return None
        # "big pump" before the column and "Water level" after it would cancel out.
        has_text = any(
            b.start - a.end == 1 and (is_word(a.text) or is_word(b.text))
            for a, b in itertools.pairwise(cells[: last + 1])
        )
        is_one_name = any(
            b.start - a.end == 1 and (len(self._phrases) > 1 or (a.text.istitle() and b.text.islower()))
            for a, b in itertools.pairwise(self._words[last:])
        )
        return None if has_text and is_one_name else [cells[at[0]].text for at in self._places]

    def _by_phrase(self, cells: list[Word]) -> list[str] | None:
        fits = self.by_phrase and len(cells) == len(self._phrases)
        return [cells[at[0]].text for at in self._phrase_places] if fits else None

    def _under_headings(self, cells: list[Word]) -> list[str] | None:
        """Where each cell stands under just one heading, though some headings have several."""
        under = [
            [cell for cell in cells if cell.start < name.end and name.start < cell.end]
            for name in self._phrases
        ]
        if not self.by_phrase or len(under) < 2 or not all(under) or list(itertools.chain(*under)) != cells:
            return None
        wanted = [under[at[0]] for at in self._phrase_places]
        return [cell.text for (cell,) in wanted] if all(len(each) == 1 for each in wanted) else None

    def _lined_up(self, cells: list[Word]) -> list[Word]:
        """The one cell under each heading, flush with it on the left or right. Empty if one has none."""
        under = []
        for name in self._phrases:
            near = [cell for cell in cells if cell.start < name.end and name.start < cell.end]
            if len(near) != 1 or (near[0].start != name.start and near[0].end != name.end):
                return []
            under += near
        return under if len(set(under)) == len(under) > 1 and under[-1] == cells[-1] else []


class NumberedLayout(Layout):
    """Columns that are counted from 1. The first row sets the separator and the width."""

    def __init__(self, line: str, wanted: Sequence[str]) -> None:
        # Spaces come before a comma that stands inside numbers, as in "1,5 2,5".
        marks = [mark for mark in SEPARATORS if mark in line.strip()]
        if marks == [","] and len(words := line.split()) > 1 and all(map(is_value, words)):
            marks = []
        self.separator = marks[0] if marks else " "
        if self.separator == "\t" and ("(" in line or all(map(is_value, line.split()))):
            self.separator = " "
        self._edges = {word.end for word in row_words(line)}
        self._has_gaps = "\t\t" in line
        width = len(self.cells(line))
        super().__init__(self.separator, [str(place + 1) for place in range(width)], wanted)

    def cells(self, line: str) -> list[str]:
        if self.separator == " ":
            return _texts(components(row_words(line, self._edges)))
        return super().cells(line.strip().strip("|") if self.separator == "|" else line)

    def pick(self, line: str) -> list[str] | None:
        cells = self.cells(line)
        if len(cells) != len(self.header) or not all(self._places):
            return None
        # Two tabs may be padding or an empty cell, and a run of stars or digits may be several numbers.
        before = cells[: max(at[0] for at in self._places)] if self.separator == " " else []
        if any("**" in cell or RUN_TOGETHER.fullmatch(cell) for cell in before):
            return None
        return None if self._has_gaps and self.separator == " " else [cells[at[0]] for at in self._places]


def layout_under(line: str, wanted: Sequence[str]) -> Layout | None:
    """The layout of the table that this line would head, if it has the wanted names."""
    for text in dict.fromkeys([uncommented(line), line]):
        for separator in SEPARATORS:
            header = [cell.strip() for cell in split_line(text, separator)]
            width = sum(map(bool, header)) if separator == "\t" else len(header)
            if width > 1 and all(places_of(name, header) for name in wanted):
                return Layout(separator, header, wanted)
        spaced = SpacedLayout(text, wanted)
        if spaced.by_word or spaced.by_phrase:
            return spaced
    return None


def uncommented(line: str) -> str:
    """With spaces in place of a leading # or %, so that the names keep their places."""
    match = COMMENT.match(line)
    return re.sub(r'[^\t"]', " ", match[0]) + line[match.end() :] if match else line


def _texts(words: list[Word]) -> list[str]:
    return [word.text for word in words]
