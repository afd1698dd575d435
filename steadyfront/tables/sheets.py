"""Finds the table in a CSV file or a workbook, however it was saved."""

import csv
import io
import itertools
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from steadyfront.protocols.errors import InputError, closest
from steadyfront.protocols.space import Space
from steadyfront.protocols.text import MEGABYTE, decode, detect_encoding, one_line, read_bytes

LARGEST_FILE = 256 * MEGABYTE
MOST_ROWS = 1_000_000
_MOST_ROWS_ABOVE_HEADER = 200
_SEPARATORS = ",;\t|"
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk", "cp949",
)  # fmt: skip

Cells = Sequence[Any]


@dataclass(frozen=True)
class Sheet:
    source: str
    header: list[str]
    rows: list[tuple[int, Cells]]
    """Those below the header that aren't empty, with the numbers that a spreadsheet shows."""
    separator: str | None


def tidy(cell: object) -> str:
    """A cell's text without padding, or the apostrophe that kept it from being read as a formula."""
    text = "" if cell is None else str(cell).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).strip("\u200b\ufeff \xa0")
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def folded(cell: object) -> str:
    return " ".join(tidy(cell).casefold().split())


def read_sheet(path: Path, space: Space) -> Sheet:
    data = read_bytes(path, LARGEST_FILE)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an .xls or encrypted workbook cannot be read. Save it as .xlsx or CSV.")
    return (
        _read_workbook(path, data, space) if data.startswith(b"PK\x03\x04") else _read_csv(path, data, space)
    )


def _read_csv(path: Path, data: bytes, space: Space) -> Sheet:
    text = decode(data, _code_page(data, space))

    def split(separator: str, strict: bool = False) -> Iterator[Cells]:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            if strict:
                raise InputError(f"{path}: line {reader.line_num}: {error}. Is a quote left open?") from None

    separator = max(_SEPARATORS, key=lambda separator: _best_header(split(separator), space)[0])
    return _sheet(str(path), split(separator, strict=True), space, separator)


def _code_page(data: bytes, space: Space) -> str:
    """A file doesn't name its code page, but the right one spells the study's names and choices."""
    choices = (str(choice) for variable in space.variables.values() for choice in variable.choices or ())
    words = [word.casefold() for word in (*space.variables, *choices) if not word.isascii()]
    if not words or detect_encoding(data):
        return _CODE_PAGES[0]
    texts = {page: data[:MEGABYTE].decode(page, errors="replace").casefold() for page in _CODE_PAGES}
    return max(_CODE_PAGES, key=lambda page: sum(word in texts[page] for word in words))


def _read_workbook(path: Path, data: bytes, space: Space) -> Sheet:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > LARGEST_FILE:
            raise InputError(f"{path}: unpacks to more than the limit of {LARGEST_FILE // MEGABYTE} MB.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                # Some programs write a wrong size, which would cut the table short.
                page.reset_dimensions()
            matches = {page.title: _best_header(page.values, space)[0] for page in book.worksheets}
            fitting = [title for title, count in matches.items() if count == space.length]
            if len(fitting) > 1:
                raise InputError(f"{path}: the sheets {', '.join(fitting)} all have the variables. Keep one.")
            title = max(matches, key=matches.__getitem__)
            return _sheet(f"{path}, sheet {title}", book[title].values, space, None)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: not a readable .xlsx workbook ({one_line(str(error))}).") from error


def _best_header(rows: Iterable[Cells], space: Space) -> tuple[int, int]:
    """How many of the variables' columns the likeliest header row has, and its index."""
    wanted = list(map(folded, space.columns))
    best = (0, 0)
    for index, row in enumerate(itertools.islice(rows, _MOST_ROWS_ABOVE_HEADER)):
        names = set(map(folded, row))
        best = max(best, (sum(name in names for name in wanted), index), key=lambda pair: pair[0])
    return best


def _sheet(source: str, rows: Iterable[Cells], space: Space, separator: str | None) -> Sheet:
    everything = list(itertools.islice(rows, MOST_ROWS + _MOST_ROWS_ABOVE_HEADER + 1))
    index = _best_header(everything, space)[1]
    if len(everything) - index - 1 > MOST_ROWS:
        raise InputError(f"{source}: has more than the limit of {MOST_ROWS:,} rows.")
    header = list(map(tidy, everything[index])) if everything else []
    names = set(map(folded, header))
    if missing := [name for name in space.columns if folded(name) not in names]:
        match = closest(
            missing[0], (name for name in header if folded(name) not in map(folded, space.columns))
        )
        advice = (
            f'Rename "{match}", if that is it.'
            if match
            else "Every variable needs one, named as in the study."
        )
        raise InputError(f"{source}: there is no column {missing[0]}. {advice}")

    def is_data(row: Cells) -> bool:
        texts = list(map(tidy, row))
        is_comment = bool(texts) and texts[0].startswith("#") and not any(texts[1:]) and len(header) > 1
        return any(texts) and texts != header and not is_comment

    body = enumerate(everything[index + 1 :], index + 2)
    return Sheet(source, header, [(number, row) for number, row in body if is_data(row)], separator)
