"""Fills placeholders such as {{spark}}, {{valves[0]}}, {{1e-3 * radius:.6e}} and {{job.seed}}."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any

from steadyfront.evaluators.adapters.templates.syntax import BRACES, LITERAL, Mistake, Placeholder, Syntax
from steadyfront.evaluators.adapters.templates.values import JOB_NAMES, Sampler, Values
from steadyfront.evaluators.job import EvaluationFailed, Job
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError, Undefined
from steadyfront.protocols.text import one_line


class Placeholders:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        sizes = {name: given.size for name, given in setup.inputs.items()}
        self._syntax = Syntax(
            sizes | dict.fromkeys([*setup.formulas.expressions, *setup.formulas.data, *JOB_NAMES])
        )
        self._parse = functools.cache(self._syntax.parse)
        self._sampler = Sampler(setup, count=8)
        self._checked: dict[Placeholder, list[str]] = {}

    def values(self, x: Mapping[str, Any], job: Job) -> Values:
        return Values(self._setup, x, job)

    def occur_in(self, text: str) -> bool:
        try:
            return any(match[1][0] == LITERAL or self._parse(match[1]) for match in BRACES.finditer(text))
        except Mistake:
            return True

    def find(self, text: str, source: str) -> Iterator[tuple[str, Placeholder]]:
        """The sound ones, each after its place and spelling."""
        for place, match in _located(BRACES.finditer(text), source):
            try:
                if placeholder := self._parse(match[1]):
                    yield place, placeholder
            except Mistake:
                continue

    def near_misses(self, text: str, source: str) -> Iterator[tuple[str, str]]:
        """What stays as it is, though it looks like a placeholder, and why."""
        for place, match in _located(BRACES.finditer(text), source):
            if not self._parse(match[1]) and (why := self._syntax.why_kept(match[1])):
                yield place, why
        for place, _ in _located(self._syntax.unclosed(text), source):
            yield place, "a placeholder has two braces on each side, all on one line."

    def check(self, text: str, source: str) -> Iterator[str]:
        """Yields the inputs that `text` uses. Raises `InputError` for a placeholder that could not be filled."""
        for place, match in _located(BRACES.finditer(text), source):
            try:
                if placeholder := self._parse(match[1]):
                    if placeholder not in self._checked:
                        self._checked[placeholder] = self._check(placeholder)
                    yield from self._checked[placeholder]
            except Mistake as mistake:
                raise InputError(f"{place} {mistake}") from None

    def fill(self, text: str, values: Mapping[str, Any]) -> str:
        """The items of a list are one space apart."""

        def replacement(match: re.Match[str]) -> str:
            if placeholder := self._parse(match[1]):
                return " ".join(_words(placeholder, match[0], values))
            return "{{" + match[1].removeprefix(LITERAL) + "}}"

        return BRACES.sub(replacement, text)

    def fill_argument(self, argument: str, values: Mapping[str, Any]) -> list[str]:
        """An argument that is just a list's placeholder becomes an argument for each item."""
        if (match := BRACES.fullmatch(argument)) and (placeholder := self._parse(match[1])):
            return _words(placeholder, argument, values)
        return [self.fill(argument, values)]

    def _check(self, placeholder: Placeholder) -> list[str]:
        samples = self._sampler.sample(placeholder)
        if missing := samples.outputs_needed:
            raise Mistake(f"needs {missing[0]}, which is known only after the simulation.")
        if not samples.values:
            raise Mistake(f"cannot be worked out: {samples.fault}.")
        for value in samples.values:
            try:
                placeholder.written(value)
            except Undefined:
                raise Mistake(
                    f"has a format that cannot write {value!r}. Use one of Python's, such as .6e, 8d or >10."
                ) from None
        return samples.inputs


def as_wildcard(name: str) -> str:
    """A pattern that a file's name matches, whatever its placeholders become."""
    return BRACES.sub("*", name)


def _words(placeholder: Placeholder, spelling: str, values: Mapping[str, Any]) -> list[str]:
    try:
        return placeholder.words(placeholder.value(values))
    except Undefined as reason:
        raise EvaluationFailed(f"{one_line(spelling)} cannot be filled for this design: {reason}") from None


def _located(matches: Iterator[re.Match[str]], source: str) -> Iterator[tuple[str, re.Match[str]]]:
    line, position = 1, 0
    for match in matches:
        text = match.string
        line, position = line + text.count("\n", position, match.start()), match.start()
        place = f"{source}, line {line}" if line > 1 or "\n" in text else source
        yield f"{place}: {one_line(match[0])}", match
