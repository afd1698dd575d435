"""Cuts lines into cells, and tidies what is in them."""

import csv
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

Cells = Sequence[Any]
"""Text, or from a workbook also numbers, truth values, dates and None."""

SEPARATORS = "\t;|,"
"""A comma comes last, since it may be the decimal mark among the others."""


def split_lines(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Raises csv.Error where a quote is left open for long."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def split_line(line: str, separator: str) -> list[str]:
    try:
        return next(split_lines([" ".join(line.split()) if separator == " " else line], separator), [])
    except csv.Error:
        return []


def tidy(cell: object) -> str:
    """A cell's text without padding, or the apostrophe that kept it from being read as a formula."""
    text = "" if cell is None else str(cell).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).strip("\u200b\ufeff \xa0")
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def folded(cell: object) -> str:
    return " ".join(tidy(cell).casefold().split())


def filled_width(cells: Cells) -> int:
    """How many cells there are, without the empty ones at the end."""
    return next((place + 1 for place in reversed(range(len(cells))) if tidy(cells[place])), 0)
