"""Dakota's parameters file, in its standard and aprepro formats, and its results file."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.text import counted, one_line
from steadyfront.protocols.variables import Variable
from steadyfront.tables.lines import NotFound
from steadyfront.tables.numbers import read_number

_CONTINUOUS, _INTEGER, _STRING, _DISCRETE_REAL = range(4)
_WIDTH = 22
_DERIVATIVES = re.compile(r"(?<!\S)\[")


def parameters_text(
    setup: Setup, x: Mapping[str, Any], functions: Sequence[str], id: int, aprepro: bool
) -> str:
    groups = {name: _group(variable) for name, variable in setup.inputs.items()}
    values, continuous = [], []
    for name in (*sorted(setup.variables, key=groups.__getitem__), *setup.case_columns):
        group, value = groups[name], x[name]
        items = {f"{name}[{i}]": v for i, v in enumerate(value)} if isinstance(value, list) else {name: value}
        values += [(_written(item, group, aprepro), tag) for tag, item in items.items()]
        continuous += list(items) if group == _CONTINUOUS else []
    lines = [
        (len(values), "DAKOTA_VARS" if aprepro else "variables"),
        *values,
        (len(functions), "DAKOTA_FNS" if aprepro else "functions"),
        *((1, f"ASV_{number}:{name}") for number, name in enumerate(functions, 1)),
        (len(continuous), "DAKOTA_DER_VARS" if aprepro else "derivative_variables"),
        *((number, f"DVV_{number}:{tag}") for number, tag in enumerate(continuous, 1)),
        (0, "DAKOTA_AN_COMPS" if aprepro else "analysis_components"),
        (id, "DAKOTA_EVAL_ID" if aprepro else "eval_id"),
        (0, "DAKOTA_METADATA" if aprepro else "metadata"),
    ]
    if aprepro:
        return "".join(f"{'':20}{{ {tag:<15} = {value:>{_WIDTH}} }}\n" for value, tag in lines)
    return "".join(f"{value:>{_WIDTH}} {tag}\n" for value, tag in lines)


def read_results(text: str, functions: Sequence[str]) -> dict[str, float]:
    """By their labels if those are the functions' names, or else by position."""
    if text.lstrip()[:4].lower() == "fail":
        raise NotFound(f"reports a failure: {one_line(text.lstrip())}")
    values, labels = _values_and_labels(text)
    if len(values) != len(functions):
        raise NotFound(f"has {counted(len(values), 'value')} for {', '.join(functions)}")
    named = [_function_named(label, functions) for label in labels]
    if set(named) == set(functions):
        return {name: values[named.index(name)] for name in functions}
    # Some drivers give every value the same label, such as f.
    if len(set(labels)) > 1:
        for number, (name, expected) in enumerate(zip(named, functions, strict=True), 1):
            if name not in (None, expected):
                raise NotFound(
                    f"labels value {number} as {name}, where {expected} belongs. "
                    f"Label them all by the study's names, or write them in the order {', '.join(functions)}"
                )
    return dict(zip(functions, values, strict=True))


def _values_and_labels(text: str) -> tuple[list[float], list[str]]:
    values: list[float] = []
    labels: list[str] = []
    # Some drivers write gradients though nobody asked for them.
    for word in _DERIVATIVES.split(text, maxsplit=1)[0].split():
        if (number := read_number(word)) is not None:
            values.append(number)
            labels.append("")
        elif labels and not labels[-1]:
            labels[-1] = word
        else:
            raise NotFound(f'has "{one_line(word, 60)}" where a number should be')
    return values, labels


def _function_named(label: str, functions: Sequence[str]) -> str | None:
    """Fortran programs tend to print in capitals, and some put quotes round text."""
    if label in functions:
        return label
    alike = [name for name in functions if name.casefold() == label.strip("\"',;:#").casefold()]
    return alike[0] if len(alike) == 1 else None


def _group(variable: Variable) -> int:
    choices = variable.choices or ()
    if variable.kind == "real":
        return _CONTINUOUS
    if any(isinstance(choice, str) for choice in choices):
        return _STRING
    return _DISCRETE_REAL if any(isinstance(choice, float) for choice in choices) else _INTEGER


def _written(value: Any, group: int, aprepro: bool) -> str:
    if group == _STRING:
        return f'"{value}"' if aprepro else str(value)
    if group == _INTEGER:
        return str(int(value))
    # Dakota's sixteen digits, or the seventeen that some numbers need.
    return f"{value:.15e}" if float(f"{value:.15e}") == value else f"{value:.16e}"
