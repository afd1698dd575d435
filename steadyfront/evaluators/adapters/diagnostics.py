"""What a program printed, which may be far too much to read whole, and what in it says why it failed."""

import re
from collections.abc import Iterator
from pathlib import Path

from steadyfront.protocols.text import MEGABYTE, decode, one_line

PRINTED_NAME = "stdout.txt"

_LAST_LINES = 15
_ERROR = re.compile(
    r"(?:\b|(?<=[a-z])(?-i:(?=E)))(?:error|exception)\b|\b(?:fatal|panic|abort(?:ed|ing)?|segmentation fault)\b"
    r"|\b(?:not found|no such file|permission denied|out of memory|diverged)\b",
    re.IGNORECASE,
)
# A solver's measure of its error, a count of none, and the closing words of gfortran.
_HARMLESS = re.compile(
    r"error\s*(?:norm|estimate)?\s*(?:=\s*[-+.\d]|:?\s*[-+]?\d*\.\d)|\b(?:0|no|without) error|^Error termination"
    r"|^\W*(?:warning|note)\b",
    re.IGNORECASE,
)
_STACK_FRAME = re.compile(r"\s*(?:#\d+\s|at \S+[:(]|from \S+:\d|\.\.\. \d+ more|\[0x|\S+\(\S*\)\s*\[0x)")


def tail(path: Path, length: int, start: int = 0) -> str:
    """The end of a text file, from byte `start` on at the earliest."""
    with path.open("rb") as file:
        file.seek(max(start, (path.stat().st_size - length) // 4 * 4))
        return decode(file.read()).strip()


def excerpt(path: Path) -> list[str]:
    """The last lines of a log, after those about its first error if that came earlier."""
    lines = tail(path, MEGABYTE).splitlines() if path.is_file() else []
    start = max(0, len(lines) - _LAST_LINES)
    first = _first_error(lines[:start])
    cause = [] if first is None else lines[max(0, first - 2) : min(first + 3, start)]
    gap = ["…"] if start and (first is None or first + 3 < start) else []
    return [line[:300] for line in (*cause, *gap, *lines[start:])]


def matching_line(pattern: str, path: Path, start: int) -> str | None:
    """The first line from byte `start` on in which `pattern` is found."""
    for text in _pieces(path, start):
        if match := re.search(pattern, text, re.MULTILINE):
            return _statement(text[text.rfind("\n", 0, match.start()) + 1 :].split("\n", 3)[:3])
    return None


def cause_in(text: str) -> str:
    """The first line that reports an error, as later ones are mostly its consequences. Empty if none does."""
    _, is_python, traceback = text.rpartition("Traceback (most recent call last):\n")
    if is_python:
        return one_line(next((line for line in traceback.split("\n") if line[:1].strip()), ""))
    lines = text.split("\n")
    first = _first_error(lines)
    return "" if first is None else _statement(lines[first : first + 3])


def explanation(log: str, printed: str) -> str:
    """Why a program failed, in its own words: the cause, and its last line if that says more."""
    cause = cause_in(log) or cause_in(printed)
    lines = reversed((log or printed).split("\n"))
    last = one_line(next((line for line in lines if line.strip() and not _STACK_FRAME.match(line)), ""))
    says_more = last not in cause and not (cause and (_HARMLESS.search(last) or last.endswith(":")))
    return " … ".join(filter(None, [cause, last if says_more else ""]))


def _first_error(lines: list[str]) -> int | None:
    for number, line in enumerate(lines):
        if _ERROR.search(line := line[:1000]) and not (_HARMLESS.search(line) or _STACK_FRAME.match(line)):
            return number
    return None


def _statement(lines: list[str]) -> str:
    """The first line, and the next too if that is only a heading."""
    filled = [line for line in lines if line.strip()]
    return one_line(" ".join(filled[: 2 if lines[0].rstrip().endswith(":") else 1]))


def _pieces(path: Path, start: int) -> Iterator[str]:
    """Each ends with a whole line, unless that is longer than a megabyte."""
    with path.open("rb") as file:
        file.seek(start)
        while piece := file.read(4 * MEGABYTE):
            yield decode(piece + file.readline(MEGABYTE))
