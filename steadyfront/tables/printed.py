"""Finds a column among the text that a simulator wrote."""

from steadyfront.protocols.errors import closest
from steadyfront.protocols.text import one_line
from steadyfront.tables.cells import SEPARATORS, filled_width, folded, split_line
from steadyfront.tables.numbers import read_number

_MOST_LINES_ABOVE_HEADER = 1000


class NotFound(Exception):
    """Completes the sentence "FILE ..."."""


def last_in_column(column: str, text: str) -> str:
    lines = [line for line in text.split("\n") if line.strip(' \t;|,"')]
    number, separator, header = _find_header(column, lines)
    index = header.index(folded(column))
    for line in reversed(lines[number + 1 :]):
        cells = split_line(line, separator)
        if (
            line.lstrip(' \t"').startswith("#")
            or list(map(folded, cells)) == header
            or not line.strip("-=+|: \t")
        ):
            continue
        # An earlier row must not stand in for one that was cut short, nor a neighbour for a missing cell.
        if filled_width(cells) > len(header) or len(cells) < filled_width(header):
            raise NotFound(f"ends with a row that does not fit its header: {one_line(line, 80)}")
        cell = cells[index].strip()
        with_point = cell.replace(",", ".")
        return with_point if separator != "," and read_number(with_point) is not None else cell
    raise NotFound("has no row below its header")


def _find_header(column: str, lines: list[str]) -> tuple[int, str, list[str]]:
    """Its line number, separator and folded names. The last of several, since a title may use the word too."""
    wanted = folded(column)
    seen: list[str] = []
    found = None
    for number, line in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]):
        is_comment = line.lstrip().startswith("#")
        if found and not is_comment and _is_row(split_line(line, found[1]), found[2], wanted):
            break
        for separator in (*SEPARATORS, " "):
            names = list(map(folded, split_line(line.lstrip("#") if is_comment else line, separator)))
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
