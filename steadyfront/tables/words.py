"""Cuts a line at its spaces, and keeps where each piece stands."""

import itertools
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from steadyfront.tables.labels import is_unit
from steadyfront.tables.numbers import is_value

_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?")
_DECIMAL = r"(?:\d+\.\d*|\.\d+)(?:[EeDd][+-]?\d+|[+-]\d{3}(?![\d.]))?"
_FIELD = re.compile(rf"{CLOCK.pattern}|[+-]?(?:{_DECIMAL}|\d+|NaN|Infinity)|\*+")
_FIRST_FIELD = rf"{CLOCK.pattern}|[+-]?(?:{_DECIMAL}|\d+)|\*+"
_TOUCHING = re.compile(rf"(?:{_FIRST_FIELD})(?:[+-](?:{_DECIMAL}|Infinity)|\*++(?:{_DECIMAL})?)+")
RUN_TOGETHER = re.compile(r"(?=.*\..*\.\d)(?!\d\d?\.\d\d?\.\d+$)[-+\d.EeDd*]+")
"""Fixed-width numbers with not even a sign between them. A date is none."""
_HEADING = re.compile(r'"[^"]*"(?!\S)|(\S+)( (?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\))(?!\S))?')
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}")


class Word(NamedTuple):
    text: str
    start: int
    end: int


def is_word(cell: str) -> bool:
    """Whether it is text, and neither a number, a date nor the start of one."""
    return not is_value(cell) and not cell.lstrip("+-.(")[:1].isdigit() and cell not in "+-.("


def row_words(line: str, edges: Collection[int] = ()) -> list[Word]:
    """Numbers that touch come apart: at a sign, or else at `edges`, where the columns end."""
    words = []
    for match in _WORD.finditer(line):
        text, (start, end) = match[0], match.span()
        cuts = [start, end]
        if len(text) < 400 and not is_value(text):
            if _TOUCHING.fullmatch(text):
                cuts = [start, *(start + field.end() for field in _FIELD.finditer(text))]
            elif end in edges and RUN_TOGETHER.fullmatch(text):
                cuts = [start, *sorted(edge for edge in edges if start < edge <= end)]
        pieces = [Word(line[a:b].strip('"'), a, b) for a, b in itertools.pairwise(cuts)]
        is_split = all(is_value(piece.text) or CLOCK.fullmatch(piece.text) for piece in pieces)
        words += pieces if is_split else [Word(text.strip('"'), start, end)]
    return words


def header_words(line: str) -> list[Word]:
    """A unit stays with its name. The names of a vector's components, (x y z), lose their brackets."""
    words, position = [], 0
    while match := _HEADING.search(line, position):
        unit = (match[2] or "").strip()
        is_vector = unit.startswith("(") and " " in unit and not is_unit(unit[1:-1])
        position = match.end(1) if is_vector else match.end()
        text = line[match.start() : position].strip('"')
        text = text if text.count("(") == text.count(")") else text.strip("()")
        words.append(Word(text, match.start(), position))
    return words


def components(words: list[Word]) -> list[Word]:
    """OpenFOAM's vectors, (x y z), as a cell for each component."""
    bare = (word._replace(text=text) if is_value(text := word.text.strip("()")) else word for word in words)
    return [word for word in bare if word.text not in ("(", ")")]


def compounds(line: str, words: list[Word]) -> list[Word]:
    """As one cell each: a vector, a date with its time of day, and SPICE's "real, imaginary"."""

    def belong(first: Word, second: Word) -> bool:
        is_open = first.text.count("(") > first.text.count(")")
        is_complex = first.text.endswith(",") and is_value(first.text[:-1]) and is_value(second.text)
        return is_open or is_complex or bool(_DATE.fullmatch(first.text) and CLOCK.fullmatch(second.text))

    return _joined(line, words, belong)


def phrases(line: str, words: list[Word]) -> list[Word]:
    """Words that are one space apart as one cell, unless both are numbers."""

    def belong(first: Word, second: Word) -> bool:
        are_numbers = is_value(first.text.rpartition(" ")[2]) and is_value(second.text)
        return line[first.end : second.start] == " " and not are_numbers

    return _joined(line, words, belong)


def _joined(line: str, words: list[Word], belong: Callable[[Word, Word], bool]) -> list[Word]:
    joined = words[:1]
    for word in words[1:]:
        if belong(last := joined[-1], word):
            joined[-1] = Word(line[last.start : word.end], last.start, word.end)
        else:
            joined.append(word)
    return joined
