"""A study's formulas: outputs that are worked out from a simulation's inputs, its raw outputs and data."""

import ast
import graphlib
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from steadyfront.protocols.errors import InputError, Undefined, closest, suggest
from steadyfront.protocols.expressions.expression import MISTAKES, Expression, reason_for
from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.text import one_line

LONGEST_LIST = 100_000


class MissingOutput(Undefined):
    """A formula or a total names something that the simulator did not return."""

    def __init__(self, key: str, name: str, returned: Iterable[str], known: Iterable[str] = ()) -> None:
        returned = list(returned)
        match = closest(name, [*returned, *known])
        super().__init__(
            f'{key} uses "{name}", but the evaluator returned no such output (it returned '
            f"{one_line(', '.join(returned)) or 'nothing'}){f'. Did you mean {match}?' if match else ''}"
        )


class Formulas:
    """Any name in them that is no input, data or formula is taken for an output of the simulator."""

    def __init__(
        self, texts: Mapping[str, str], inputs: Collection[str], data: Mapping[str, Sequence[float]]
    ) -> None:
        self.data = data
        self.expressions = {name: parsed(f"formulas.{name}", text) for name, text in texts.items()}
        uses = {name: [n for n in e.mentioned if n in texts] for name, e in self.expressions.items()}
        try:
            self.order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            loop = error.args[1][::-1]
            raise InputError(
                f"formulas.{loop[0]}: it depends on itself ({' uses '.join(loop)}). "
                "A formula needs a name other than those of the outputs that it uses."
            ) from None
        self.depends_on: dict[str, set[str]] = {}
        """For each formula, every name behind it, directly or through other formulas."""
        for name in self.order:
            own = {*self.expressions[name].names, *uses[name]}
            self.depends_on[name] = own.union(*(self.depends_on[used] for used in uses[name]))
        self._known = [*inputs, *data, *texts]
        self.outputs: dict[str, str] = {}
        """The raw outputs that they use, each with the key of the first that does."""
        for name, expression in self.expressions.items():
            for used in expression.names:
                if used not in self._known:
                    self.outputs.setdefault(used, f"formulas.{name}")

    def __bool__(self) -> bool:
        return bool(self.expressions)

    def __contains__(self, name: str) -> bool:
        return name in self.expressions

    def outputs_behind(self, name: str) -> list[str]:
        """The raw outputs that a formula needs. One that needs none can be used before a simulation."""
        return [output for output in self.outputs if output in self.depends_on[name]]

    def behind(self, names: Iterable[str]) -> list[str]:
        """The formulas that it takes to know these names, in an order in which they can be worked out."""
        wanted = {used for name in names if name in self for used in (name, *self.depends_on[name])}
        return [name for name in self.order if name in wanted]

    def with_inputs(self, inputs: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
        """The inputs, the data, and those of `names` that are formulas without outputs. Raises `Undefined`."""
        values = {**self.data, **inputs}
        for name in self.behind(names):
            values[name] = self._value(name, values)
        return values

    def work_out(self, inputs: Mapping[str, Any], raw: Outputs, given: Outputs | None) -> Outputs:
        """Every formula's value, or `Undefined`. `given` stands in where the outputs behind one are absent."""
        values = {**self.data, **inputs}
        values |= {name: unpacked(name, raw[name]) for name in self.outputs if name in raw}
        for name in self.order:
            absent = [used for used in self.expressions[name].names if used not in values]
            if not absent:
                values[name] = self._value(name, values)
            elif given is None:
                raise MissingOutput(f"formulas.{name}", absent[0], raw, self._known)
            elif name in given:
                values[name] = unpacked(name, given[name])
        return {name: values[name] for name in self.expressions if name in values}

    def try_on(self, inputs: Mapping[str, Any]) -> None:
        """Raises `InputError` for a formula without outputs that is wrong whatever the values."""
        values = {**self.data, **inputs}
        for name in self.order:
            expression = self.expressions[name]
            try:
                if all(used in values for used in expression.names):
                    expression.evaluate(values)
                    values[name] = expression(values)
            except (ArithmeticError, ValueError):
                continue
            except MISTAKES as error:
                raise InputError(
                    f'formulas.{name}: cannot work out "{expression.text}": {reason_for(error)}.'
                ) from None

    def _value(self, name: str, values: Mapping[str, Any]) -> Any:
        try:
            return self.expressions[name](values)
        except Undefined as error:
            raise Undefined(f"formulas.{name} is undefined: {error}") from None


def parsed(key: str, text: str) -> Expression:
    try:
        return Expression(text)
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


def check_choices(key: str, expression: Expression, choices: Mapping[str, Sequence[Any]]) -> None:
    """A comparison with a misspelt choice would be false for ever, and nobody would notice."""
    for node in ast.walk(expression.tree):
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            names = [side.id for side in sides if isinstance(side, ast.Name) and side.id in choices]
            items = [item for side in sides for item in getattr(side, "elts", [side])]
            texts = [item.value for item in items if isinstance(item, ast.Constant)]
            known = [choice for name in names for choice in choices[name] if isinstance(choice, str)]
            for text in texts if names else ():
                if isinstance(text, str) and text not in known:
                    raise InputError(f"{key}: {text!r} is not a value of {names[0]}. {suggest(text, known)}")


def unpacked(name: str, cell: Any) -> Any:
    """Outputs are stored one cell each, with lists and maps as JSON text."""
    if not (isinstance(cell, str) and cell.startswith(("[", "{"))):
        return cell
    try:
        value = json.loads(cell)
    except (ValueError, RecursionError):
        return cell
    if len(value) > LONGEST_LIST:
        raise Undefined(f"{name} has {len(value):,} items, and a list may have {LONGEST_LIST:,}")
    return value
