"""Reads a simulator's outputs from the files that it wrote, as [evaluator.outputs] says."""

import collections
import contextlib
import glob
import io
import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from steadyfront.evaluators.adapters.outputs.json_text import read_key
from steadyfront.evaluators.adapters.outputs.patterns import read_matches
from steadyfront.protocols.readings import Reading
from steadyfront.protocols.text import MEGABYTE, decode, detect_encoding, one_line
from steadyfront.tables.lines import Match, NoMatch, NotFound
from steadyfront.tables.printed import read_column

LONGEST_READ = 32 * MEGABYTE
"""A longer file is read in chunks of this size."""


class Found(NamedTuple):
    """An output and where it was read, or else why it was not."""

    file: str
    value: Any = None
    line: int = 0
    text: str = ""
    fault: str = ""


def read_output(reading: Reading, folder: Path, name: str) -> Found:
    """`name` is that of the reading's file with its placeholders filled, or of the printed text."""
    try:
        name = _the_one_file(folder, name)
        return Found(name, *find(reading, read_chunks(folder / name)))
    except NotFound as reason:
        return Found(name, fault=f"{name if reading.file else 'the printed text'} {reason}")


def find(reading: Reading, chunks: Iterable[str]) -> Match:
    """The value is a number if it reads as one, a list of numbers, or else the text as it stands."""
    chunks = iter(chunks)
    first = next(chunks, "")
    chunks = itertools.chain([first], chunks)
    is_whole = reading.rows == "all"
    try:
        if reading.pattern is not None:
            return read_matches(chunks, reading.pattern, is_whole)
        if reading.key is not None:
            return read_key("".join(collections.deque(chunks, maxlen=2)), reading.key)
        lines = (line for chunk in chunks for line in io.StringIO(chunk))
        return read_column(lines, reading.column or "", reading.row, is_whole)
    except NoMatch as reason:
        if reading.default is None:
            raise
        if not first.strip() or "\0" in first:
            raise NotFound("is not text" if first.strip() else "is empty") from None
        return Match([reading.default] if is_whole else reading.default, 0, f"the default, as it {reason}")


def read_chunks(path: Path) -> Iterator[str]:
    """The text in pieces of whole lines. Every part is read, since any may hold the last value."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= LONGEST_READ:
                yield decode(file.read())
                return
            # A cut through a character would make all of it look like some legacy code page.
            encoding = detect_encoding(file.read(LONGEST_READ).rpartition(b"\n")[0]) or "cp1252"
            file.seek(0)
            text = io.TextIOWrapper(file, encoding.replace("utf-8", "utf-8-sig"), errors="replace")
            while chunk := text.read(LONGEST_READ):
                yield chunk + text.readline(LONGEST_READ)
    except FileNotFoundError:
        raise NotFound("was not written") from None
    except OSError as error:
        raise NotFound(f"cannot be read ({error.strerror})") from None


def read_output_file(path: Path) -> str:
    """All of a file that should be short."""
    with contextlib.suppress(OSError):
        if path.stat().st_size > LONGEST_READ:
            raise NotFound(f"is larger than the limit of {LONGEST_READ // MEGABYTE} MB")
    return "".join(read_chunks(path))


def _the_one_file(folder: Path, name: str) -> str:
    if Path(name).is_absolute() or ".." in Path(name).parts or "\0" in name:
        raise NotFound("is not inside the evaluation's own folder")
    if not glob.has_magic(name) or os.path.lexists(folder / name):
        return name
    matches = glob.iglob(name, root_dir=folder)  # noqa: PTH207 (Path.glob takes hidden files)
    files = sorted(match for match in matches if (folder / match).is_file())
    if len(files) > 1:
        raise NotFound(f"matches {len(files)} files ({one_line(', '.join(files), 100)}), and must match one")
    return files[0] if files else name
