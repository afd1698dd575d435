"""Placeholders such as {{spark}}, {{spark:.3f}}, {{valves[0]}} and {{job.seed}}."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from steadyfront.protocols.errors import InputError, suggest
from steadyfront.protocols.text import one_line
from steadyfront.protocols.variables import Variable

_PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]{1,200})\}\}")
_LITERAL = "!"
_JOB_NAMES = ("job.id", "job.seed")
_WIDEST_FORMAT = 999


class Placeholders:
    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._variables = variables
        self._elements = {
            f"{name}[{index}]": (name, index)
            for name, variable in variables.items()
            for index in range(variable.size or 0)
        }

    def occur_in(self, text: str) -> bool:
        return any(self._parse(match) or match[1][0] == _LITERAL for match in _PLACEHOLDER.finditer(text))

    def check(self, text: str, source: str) -> Iterator[str]:
        """Yields the variables that `text` uses. Raises `InputError` for one that could not be filled."""
        for match in _PLACEHOLDER.finditer(text):
            if parsed := self._parse(match):
                name = self._elements.get(parsed[0], parsed)[0]
                if fault := self._fault(name, parsed[1]):
                    line = text.count("\n", 0, match.start()) + 1
                    place = f"{source}, line {line}" if "\n" in text else source
                    raise InputError(f"{place}: {one_line(match[0])} {fault}")
                yield name

    def fill(self, text: str, values: Mapping[str, Any]) -> str:
        """The items of a list are one space apart."""

        def replacement(match: re.Match[str]) -> str:
            if parsed := self._parse(match):
                return " ".join(self._words(*parsed, values))
            return "{{" + match[1].removeprefix(_LITERAL) + "}}"

        return _PLACEHOLDER.sub(replacement, text)

    def fill_argument(self, argument: str, values: Mapping[str, Any]) -> list[str]:
        """An argument that is just a list's placeholder becomes an argument for each item."""
        if (match := _PLACEHOLDER.fullmatch(argument)) and (parsed := self._parse(match)):
            return self._words(*parsed, values)
        return [self.fill(argument, values)]

    def _parse(self, match: re.Match[str]) -> tuple[str, str] | None:
        """The name and format. None for the simulator's own syntax, such as the matrix {{1, 2}}."""
        inside = match[1].strip()
        if inside in self._variables or inside in self._elements:
            return inside, ""
        name, _, form = inside.rpartition(":") if ":" in inside else (inside, "", "")
        name = name.strip()
        is_name = name in self._variables or name in self._elements or name[:1].isidentifier()
        return (name, form) if is_name else None

    def _words(self, name: str, form: str, values: Mapping[str, Any]) -> list[str]:
        if name in self._elements:
            name, index = self._elements[name]
            return [_written(values[name][index], form)]
        value = values[name]
        return [_written(item, form) for item in (value if isinstance(value, list) else [value])]

    def _fault(self, name: str, form: str) -> str | None:
        variable = self._variables.get(name)
        if variable is None and name not in _JOB_NAMES:
            listed = self._variables.get(name.partition("[")[0])
            if listed and listed.size:
                return f"is not in the list, whose items count from 0 to {listed.size - 1}."
            advice = suggest(name, [*self._variables, *_JOB_NAMES])
            return f"is not a variable. {advice} To keep such text as it is, start it with {{{{{_LITERAL}."
        samples = (variable.choices or variable.values([0.0])) if variable else [1]
        if any(int(digits) > _WIDEST_FORMAT for digits in re.findall(r"\d+", form)):
            return f"asks for more than {_WIDEST_FORMAT} characters."
        for sample in samples:
            try:
                _written(sample, form)
            except (ValueError, OverflowError):
                return (
                    f"has a format that cannot write {sample!r}. Use one of Python's, such as .6e, 8d or >10."
                )
        return None


def _written(value: object, form: str) -> str:
    return str(value).lower() if isinstance(value, bool) and not form else format(value, form)
