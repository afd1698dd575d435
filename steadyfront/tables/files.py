"""Finds the table in a CSV file or a workbook, however it was saved."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import MEGABYTE, decode, detect_encoding, one_line, read_bytes
from steadyfront.tables.cells import Cells, filled_width, folded, split_lines, tidy
from steadyfront.tables.numbers import is_number
from steadyfront.tables.sheet import Sheet, SheetRow

LARGEST_FILE = 256 * MEGABYTE
MOST_ROWS = 1_000_000
_MOST_ROWS_ABOVE_HEADER = 200
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk", "cp949",
)  # fmt: skip


def read_sheet(path: Path, names: Sequence[str] = (), words: Iterable[str] = ()) -> Sheet:
    """The table whose header has most of `names`, or without any, the widest header.

    `words` are other text that the file may hold, by which a legacy code page is told.
    """
    data = read_bytes(path, LARGEST_FILE)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an .xls or encrypted workbook cannot be read. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(path, data, names)
    return _read_csv(path, decode(data, _code_page(data, [*names, *words])), names)


def _read_csv(path: Path, text: str, names: Sequence[str]) -> Sheet:
    def split(separator: str, strict: bool = False) -> Iterator[Cells]:
        lines = io.StringIO(text)
        try:
            yield from split_lines(lines, separator)
        except csv.Error as error:
            if strict:
                line = text.count("\n", 0, lines.tell())
                raise InputError(f"{path}: line {line}: {error}. Is a quote left open?") from None

    separator = max(",;\t|", key=lambda separator: _best_header(split(separator), names)[0])
    return _sheet(str(path), split(separator, strict=True), names, separator)


def _code_page(data: bytes, words: Iterable[str]) -> str:
    """A file doesn't name its code page, but the right one spells the study's names and choices."""
    words = [word.casefold() for word in words if not word.isascii()]
    if not words or detect_encoding(data):
        return _CODE_PAGES[0]
    texts = {page: data[:MEGABYTE].decode(page, errors="replace").casefold() for page in _CODE_PAGES}
    return max(_CODE_PAGES, key=lambda page: sum(word in texts[page] for word in words))


def _read_workbook(path: Path, data: bytes, names: Sequence[str]) -> Sheet:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > LARGEST_FILE:
            raise InputError(f"{path}: unpacks to more than the limit of {LARGEST_FILE // MEGABYTE} MB.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                # Some programs write a wrong size, which would cut the table short.
                page.reset_dimensions()
            matches = {page.title: _best_header(page.values, names)[0] for page in book.worksheets}
            fitting = [title for title, count in matches.items() if names and count == len(names)]
            if len(fitting) > 1:
                raise InputError(f"{path}: the sheets {', '.join(fitting)} all have the variables. Keep one.")
            title = max(matches, key=matches.__getitem__)
            return _sheet(f"{path}, sheet {title}", book[title].values, names, None)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: not a readable .xlsx workbook ({one_line(str(error))}).") from error


def _best_header(rows: Iterable[Cells], names: Sequence[str]) -> tuple[int, int]:
    """How many of the names the likeliest header row has, and its index."""
    wanted = list(map(folded, names))
    best = (0, 0)
    for index, row in enumerate(itertools.islice(rows, _MOST_ROWS_ABOVE_HEADER)):
        found = set(map(folded, row)) - {""}
        count = sum(name in found for name in wanted) if names else sum(not is_number(cell) for cell in found)
        best = max(best, (count, index), key=lambda pair: pair[0])
    return best


def _sheet(source: str, rows: Iterable[Cells], names: Sequence[str], separator: str | None) -> Sheet:
    everything = list(itertools.islice(rows, MOST_ROWS + _MOST_ROWS_ABOVE_HEADER + 1))
    index = _best_header(everything, names)[1]
    if len(everything) - index - 1 > MOST_ROWS:
        raise InputError(f"{source}: has more than the limit of {MOST_ROWS:,} rows.")
    header = list(map(tidy, everything[index])) if everything else []

    def is_data(row: Cells) -> bool:
        texts = list(map(tidy, row))
        is_comment = bool(texts) and texts[0].startswith("#") and not any(texts[1:]) and len(header) > 1
        return any(texts) and texts != header and not is_comment

    body = [
        SheetRow(number, row) for number, row in enumerate(everything[index + 1 :], index + 2) if is_data(row)
    ]
    sheet = Sheet(source, header, body, separator)
    sheet.require(names, "Name it as in the study.")
    for row in body if separator else ():
        if filled_width(row.cells) > len(header):
            raise InputError(
                f"{source}: row {row.number} has more cells than the header. "
                f'Put quotes around a value that contains "{separator}".'
            )
    if not body:
        raise InputError(f"{source}: there are no rows below the header.")
    return sheet
