"""A study's [cases] table, and the checks on its rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from steadyfront.protocols.errors import InputError, KeyMistake, suggest
from steadyfront.protocols.settings import Settings

Cell: TypeAlias = bool | int | float | str
Row: TypeAlias = dict[str, Cell]

MOST_CASES = 1000


class Origin(NamedTuple):
    """Where the cases were written, for messages."""

    source: str = "cases.rows"
    row_numbers: Sequence[int] = range(1, MOST_CASES + 1)

    def row(self, case: int) -> str:
        return f"{self.source}: row {self.row_numbers[case]}"

    def rows(self, first: int, second: int) -> str:
        return f"rows {self.row_numbers[first]} and {self.row_numbers[second]} of {self.source}"


@dataclass(frozen=True)
class CasesTable(Settings):
    """The operating points, load cases or experiments at which each design is simulated."""

    file: str | None = None
    """A CSV file or workbook with a row for each case."""
    rows: tuple[Row, ...] | None = None
    """The cases themselves, in place of a file."""
    weight: str | None = None
    """The column that weights the cases in a mean. Without it, they count equally."""
    breakpoints: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """The grid of exported maps along each axis. The default is the cases' own values."""

    def __post_init__(self) -> None:
        if (self.file is None) == (self.rows is None):
            raise KeyMistake('give one of file and rows, as in file = "points.csv".')
        if self.rows is not None and not 0 < len(self.rows) <= MOST_CASES:
            raise KeyMistake(f"there must be 1 to {MOST_CASES:,} cases, not {len(self.rows):,}.", "rows")
        for axis, points in self.breakpoints.items():
            if not points or len(set(points)) < len(points) or not all(map(math.isfinite, points)):
                raise KeyMistake("must be a list of distinct, finite numbers.", f"breakpoints.{axis}")


def checked_cases(table: CasesTable, origin: Origin) -> tuple[list[Row], list[float]]:
    """The rows without their weights, and the weights."""
    given = table.rows or ()
    names = list(dict.fromkeys(name for row in given for name in row))
    if table.weight is not None and table.weight not in names:
        raise InputError(
            f"cases.weight: {origin.source} has no column {table.weight}. {suggest(table.weight, names)}"
        )
    columns = [name for name in names if name != table.weight]
    if not columns:
        raise InputError(f"{origin.source}: the cases need a column beside their weight.")
    seen: dict[tuple[Cell, ...], int] = {}
    for case, row in enumerate(given):
        for name in names:
            if name not in row:
                raise InputError(f"{origin.row(case)} has no {name}, which other rows have. Add it.")
            if isinstance(value := row[name], float) and not math.isfinite(value):
                raise InputError(f"{origin.row(case)}, column {name}: {value} is not a finite number.")
        if (twin := seen.setdefault(tuple(row[name] for name in columns), case)) != case:
            remedy = "Add their weights together in one row" if table.weight else "Remove one"
            raise InputError(
                f"{origin.row(case)} repeats the case in row {origin.row_numbers[twin]} "
                f"({describe_case({name: row[name] for name in columns})}). {remedy}."
            )
    return [{name: row[name] for name in columns} for row in given], _weights(table, origin)


def describe_case(row: Row) -> str:
    return ", ".join(f"{name} = {f'{v:.15g}' if isinstance(v, float) else v}" for name, v in row.items())


def _weights(table: CasesTable, origin: Origin) -> list[float]:
    weights = []
    for case, row in enumerate(table.rows or ()):
        weight = 1 if table.weight is None else row[table.weight]
        if isinstance(weight, bool | str) or weight < 0:
            fault = "not a number" if isinstance(weight, bool | str) else "negative"
            raise InputError(
                f"{origin.row(case)}, column {table.weight}: the weight {weight!r} is {fault}. Give 0 or more."
            )
        weights.append(float(weight))
    if not 0 < sum(weights) < math.inf:
        raise InputError(f"{origin.source}: the weights in column {table.weight} add up to {sum(weights):g}.")
    return weights
