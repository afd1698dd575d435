"""Finds outputs in what a simulator wrote: by regular expression, JSON key or table column."""

import json
import re
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.json_command import json_objects
from steadyfront.protocols.evaluator_table import Reading
from steadyfront.protocols.text import MEGABYTE, decode, detect_encoding, one_line
from steadyfront.tables.numbers import read_number
from steadyfront.tables.printed import NotFound, last_in_column

LONGEST_READ = 32 * MEGABYTE
"""Of a longer file, this much is read: half from its start, and half from its end."""
_KEY_STEP = re.compile(r"\[(-?\d+)\]")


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
        value = last_in_column(reading.column or "", text)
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
