"""Finds JSON among other printed text. No part of something malformed passes for the whole."""

import json
import re
from typing import Any

from steadyfront.protocols.text import one_line
from steadyfront.tables.lines import Match, NoMatch, NotFound
from steadyfront.tables.numbers import read_number

# Also what was meant as JSON: with single quotes or none, or cut off at once.
_START = re.compile(r"""(?:\[\s*){0,20}\{\s*(?:["'}]|\w+\s*:|\Z)""")
_BRACKET = re.compile(r'"(?:[^"\\\n]|\\.)*+"|(^\{)|([{\[])|([}\]])', re.MULTILINE)
_INSIDE_BEFORE = re.compile(r"""(?:[,{]\s*["'][^"'\n]*["']\s*:|[}\]"]\s*,|\[[-+\d\s.,eE]*)\s*\Z""")
_INSIDE_AFTER = re.compile(r"""\s*(?:[}\]]|,\s*(?:["'{\[]|\Z)|"[^"\n]*"\s*:)""")
# C prints these in lower case, and Python's reader knows only JavaScript's spelling.
_C_NON_FINITE = re.compile(r'(":\s*)(?:-?(nan)|(-?)inf)(?=\s*[,}])')
_KEY_STEP = re.compile(r"\[(-?\d+)\]")
_MOST_FALSE_STARTS = 1000


def json_objects(text: str) -> list[dict[str, Any]]:
    """The JSON objects among other printed text. One that is broken voids those before it."""
    text = _C_NON_FINITE.sub(lambda match: match[1] + ("NaN" if match[2] else f"{match[3]}Infinity"), text)
    decoder, position, false_starts = json.JSONDecoder(), 0, 0
    objects: list[dict[str, Any]] = []
    while (start := _START.search(text, position)) and false_starts < _MOST_FALSE_STARTS:
        try:
            found, position = decoder.raw_decode(text, start.start())
            before = text[max(0, start.start() - 200) : start.start()]
            is_whole = not (_INSIDE_BEFORE.search(before) or _INSIDE_AFTER.match(text, position))
        except (ValueError, RecursionError):
            position, is_whole = _end_of_broken(text, start.start()), False
        if is_whole:
            objects += [
                item for item in (found if isinstance(found, list) else [found]) if isinstance(item, dict)
            ]
        else:
            # An earlier object may be a progress line, and must not pass for the result.
            objects.clear()
            false_starts += 1
    return objects


def _end_of_broken(text: str, start: int) -> int:
    """Where its brackets close, or else where another object starts a line."""
    depth = 0
    for token in _BRACKET.finditer(text, start):
        if token[1] and depth and not text[start : token.start()].rstrip().endswith((",", ":", "[", "{")):
            return token.start()
        depth += bool(token[1] or token[2]) - bool(token[3])
        if not depth:
            return token.end()
    return len(text)


def read_key(text: str, key: str) -> Match:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        if not (objects := json_objects(text)):
            raise NotFound("holds no JSON that is whole and valid") from None
        value = objects[-1]
    is_plain = isinstance(value, dict) and key in value
    steps = [key] if is_plain else _KEY_STEP.sub(r".\1", key).removeprefix(".").split(".")
    for step in steps:
        try:
            value = value[int(step)] if isinstance(value, list) else value[step]
        except LookupError:
            known = f" (there it has {one_line(', '.join(value))})" if isinstance(value, dict) else ""
            raise (NotFound if isinstance(value, str) else NoMatch)(f"has no key {key}{known}") from None
        except (TypeError, ValueError):
            raise NotFound(f"has no key {key} (there it has {one_line(json.dumps(value), 60)})") from None
    # The decoder keeps no positions, so the line is known only where the name stands once.
    name = json.dumps(steps[-1], ensure_ascii=False)
    line = text.count("\n", 0, text.find(name)) + 1 if text.count(name) == 1 else 0
    number = read_number(value) if isinstance(value, str) else None
    return Match(value if number is None else number, line, f"{name}: {json.dumps(value)[:200]}")
