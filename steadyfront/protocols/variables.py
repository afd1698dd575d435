"""One entry of a study's [variables], and the translation between its values and genes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

from steadyfront.protocols.errors import KeyMistake, suggest
from steadyfront.protocols.settings import Settings

MOST_GENES = 10_000
# Genes are 64-bit floats, which hold whole numbers exactly up to here.
_LARGEST_WHOLE = 2**53

_KEYS_OF_TYPE = {
    "real": ("low", "high", "step", "log"),
    "int": ("low", "high", "step"),
    "choice": ("choices", "ordered"),
    "bool": (),
    "permutation": (),
}


@dataclass(frozen=True)
class Variable(Settings):
    """An input of the simulator."""

    type: Literal["real", "int", "choice", "bool", "permutation"] | None = None
    """Real, unless this or `choices` says otherwise."""
    low: float | None = None
    """The smallest value."""
    high: float | None = None
    """The largest value."""
    step: float | None = None
    """Allow only low, low + step, low + 2 step and so on."""
    log: bool = False
    """Search on a logarithmic scale."""
    choices: tuple[bool | int | float | str, ...] | None = None
    """The values to choose from."""
    ordered: bool = False
    """Neighbours among the choices are alike, as sizes in a catalogue are."""
    size: int | None = None
    """Makes the variable a list of this many values; a permutation orders 0 to size - 1."""
    only_if: str | None = None
    """A condition on other variables. Where it is false, this one rests at its first or lowest value."""
    over: tuple[str, ...] | None = None
    """Columns of the cases. The variable then has a value for each combination of theirs: a curve or a map."""
    max_slope: dict[str, float | tuple[float, float]] | None = None
    """How fast a curve or map may change, per unit of each axis: a number, or [least, most]."""
    unit: str | None = field(default=None, compare=False)
    """A label for the summary, the report and exported maps. It converts nothing."""

    def __post_init__(self) -> None:
        for key in ("low", "high", "step", "log", "choices", "ordered"):
            value = getattr(self, key)
            if value is not None and value is not False and key not in _KEYS_OF_TYPE[self.kind]:
                raise KeyMistake(f"{key} does not apply to a variable of type {self.kind}. Remove it.")
        if self.size is not None and not 1 <= self.size <= MOST_GENES:
            raise KeyMistake(f"must be from 1 to {MOST_GENES:,}, not {self.size}.", "size")
        if self.kind == "permutation" and self.size is None:
            raise KeyMistake("a permutation needs a size, such as size = 8.")
        if self.kind == "choice":
            self._check_choices()
        if self.kind in ("real", "int"):
            self._check_range()
        if self.over is not None or self.max_slope is not None:
            self._check_map()

    def _check_map(self) -> None:
        if not self.over or len(set(self.over)) < len(self.over):
            raise KeyMistake('must name distinct columns of the cases, as in over = ["rpm", "load"].', "over")
        if self.size is not None:
            raise KeyMistake("over and size exclude each other: a map has one value in each case.")
        if self.max_slope and self.kind not in ("real", "int"):
            raise KeyMistake(
                f"a variable of type {self.kind} has no slope. Give it low and high.", "max_slope"
            )
        for axis, (least, most) in self.slopes.items():
            if axis not in self.over:
                raise KeyMistake(f"is not in over. {suggest(axis, self.over)}", f"max_slope.{axis}")
            if not (least <= most and least < math.inf and most > -math.inf):
                raise KeyMistake(
                    "no map can keep this. Give a number of 0 or more, or [least, most] in that order.",
                    f"max_slope.{axis}",
                )

    @cached_property
    def slopes(self) -> dict[str, tuple[float, float]]:
        """The least and the greatest slope along each axis that has a limit."""
        given = self.max_slope or {}
        return {axis: slope if isinstance(slope, tuple) else (-slope, slope) for axis, slope in given.items()}

    def _check_choices(self) -> None:
        if not self.choices:
            raise KeyMistake('needs at least one value, such as ["a", "b"].', "choices")
        seen = set()
        for choice in self.choices:
            if isinstance(choice, float) and not math.isfinite(choice):
                raise KeyMistake(f"{choice} is not a finite number. Remove it.", "choices")
            if (identity := (isinstance(choice, bool), choice)) in seen:
                raise KeyMistake(f"{choice!r} is there twice. Remove one.", "choices")
            seen.add(identity)

    def _check_range(self) -> None:
        low, high, step = self.low, self.high, self.step
        if low is None or high is None:
            raise KeyMistake(f"needs {'low' if low is None else 'high'}, as in {{ low = 0, high = 1 }}.")
        if not math.isfinite(high - low):
            raise KeyMistake("low and high must be finite numbers.")
        if low > high:
            raise KeyMistake(f"low ({low:.15g}) is above high ({high:.15g}). Swap them.")
        if self.log and low <= 0:
            raise KeyMistake(f"log = true needs low above 0, not {low:.15g}.")
        if self.log and step is not None:
            raise KeyMistake("log and step exclude each other. Remove one, or list the values as choices.")
        if step is not None and not 0 < step <= (high - low or step) * (1 + 1e-9) < math.inf:
            raise KeyMistake(f"must be above 0 and at most high - low, not {step:.15g}.", "step")
        if step is not None and (high - low) / step > _LARGEST_WHOLE:
            raise KeyMistake("is too fine for this range. Remove it.", "step")
        if self.kind == "int":
            for key, value in (("low", low), ("high", high), ("step", step or 1)):
                if value != int(value) or abs(value) > _LARGEST_WHOLE // 2:
                    raise KeyMistake(f"must be a whole number within ±2^52, not {value:.15g}.", key)

    @cached_property
    def kind(self) -> str:
        return self.type or ("real" if self.choices is None else "choice")

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return self.low or 0.0, self.high or 0.0

    @cached_property
    def levels(self) -> int:
        """How many values one gene can take, or 0 if it is continuous."""
        low, high = self.bounds
        if self.kind in ("real", "int"):
            if self.kind == "real" and self.step is None:
                return 0 if low < high else 1
            return int((_exact(high) - _exact(low)) / _exact(self.step or 1) + Decimal("1e-9")) + 1
        return {"bool": 2, "choice": len(self.choices or ()), "permutation": self.size or 0}[self.kind]

    @cached_property
    def _decimals(self) -> int:
        exponents = (_exact(number).as_tuple().exponent for number in (self.bounds[0], self.step or 1))
        return -min(int(exponent) for exponent in exponents)

    def values(self, genes: list[float]) -> list[Any]:
        """The values of these genes, as the user would type them: 0.3, never 0.30000000000000004."""
        if not self.levels:
            return genes
        if self.kind == "bool":
            return [gene == 1 for gene in genes]
        if self.choices is not None:
            return [self.choices[int(gene)] for gene in genes]
        (low, high), step = self.bounds, self.step or 1
        if self.kind == "real":
            return [min(round(low + gene * step, self._decimals) + 0.0, high) for gene in genes]
        return [int(low + gene * step) for gene in genes]

    def gene(self, value: Any) -> float:
        """The gene of one value. Raises ValueError, saying why, if the variable cannot take it."""
        if self.kind == "bool":
            if value not in (False, True):
                raise ValueError(f"{value!r} is neither true nor false")
            return float(value)
        if self.choices is not None:
            for index, choice in enumerate(self.choices):
                if choice == value and isinstance(choice, bool) == isinstance(value, bool):
                    return float(index)
            raise ValueError(f"{value!r} is not one of {', '.join(map(str, self.choices))}")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"{value!r} is not a number")
        low, high = (0, self.levels - 1) if self.kind == "permutation" else self.bounds
        if not low <= value <= high:
            raise ValueError(f"{value!r} is outside the range {low:.15g} to {high:.15g}")
        if not self.levels:
            return value + 0.0
        position = (value - low) / (self.step or 1)
        if abs(position - round(position)) > 1e-6 + 1e-14 * position:
            raise ValueError(f"{value!r} is not {low:.15g} plus a multiple of {self.step or 1:.15g}")
        return float(round(position))


def as_choices(columns: Mapping[str, Sequence[Any]]) -> dict[str, Variable]:
    """Case columns, for code that handles any input of the simulator as a variable."""
    return {name: Variable(choices=tuple(dict.fromkeys(values))) for name, values in columns.items()}


def _exact(number: float) -> Decimal:
    return Decimal(repr(number))
