"""Tells a placeholder, such as {{spark:.3f}} or {{1 - x}}, from a simulator's own braces, such as {{1, 2}}."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from steadyfront.protocols.canonical.short_numbers import shortened
from steadyfront.protocols.errors import Undefined, closest, suggest
from steadyfront.protocols.expressions.expression import Expression

BRACES = re.compile(r"\{\{([^{}\r\n]{1,2000})\}\}")
LITERAL = "!"
_HOW_TO_KEEP = f"To keep such text as it is, start it with {{{{{LITERAL}."
_WIDEST_FORMAT = 999
_WORD = re.compile(r"(?<![\w.])(?:job\.)?[^\W\d]\w*")
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_STARTS_LIKE_ARITHMETIC = re.compile(r"[-+(\[\d]|\.\d")
_ITEM = re.compile(r"(.+)\[(-?\d+)\]")


class Mistake(Exception):
    """Completes the sentence "{{...}} ..."."""


@dataclass(frozen=True)
class Placeholder:
    source: str
    form: str
    names: tuple[str, ...]
    index: int | None = None
    expression: Expression | None = field(default=None, compare=False)

    def value(self, values: Mapping[str, Any]) -> Any:
        """Raises `Undefined`."""
        if self.expression:
            return self.expression({name: values[name] for name in self.names})
        value = values[self.names[0]]
        return value if self.index is None else value[self.index]

    def words(self, value: Any) -> list[str]:
        """One for each item of a list. Raises `Undefined` if the format cannot write the value."""
        return [self.written(item) for item in (value if isinstance(value, list) else [value])]

    def written(self, value: Any) -> str:
        if isinstance(value, bool) and not self.form:
            return str(value).lower()
        if not isinstance(value, int | float | str) or (isinstance(value, float) and value - value):
            raise Undefined(f"it is {value!r}")
        try:
            return format(value if "." in self.form else shortened(value), self.form)
        except (ValueError, OverflowError):
            raise Undefined(f"its format cannot write {value!r}") from None


class Syntax:
    def __init__(self, sizes: Mapping[str, int | None]) -> None:
        """`sizes` has every name that a placeholder may use, with its length if it is known to be a list."""
        self._sizes = sizes

    def parse(self, inside: str) -> Placeholder | None:
        """None for the simulator's own syntax. Raises `Mistake` for what is meant as a placeholder but is none."""
        inside = inside.strip()
        readings = [(inside, "")]
        if ":" in inside:
            source, _, form = inside.rpartition(":")
            readings.append((source.strip(), form))
        for source, form in readings:
            if placeholder := self._name(source, form):
                return _with_sound_format(placeholder)
        if inside[:1].isidentifier() or (_STARTS_LIKE_ARITHMETIC.match(inside) and self._is_ours(inside)):
            return _with_sound_format(self._expression(readings))
        # Quotes mostly start a simulator's own text, but not in {{'on' if pump else 'off'}}.
        with contextlib.suppress(Mistake):
            return _with_sound_format(self._expression(readings)) if _QUOTED.match(inside) else None
        return None

    def why_kept(self, inside: str) -> str | None:
        """For braces that are no placeholder, if they look as though they were meant to be one."""
        words = [] if inside.startswith(LITERAL) else _words(inside)
        if known := [word for word in words if word in self._sizes]:
            return f"it is no expression, though it names {known[0]}. {_HOW_TO_KEEP}"
        if words and _STARTS_LIKE_ARITHMETIC.match(inside.strip()) and not _is_row(inside):
            match = next(filter(None, (closest(word, self._sizes) for word in words)), None)
            return f"it names no variable. {f'Did you mean {match}?' if match else _HOW_TO_KEEP}"
        return None

    def unclosed(self, text: str) -> Iterator[re.Match[str]]:
        """Names that lack a brace, or have a space between two."""
        for match in re.finditer(r"\{( ?\{)?\s*([\w.\[\]]{1,200})(?::[^{}\s]{0,20})?\s*\}( ?\})?", text):
            is_odd = (match[1], match[3]) in (("{", None), (" {", " }"), (None, "}")) or "\n" in match[0]
            # As in the matrix {{x}, {y}}.
            is_row = (
                "," in text[max(0, match.start() - 2) : match.start()] + text[match.end() : match.end() + 1]
            )
            if is_odd and (match[1] or match[3]) and not is_row and match[2].partition("[")[0] in self._sizes:
                yield match

    def _is_ours(self, inside: str) -> bool:
        return not _is_row(inside) and any(word in self._sizes for word in _words(inside))

    def _name(self, source: str, form: str) -> Placeholder | None:
        """Any name will do here, even one with a space or a sign in it."""
        if source in self._sizes:
            return Placeholder(source, form, (source,))
        if (item := _ITEM.fullmatch(source)) and (size := self._sizes.get(item[1])):
            if not -size <= int(item[2]) < size:
                raise Mistake(f"is not in the list, whose items count from 0 to {size - 1}.")
            return Placeholder(source, form, (item[1],), int(item[2]))
        return None

    def _expression(self, readings: list[tuple[str, str]]) -> Placeholder:
        for source, form in readings:
            try:
                expression = Expression(source)
            except ValueError as error:
                reason = str(error)
                continue
            names = tuple(name for name in expression.mentioned if name in self._sizes)
            unknown = [name for name in expression.names if name not in names]
            if unknown:
                subject = "is" if unknown[0] == source else f"has {unknown[0]}, which is"
                raise Mistake(f"{subject} not a variable. {suggest(unknown[0], self._sizes)} {_HOW_TO_KEEP}")
            if not names:
                raise Mistake(f"names no variable. Write the value itself. {_HOW_TO_KEEP}")
            if not _is_row(source):
                return Placeholder(source, form, names, expression=expression)
            reason = "give each value braces of its own."
        raise Mistake(f"is not a variable or an expression: {reason} {_HOW_TO_KEEP}")


def _with_sound_format(placeholder: Placeholder) -> Placeholder:
    if any(int(digits) > _WIDEST_FORMAT for digits in re.findall(r"\d+", placeholder.form)):
        raise Mistake(f"asks for more than {_WIDEST_FORMAT} characters.")
    return placeholder


def _words(text: str) -> list[str]:
    """Those outside quotes, and before any format."""
    text = _QUOTED.sub('""', text)
    return _WORD.findall(re.sub(r":[^\]]*$", "", text))


def _is_row(text: str) -> bool:
    """Whether it has a comma outside all brackets, and before any format."""
    text, count = _QUOTED.sub("", text), 1
    while count:
        text, count = _BRACKETED.subn("", text)
    return "," in text.partition(":")[0]
