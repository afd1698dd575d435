"""Finds the table in a CSV file or a workbook, however it was saved."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import MEGABYTE, decode, detect_encoding, one_line, read_bytes
from steadyfront.tables.cells import Cells, filled_width, split_lines
from steadyfront.tables.gaps import is_filler
from steadyfront.tables.grid import MOST_ROWS_ABOVE_HEADER, Wanted, best_header, sheet_in
from steadyfront.tables.labels import COMMENT, are_units, is_totals
from steadyfront.tables.layouts import SpacedLayout, uncommented
from steadyfront.tables.sheet import Sheet

LARGEST_FILE = 256 * MEGABYTE
# A sheet that has this many times fewer rows than another, under the same header, is a summary of it.
_SUMMARY_RATIO = 10
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk", "cp949",
)  # fmt: skip


def read_sheet(
    path: Path, names: Sequence[str] = (), words: Iterable[str] = (), optional: Sequence[str] = ()
) -> Sheet:
    """The table whose header has all of `names` and most of `optional`, or without any, the widest header.

    `words` are other text that its cells may hold, by which a legacy code page is told.
    """
    data, wanted = read_bytes(path, LARGEST_FILE), Wanted(names, optional, list(words))
    if not data.strip() and not names:
        raise InputError(f"{path}: the file is empty.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an .xls or encrypted workbook cannot be read. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(path, data, wanted)
    return _read_text(path, decode(data, _code_page(data, itertools.chain(*wanted))), wanted)


def _read_text(path: Path, text: str, wanted: Wanted) -> Sheet:
    def split(separator: str, strict: bool = False) -> Iterator[Cells]:
        lines = io.StringIO(text)
        try:
            yield from split_lines(lines, separator)
        except csv.Error as error:
            if strict:
                line = text.count("\n", 0, lines.tell())
                raise InputError(f"{path}: line {line}: {error}. Is a quote left open?") from None

    counts = {separator: best_header(split(separator), wanted)[0] for separator in ",;\t|"}
    separator = max(counts, key=counts.__getitem__)
    if not counts[separator] and (grid := _spaced_grid(path, text, wanted)):
        return sheet_in(str(path), grid, wanted, " ")
    return sheet_in(str(path), split(separator, strict=True), wanted, separator)


def _spaced_grid(path: Path, text: str, wanted: Wanted) -> list[list[str]]:
    """A table whose columns only spaces keep apart, as a data logger writes it. Empty if there is none."""
    lines = text.split("\n")
    heads = [uncommented(line) for line in lines[:MOST_ROWS_ABOVE_HEADER]]
    # Of lines that have as many of the names, the last is the header, and any other a title.
    count, from_end = best_header((SpacedLayout(line, ()).header for line in reversed(heads)), wanted)
    if not count or any(separator in heads[-1 - from_end] for separator in ",;|"):
        return []
    index = len(heads) - 1 - from_end
    header = SpacedLayout(heads[index], ()).header
    layout, grid = SpacedLayout(heads[index], header), [*[[]] * index, header]
    for number, line in enumerate(lines[index + 1 :], index + 2):
        is_aside = is_filler(line) or COMMENT.match(line) or line == lines[index]
        cells = [] if is_aside else layout.pick(line)
        if cells is None and not (are_units(words := layout.cells(line)) or is_totals(words[0])):
            raise InputError(f"{path}: row {number} does not fit the header. Save the table as CSV.")
        grid.append(cells or [])
    return grid


def _code_page(data: bytes, words: Iterable[str]) -> str:
    """A file doesn't name its code page, but the right one spells the study's names and choices."""
    words = [word.casefold() for word in words if not word.isascii()]
    if not words or detect_encoding(data):
        return _CODE_PAGES[0]
    texts = {page: data[:MEGABYTE].decode(page, errors="replace").casefold() for page in _CODE_PAGES}
    return max(_CODE_PAGES, key=lambda page: sum(word in texts[page] for word in words))


def _read_workbook(path: Path, data: bytes, wanted: Wanted) -> Sheet:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > LARGEST_FILE:
            raise InputError(f"{path}: unpacks to more than the limit of {LARGEST_FILE // MEGABYTE} MB.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                # Some programs write a wrong size, which would cut the table short.
                page.reset_dimensions()
            return _chosen_sheet(path, {page.title: page for page in book.worksheets}, wanted)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: not a readable .xlsx workbook ({one_line(str(error))}).") from error


def _chosen_sheet(path: Path, pages: dict[str, Any], wanted: Wanted) -> Sheet:
    counts = {title: best_header(page.values, wanted)[0] for title, page in pages.items()}
    best = max(counts, key=counts.__getitem__)
    is_known = bool(wanted.names or wanted.optional) and counts[best] >= max(1, len(wanted.names))
    rivals = [title for title in pages if counts[title] == counts[best]] if is_known else [best]
    if len(rivals) == 1:
        return sheet_in(f"{path}, sheet {best}", pages[best].values, wanted, None)
    lengths = {title: sum(map(bool, map(filled_width, pages[title].values))) for title in rivals}
    longest, *others = sorted(rivals, key=lengths.__getitem__, reverse=True)
    if lengths[longest] < _SUMMARY_RATIO * lengths[others[0]]:
        raise InputError(f"{path}: the sheets {', '.join(rivals)} all have the variables. Keep one.")
    sheet = sheet_in(f"{path}, sheet {longest}", pages[longest].values, wanted, None)
    sheet.notes += [
        f"The much shorter sheet {title} has the same columns, and is left out." for title in others
    ]
    return sheet
