"""Finds a value by regular expression, and sees to it that it is the last one and the whole number."""

import collections
import contextlib
import re
from collections.abc import Iterable, Iterator

from steadyfront.tables.lines import Fault, Line, Match, NoMatch, NotFound, Row
from steadyfront.tables.numbers import NO_VALUE, is_value, looks_cut, read_number
from steadyfront.tables.printed import as_list
from steadyfront.tables.scan import MOST_ITEMS

_SYNTAX = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?#[^)]*\)|(\((?:\?P<\w+>|(?!\?)))|[()]", re.DOTALL)
_PADDING = re.compile(r"(?:(?<!\\)(?: |\\ |\\s|\\t)(?:[*+?]|\{[\d,]+\})?\??)+$")
_NUMBER = re.compile(r"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_NO_VALUE = re.compile(rf"(?:{NO_VALUE.pattern})(?![\w.*-])", re.IGNORECASE)
_CUT_ON_THE_LEFT = re.compile(r"(?:\d|\d[eEdD][-+]?|(?<![\w.])\.|\d\.|(?<![\w-])[-−]\.?|\.\d+-)$")
# Fortran's exponent without a letter, Windows' 1.#INF, a power of ten, and a dangling exponent.
_GOES_ON = re.compile(r"[-+]\d{3}(?![\d.])|\.?#[A-Z]| ?[x×*·] ?10(?:\^|\*\*|[⁻⁰-⁹²³])|\*\^|[eEdD][-+]?\Z")
_LONGEST_MATCH = 1 << 16


def read_matches(chunks: Iterable[str], pattern: str, whole: bool) -> Match:
    """The last match, or with `whole` every match as a list. Each chunk is whole lines of the text."""
    search = _Search(pattern, whole)
    for chunk in chunks:
        search.take(chunk)
    if search.missed:
        raise NotFound(search.missed)
    if not search.rows:
        raise NoMatch(f"has no match for {pattern}")
    rows = list(search.rows)
    last = rows[-1]
    is_at_end = not last.line.is_whole and last.line.text.endswith(last.cell)
    if is_at_end and looks_cut(last.cell, [row.cell for row in rows[-20:-1]]):
        raise NotFound(Fault(last.line, "is cut off"))
    values = [row.cell if (number := read_number(row.cell)) is None else number for row in rows]
    return Match(as_list(values, rows) if whole else values[-1], last.line.number, last.line.text)


class _Search:
    def __init__(self, pattern: str, whole: bool) -> None:
        self.rows: collections.deque[Row] = collections.deque(maxlen=MOST_ITEMS + 1 if whole else 20)
        self.missed: Fault | None = None
        """A place where the value was printed, but in a form that the pattern does not take."""
        self._whole = whole
        self._pattern = re.compile(pattern, re.MULTILINE)
        self._before, self._group, self._after = _parts(pattern)
        self._is_field = bool(re.fullmatch(r"\.\{\d+\}", self._group))
        """A field of fixed width takes whatever stands there, and may touch the next."""
        self._loose = [] if self._is_field else list(_loosened(self._before, self._after))
        self._lead: str | None = None
        """What stood before the last value on its line, without digits."""
        self._text = ""
        self._counted = (0, 1)
        """A position in the text, and the number of its line."""

    def take(self, chunk: str) -> None:
        self._text = text = self._text + chunk
        matches = (match for match in self._pattern.finditer(text) if match[1] is not None)
        recent = collections.deque(matches, maxlen=self.rows.maxlen)
        position = 0
        for match in recent:
            self._lead = self._lead_of(match.start(1) + len(match[1]) - len(match[1].lstrip()))
            if self._whole:
                self._look_for_missed(position, match.start())
            counts = self._whole or match is recent[-1]
            self.rows.append(
                Row(self._line(match.start(1)), self._value(match) if counts else match[1].strip())
            )
            position = match.end()
        self.missed = None if recent and not self._whole else self.missed
        if not self.rows or is_value(self.rows[-1].cell):
            self._look_for_missed(position, len(text))
        # A match may begin in this chunk and end in the next.
        start = max(position, text.rfind("\n", 0, max(0, len(text) - _LONGEST_MATCH)) + 1)
        self._counted = (0, self._line(start).number)
        self._text = text[start:]

    def _value(self, match: re.Match[str]) -> str:
        text, value = self._text, match[1].strip()
        if read_number(value) is None or self._is_field:
            return value
        start = match.start(1) + match[1].index(value)
        end = start + len(value)
        if not (number := _NUMBER.match(text, start)):
            return value
        left, is_signed = text[max(0, start - 30) : start], value[0] in "+-−"
        is_cut = bool(re.search(r"\d[eEdD]$", left) if is_signed else _CUT_ON_THE_LEFT.search(left))
        is_cut &= not self._before.endswith(("-", r"\."))
        if not self._after.startswith(("-", ",", r"\.")):
            # Where the pattern goes on, what it takes next is its own business, but not half a number.
            is_cut |= number.end() > end and bool(self._after) and match.end() > end
            end = max(end, number.end())
            is_cut |= bool(_GOES_ON.match(text, end)) and (
                "." in text[start : end + 1] or text[end] not in "+-"
            )
            is_grouped = re.fullmatch(r"[-+]?\d+|[-+]?[1-9]\d{0,2}\.\d{3}", text[start:end])
            is_cut |= (
                bool(is_grouped and re.match(r"[,'’]\d+(?!\d*\.\d+,)", text[end : end + 40]))
                and left[-1:] != ","
            )
        is_cut |= bool(re.search(r"(?<![\d.,])\d+,$", left)) and "," not in self._before and not is_signed
        if is_cut:
            raise NotFound(Fault(self._line(start), f"has a number of which the pattern takes only {value}"))
        return text[start:end]

    def _look_for_missed(self, start: int, end: int) -> None:
        text = self._text
        for pattern, has_ending in self._loose:
            for match in pattern.finditer(text, start, end):
                at = match.start(1)
                if at < 0 or at > end - (end < len(text)):
                    continue
                line = self._line(at)
                is_alike = self._lead_of(at) == self._lead
                is_labelled = any(map(str.isalpha, self._lead_of(at)))
                is_last_word = not text[at : at + 200].partition("\n")[0].removeprefix(match[1]).strip()
                is_bad = bool(_NO_VALUE.match(text, at)) and bool(is_alike or self._before or self._after)
                is_number = has_ending and bool(_NUMBER.match(text, at))
                if (
                    (is_bad and (has_ending or is_alike or not self.rows))
                    or (is_number and (is_alike or not self.rows))
                    or (is_alike and is_labelled and is_last_word and (has_ending or not line.is_whole))
                ):
                    self.missed = self.missed or Fault(line, "has a value that the pattern does not take")
                    return

    def _lead_of(self, position: int) -> str:
        lead = self._text[max(0, position - 200) : position].rpartition("\n")[2]
        return "".join(_NUMBER.sub("", lead).split())

    def _line(self, position: int) -> Line:
        text, (known, number) = self._text, self._counted
        number += text.count("\n", known, position) - text.count("\n", position, known)
        self._counted = (position, number)
        before = text[max(0, position - 500) : position].rpartition("\n")[2]
        after, newline, _ = text[position : position + 500].partition("\n")
        return Line(number, before + after, bool(newline) or position + 500 < len(text))


def _parts(pattern: str) -> tuple[str, str, str]:
    """What stands before the group, in it and after it."""
    opening, depth = None, 0
    for token in _SYNTAX.finditer(pattern):
        opening = opening or (token if token[1] else None)
        if opening:
            depth += (token[0] == "(" or bool(token[1])) - (token[0] == ")")
            if not depth:
                return (
                    pattern[: opening.start()],
                    pattern[opening.end() : token.start()],
                    pattern[token.end() :],
                )
    return "", pattern, ""


def _loosened(before: str, after: str) -> Iterator[tuple[re.Pattern[str], bool]]:
    """The pattern with any word in its group: with its ending, and also without, as a line may lack that."""
    padding = _PADDING.search(before)
    spaces = r"\s*" if padding and r"\s" in padding[0] else r"[ \t]*"
    start = _PADDING.sub("", before) + spaces + r"(?<![\d.])" * (not before)
    for ending in dict.fromkeys([after, ""] if before else [after]):
        with contextlib.suppress(re.error):
            yield re.compile(rf"{start}(\S{{0,40}}){ending}", re.MULTILINE), ending == after
