"""One entry of a study's [evaluator.outputs]."""

import math
import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal

from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.settings import Settings


@dataclass(frozen=True)
class Reading(Settings):
    """Where one output is found."""

    file: str | None = None
    """A file in the evaluation's folder, with * and {{placeholders}}. The default is what the command printed."""
    pattern: str | None = None
    """A regular expression with one group around the value. Its last match counts."""
    key: str | None = None
    """A key in JSON, such as "totals.mass" or "modes[0].frequency"."""
    column: str | int | None = None
    """A column of a table, by its name or counted from 1. Its last row counts."""
    rows: Literal["last", "all"] = "last"
    """With "all", the output is a list of every row or match, for a formula."""
    row: dict[str, str | float] = field(default_factory=dict)
    """Only rows with these values count, such as { patch = "wall" }."""
    default: float | None = None
    """The value when the file is there, is not empty and has no match. It never stands in for NaN."""

    def __post_init__(self) -> None:
        ways = [way for way in (self.pattern, self.key, self.column) if way is not None]
        if len(ways) != 1 or not str(ways[0]).strip():
            raise KeyMistake("give one of pattern, key and column.")
        if self.file is not None:
            path = PurePath(self.file)
            if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in self.file:
                raise KeyMistake("must be a file inside the evaluation's own folder.", "file")
        if self.key is not None and self.rows == "all":
            raise KeyMistake(
                "goes with a column or a pattern. A key that holds a list gives that list.", "rows"
            )
        if self.default is not None and not math.isfinite(self.default):
            raise KeyMistake(f"must be a finite number, not {self.default}.", "default")
        self._check_column()
        self._check_pattern()

    def _check_column(self) -> None:
        if self.row and self.column is None:
            raise KeyMistake("goes with a column. Add one, or remove it.", "row")
        if not all(name.strip() for name in self.row):
            raise KeyMistake('must name columns, as in { patch = "wall" }.', "row")
        if isinstance(self.column, int):
            if self.column < 1:
                raise KeyMistake(f"counts from 1, and so cannot be {self.column}.", "column")
            if not all(re.fullmatch("[1-9][0-9]*", name) for name in self.row):
                raise KeyMistake(
                    'must count its columns too, as in { 1 = "wall" }, or else name both.', "row"
                )

    def _check_pattern(self) -> None:
        try:
            groups = 1 if self.pattern is None else re.compile(self.pattern).groups
        except (re.error, RecursionError, OverflowError) as error:
            raise KeyMistake(f"is not a regular expression: {error}.", "pattern") from None
        if groups != 1:
            raise KeyMistake(
                "needs exactly one group, around the value, as in 'drag = (\\S+)'. Write others as (?:...).",
                "pattern",
            )
