"""Finds outputs in what a simulator wrote: by regular expression, JSON key or table column."""

import csv
import json
import re
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.json_command import json_objects
from steadyfront.evaluators.adapters.numbers import read_number
from steadyfront.protocols.errors import closest
from steadyfront.protocols.evaluator_table import Reading
from steadyfront.protocols.text import MEGABYTE, decode, detect_encoding, one_line

LONGEST_READ = 32 * MEGABYTE
"""Of a longer file, this much is read: half from its start, and half from its end."""
_MOST_LINES_ABOVE_HEADER = 1000
# A comma comes late, since it may be the decimal mark among the others.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_KEY_STEP = re.compile(r"\[(-?\d+)\]")


class NotFound(Exception):
    """Completes the sentence "FILE ..."."""


def read_output_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            if size <= LONGEST_READ:
                return decode(file.read())
            head = file.read(LONGEST_READ // 2)
            file.seek((size - LONGEST_READ // 2) // 4 * 4)
            end = file.read()
    except FileNotFoundError:
        raise NotFound("was not written") from None
    except OSError as error:
        raise NotFound(f"cannot be read ({error.strerror})") from None
    if (detect_encoding(head[:1000]) or "utf-8") == "utf-8":
        # A cut through a character would make all of it look like some legacy code page.
        head, end = head.rpartition(b"\n")[0] + b"\n", b"\n" + end.partition(b"\n")[2]
    return decode(head).rpartition("\n")[0] + "\n" + decode(end).partition("\n")[2]


def find(reading: Reading, text: str) -> Any:
    """A number if it reads as one, or else the value as it stands."""
    if reading.pattern is not None:
        value = _last_match(reading.pattern, text)
    elif reading.key is not None:
        value = _at_key(reading.key, text)
    else:
        value = _last_in_column(reading.column or "", text)
    number = read_number(value) if isinstance(value, str) else None
    return value if number is None else number


def _last_match(pattern: str, text: str) -> str:
    matches = re.findall(pattern, text, re.MULTILINE)
    if not matches:
        raise NotFound(f"has no match for {pattern}")
    return str(matches[-1]).strip()


def _at_key(key: str, text: str) -> Any:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        if not (objects := json_objects(text)):
            raise NotFound("holds no JSON") from None
        value = objects[-1]
    if isinstance(value, dict) and key in value:
        return value[key]
    for step in _KEY_STEP.sub(r".\1", key).removeprefix(".").split("."):
        try:
            value = value[int(step)] if isinstance(value, list) else value[step]
        except (LookupError, TypeError, ValueError):
            known = f" (there it has {one_line(', '.join(value))})" if isinstance(value, dict) else ""
            raise NotFound(f"has no key {key}{known}") from None
    return value


def _last_in_column(column: str, text: str) -> str:
    lines = [line for line in text.split("\n") if line.strip(' \t;|,"')]
    number, separator, header = _find_header(column, lines)
    index = header.index(_folded(column))
    for line in reversed(lines[number + 1 :]):
        cells = _cells(line, separator)
        if (
            line.lstrip(' \t"').startswith("#")
            or list(map(_folded, cells)) == header
            or not line.strip("-=+|: \t")
        ):
            continue
        # An earlier row must not stand in for one that was cut short, nor a neighbour for a missing cell.
        if len(_without_padding(cells)) > len(header) or len(cells) < len(_without_padding(header)):
            raise NotFound(f"ends with a row that does not fit its header: {one_line(line, 80)}")
        cell = cells[index].strip()
        with_point = cell.replace(",", ".")
        return with_point if separator != "," and read_number(with_point) is not None else cell
    raise NotFound("has no row below its header")


def _find_header(column: str, lines: list[str]) -> tuple[int, str, list[str]]:
    """Its line number, separator and folded names. The last of several, since a title may use the word too."""
    wanted = _folded(column)
    seen: list[str] = []
    found = None
    for number, line in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]):
        is_comment = line.lstrip().startswith("#")
        if found and not is_comment and _is_row(_cells(line, found[1]), found[2], wanted):
            break
        for separator in _SEPARATORS:
            names = list(map(_folded, _cells(line.lstrip("#") if is_comment else line, separator)))
            if wanted in names:
                found = (number, separator if len(names) > 1 else ";", names)
                break
            seen += names if number < 20 else ()
    if not found:
        match = closest(wanted, seen)
        raise NotFound(f"has no column {column}{f' (it has {match})' if match else ''}")
    if found[2].count(wanted) > 1:
        raise NotFound(f"has more than one column {column}")
    return found


def _is_row(cells: list[str], header: list[str], wanted: str) -> bool:
    return (
        len(cells) == len(header) and read_number(cells[header.index(wanted)].replace(",", ".")) is not None
    )


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _without_padding(cells: list[str]) -> list[str]:
    filled = [index for index, cell in enumerate(cells) if cell.strip()]
    return cells[: filled[-1] + 1] if filled else []


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
