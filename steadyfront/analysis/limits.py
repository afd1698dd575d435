"""Limits such as "nox < 50" on the rows of a table, in the language of a study's rules."""

import keyword
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from steadyfront.protocols.errors import InputError
from steadyfront.protocols.expressions.rules import Rule
from steadyfront.protocols.space import Mask, Space
from steadyfront.protocols.text import counted, one_line
from steadyfront.protocols.variables import Variable
from steadyfront.tables.table import Table

_QUOTED = r""""[^"]*"|'[^']*'"""
_LONE_EQUALS = r"(?<![<>=!])=(?!=)"
_MOST_VALUES_SHOWN = 8
_NO_TEXT = Variable(type="bool")


def within_limits(front: Table, space: Space, limits: Sequence[str]) -> Mask:
    """Which designs keep all the limits. Raises `InputError`, saying what is on offer, if none does."""
    kept = np.ones(len(front), dtype=bool)
    for text in limits:
        columns, keeps = _check(front, space, text)
        if not (kept & keeps).any():
            ranges = [_describe(name, front[np.flatnonzero(kept)][name]) for name in columns]
            others = "" if kept.all() else " that keep the limits before it"
            raise InputError(
                f"No design on the front keeps {one_line(text)}. Among its {counted(int(kept.sum()), 'design')}"
                f"{others}, {'; '.join(ranges) or 'it is always false'}. Loosen the limit."
            )
        kept &= keeps
    return kept


def _check(front: Table, space: Space, text: str) -> tuple[list[str], Mask]:
    """The columns that a limit mentions, and the rows that keep it."""
    lists = [name for name, variable in space.variables.items() if variable.size]
    mentioned, expression = _aliased(text, [*front.columns, *lists])
    values = {
        alias: _lists(front, space, name) if name in lists else front[name]
        for alias, name in mentioned.items()
    }
    rows = [{alias: column[row] for alias, column in values.items()} for row in range(len(front))]
    known = dict.fromkeys([*front.columns, *lists], _NO_TEXT)
    known |= {alias: _as_variable(space, name, values[alias]) for alias, name in mentioned.items()}
    try:
        rule = Rule(expression, known)
        for row in [row for row in rows if None not in row.values()][:1]:
            rule.try_on(row)
    except ValueError as error:
        message = str(error).replace(expression, text).replace("is not a variable", "is not a column")
        raise InputError(f"The limit {one_line(text)}: {message}") from None
    keeps = np.array([None not in row.values() and not rule.violation(row) for row in rows])
    return [name for name in mentioned.values() if name not in lists], keeps


def _aliased(text: str, names: Sequence[str]) -> tuple[dict[str, str], str]:
    """Gives an alias to each name that Python could not parse, such as `lambda` or `NOx (g/kWh)`."""
    present = sorted((name for name in names if name in text), key=len, reverse=True)
    pattern = rf"(?<![\w.])({'|'.join(map(re.escape, present)) or '(?!)'})(?!\w)|{_QUOTED}|{_LONE_EQUALS}"
    mentioned: dict[str, str] = {}

    def replace(match: re.Match[str]) -> str:
        if not (name := match[1]):
            return "==" if match[0] == "=" else match[0]
        is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
        alias = name if is_plain else f"column_{present.index(name)}_"
        mentioned[alias] = name
        return alias

    return mentioned, re.sub(pattern, replace, text)


def _as_variable(space: Space, name: str, values: list[Any]) -> Variable:
    """A rule checks the text that it compares with against its variables' choices."""
    if name in space.variables:
        return space.variables[name]
    if name in space.columns:
        return space.owners[space.columns.index(name)]
    texts = tuple(dict.fromkeys(value for value in values if isinstance(value, str)))
    return Variable(choices=texts) if texts else _NO_TEXT


def _lists(front: Table, space: Space, name: str) -> list[Any]:
    return list(map(list, zip(*(front[column] for column in space.columns[space.spans[name]]), strict=True)))


def _describe(name: str, values: list[Any]) -> str:
    present = [value for value in values if value is not None]
    if present and all(type(value) in (int, float) for value in present):
        return f"{name} is from {min(present):.6g} to {max(present):.6g}"
    distinct = list(dict.fromkeys(map(str, present)))[:_MOST_VALUES_SHOWN]
    return f"{name} is {one_line(' or '.join(distinct)) or 'empty'}"
