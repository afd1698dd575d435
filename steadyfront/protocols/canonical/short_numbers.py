"""Numbers whose text fits 20 characters, which is all that CalculiX and other Fortran programs read of one.

Designs are rounded before they are stored, so that a table holds just what was written into a template.
"""

import decimal
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from steadyfront.protocols.cases.table import CasesTable
from steadyfront.protocols.variables import Variable

WIDEST_NUMBER = 20


def shortened(value: Any, rounding: str = decimal.ROUND_HALF_EVEN) -> Any:
    """A float with as many digits as fit, which is at least 13. Other values are left alone."""
    if isinstance(value, list):
        return [shortened(item) for item in value]
    digits, short = 17, value
    while isinstance(short, float) and len(repr(float(short))) > WIDEST_NUMBER:
        digits -= 1
        short = float(decimal.Context(digits, rounding).create_decimal(repr(float(value))))
    return short


def shortened_within(value: float, low: float, high: float) -> float:
    """It leaves the bounds only if there is no short number between them."""
    short: float = shortened(value)
    if not low <= short <= high:
        inward: float = shortened(value, decimal.ROUND_CEILING if short < low else decimal.ROUND_FLOOR)
        return inward if low <= inward <= high else short
    return short


@dataclass(frozen=True)
class _ShortLevels(Variable):
    """Its steps or choices were typed with more digits than fit."""

    def values(self, genes: list[float]) -> list[Any]:
        values = super().values(genes)
        return shortened(values) if self.choices else [shortened_within(v, *self.bounds) for v in values]

    def gene(self, value: Any) -> float:
        typed = self.choices or self.bounds
        return super().gene(next((exact for exact in typed if _rounds_to(exact, value)), value))


def with_short_levels(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Continuous values are genes, and are rounded as such."""
    return {name: _with_short_levels(variable) for name, variable in variables.items()}


def with_short_cells(cases: CasesTable | None) -> CasesTable | None:
    """A spreadsheet's formulas give cells of 17 digits."""
    if not (cases and cases.rows):
        return cases
    rows = tuple({name: shortened(cell) for name, cell in row.items()} for row in cases.rows)
    breakpoints = {axis: tuple(map(shortened, points)) for axis, points in cases.breakpoints.items()}
    return replace(cases, rows=rows, breakpoints=breakpoints)


def _with_short_levels(variable: Variable) -> Variable:
    if not variable.levels or variable.kind not in ("real", "choice"):
        return variable
    last = variable.levels - 1
    ends = {*range(min(last, 500)), *range(max(0, last - 500), last + 1)}
    values = list(variable.choices or variable.values([float(level) for level in ends]))
    if shortened(values) == values:
        return variable
    return _ShortLevels(**{field.name: getattr(variable, field.name) for field in fields(variable)})


def _rounds_to(exact: Any, value: Any) -> bool:
    return isinstance(exact, float) and isinstance(value, float) and shortened(exact) == value
