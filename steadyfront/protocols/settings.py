"""Validation of settings, with mistakes told in one line.

Settings are plain frozen dataclasses, so that a worker can use them without importing pydantic.
"""

import dataclasses
import functools
import json
import numbers
import typing
from collections.abc import Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, TypeVar

from steadyfront.protocols.errors import InputError, KeyMistake, closest, suggest
from steadyfront.protocols.text import one_line

if TYPE_CHECKING:
    from pydantic import TypeAdapter
    from pydantic_core import ErrorDetails

T = TypeVar("T")

_EXPECTED = {
    "bool_type": "true or false",
    "dataclass_type": "a table, such as { key = value }",
    "dict_type": "a table, such as { key = value }",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list, such as [a, b]",
    "string_type": "text in quotes",
    "tuple_type": "a list, such as [a, b]",
}
# Keys with a better example than their type's. * is any name.
_EXPECTED_AT = {
    "variables.*": 'a table, such as { low = 0, high = 1 } or { choices = ["a", "b"] }',
    "constraints.*": "a table, such as { min = 5 } or { max = 180 }",
    "data.*": 'a table, such as { file = "run7.csv", column = "time" }, or a list of numbers',
    "algorithm": 'a table, such as [algorithm] with name = "nsga2" on the next line',
    "evaluator.command": 'a list, such as ["./simulate", "--fast"]',
    "evaluator.command.*": "text in quotes (several commands go in steps)",
    "evaluator.steps": 'a list of commands, such as [["mesher", "a.geo"], ["solver"]]',
}
# What other tools call our keys, or what another of our tables calls the same thing.
_SYNONYMS = {
    "low": ("min", "minimum", "lower", "lb"),
    "high": ("max", "maximum", "upper", "ub"),
    "min": ("low", "lower", "lb"),
    "max": ("high", "upper", "ub"),
    "choices": ("values", "options", "categories", "levels"),
    "evaluations": ("budget", "iterations", "n_eval", "n_trials", "trials"),
    "population": ("pop_size",),
}
_UNKNOWN_KEY = ("unexpected_keyword_argument", "extra_forbidden")


@dataclasses.dataclass(frozen=True)
class Settings:
    """The base of every table of settings. `__post_init__` may raise `KeyMistake`."""


def plain(value: Any) -> Any:
    """What an encoder should write for a value that it doesn't know, such as a NumPy number."""
    # A long double has no equal in Python, and stays what it is.
    if hasattr(value, "tolist") and type(listed := value.tolist()) is not type(value):
        return listed
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range | set | frozenset):
        return list(value)
    if hasattr(value, "__float__") and not isinstance(value, int | PurePath) and not _is_complex(value):
        return float(value)
    return str(value)


def _is_complex(value: object) -> bool:
    return isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)


def validate(kind: type[T], data: Mapping[str, Any], at: str = "", owner: str = "") -> T:
    """Settings of `kind` from the table at key `at`. `owner` names whose options these are."""
    from pydantic import ValidationError

    text = json.dumps(data, default=plain)
    try:
        # Strict JSON mode takes 1 for 1.0 and a table for a dataclass, but never "1" or true for 1.
        settings: T = _adapter(typing.cast(type, kind)).validate_json(text, strict=True)
    except ValidationError as error:
        if respelt := _respelt(json.loads(text), error.errors()):
            return validate(kind, respelt, at, owner)
        raise InputError(_explain(kind, data, error.errors(), at, owner)) from None
    return settings


def _respelt(data: dict[str, Any], errors: "list[ErrorDetails]") -> dict[str, Any] | None:
    """`data` with "Minimise" and the like put as the keywords that they mean, if it has any such."""
    found = False
    for error in errors:
        if error["type"] == "literal_error" and isinstance(error["input"], str):
            word = error["input"].strip().lower().replace("mise", "mize")
            if repr(word) in error["ctx"]["expected"]:
                *tables, key = _path(data, error)
                functools.reduce(lambda table, part: table[part], tables, typing.cast(Any, data))[key] = word
                found = True
    return data if found else None


def json_schema(kind: type) -> dict[str, Any]:
    """With each field's docstring as its description."""
    definitions = _adapter(kind, described=True).json_schema()["$defs"]
    return {**definitions.pop(kind.__name__), "$defs": definitions}


@functools.cache
def _adapter(kind: type, described: bool = False) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    # pydantic takes a configuration for dataclasses only from a type around them. Descriptions mean
    # parsing source files, which is too slow to do for every validation.
    optional: Any = kind | None
    return TypeAdapter(optional, config={"extra": "forbid", "use_attribute_docstrings": described})


def _explain(kind: type, data: Mapping[str, Any], errors: "list[ErrorDetails]", at: str, owner: str) -> str:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    error = min(errors, key=lambda error: (error["type"] not in _UNKNOWN_KEY, -len(_path(data, error))))
    path = _path(data, error)
    key = ".".join(filter(None, [at, *map(str, path)]))
    if error["type"] in _UNKNOWN_KEY:
        role = f"an option of {owner}" if owner else "a known key"
        return f"{key} is not {role}. {_advice(kind, path)}"
    if error["type"] == "missing":
        return f"{key} is missing. Add it."
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, KeyMistake):
        key = ".".join(filter(None, [key, cause.key]))
        return f"{key}: {cause}" if key else str(cause)
    alternatives = [_expectation(other, key) for other in errors if _path(data, other) == path]
    given = one_line(json.dumps(error["input"], default=plain, ensure_ascii=False), 60)
    return f"{key}: must be {' or '.join(dict.fromkeys(alternatives))}, not {given}."


def _expectation(error: "ErrorDetails", key: str) -> str:
    if error["type"] not in _EXPECTED:
        return error["msg"].removeprefix("Input should be ").replace("'", '"')
    siblings = key.rpartition(".")[0] + ".*"
    return _EXPECTED_AT.get(key) or _EXPECTED_AT.get(siblings) or _EXPECTED[error["type"]]


def _path(data: Any, error: "ErrorDetails") -> list[str | int]:
    """The error's location without the names of union members, which the user never wrote."""
    path: list[str | int] = []
    for part in error["loc"]:
        if (isinstance(data, Mapping) and part in data) or (
            isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        ):
            data = data[part]  # type: ignore[index]
            path.append(part)
    return [*path, error["loc"][-1]] if error["type"] == "missing" else path


def _advice(kind: type, path: list[str | int]) -> str:
    name = str(path[-1])
    table = kind
    for part in path[:-1]:
        table = _tables(table).get(str(part), table)
    known = [field.name for field in dataclasses.fields(table)]
    if meant := [key for key in known if name.lower() in _SYNONYMS.get(key, ())]:
        return f"Did you mean {meant[0]}?"
    if not closest(name, known):
        if name in (field.name for field in dataclasses.fields(kind)):
            return f"It is a table of its own, [{name}]."
        for section, other in _tables(kind).items():
            if name in (field.name for field in dataclasses.fields(other)):
                return f"It belongs in [{section}]."
    return suggest(name, known)


def _tables(kind: type) -> dict[str, type]:
    """The keys of `kind` that hold settings classes, alone or in a collection."""

    def inner(hint: Any) -> type | None:
        if isinstance(hint, type) and dataclasses.is_dataclass(hint):
            return hint
        return next(filter(None, map(inner, typing.get_args(hint))), None)

    return {name: table for name, hint in typing.get_type_hints(kind).items() if (table := inner(hint))}
