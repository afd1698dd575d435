"""What a simulator gives back: its outputs, the limits on them, and how an evaluation ended."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from steadyfront.protocols.errors import KeyMistake
from steadyfront.protocols.settings import Settings
from steadyfront.protocols.text import one_line

Outputs: TypeAlias = dict[str, Any]
Status: TypeAlias = Literal["ok", "failed", "timeout"]

STD = "_std"
"""After an output's name, it names the output's standard deviation."""
EXTRAPOLATION = "extrapolation"
"""The output by which a model says how far a design is from its data. Up to 1, the data support it."""
PREDICTED = "predicted"
"""The column that marks a table's outputs as a model's."""
CONFIDENCE, MARGIN = 0.95, 1.6448536269514722
"""The least probability at which a noisy output keeps a limit, and the same in standard deviations."""


class Outcome(NamedTuple):
    """How one simulation ended. `outputs` is None unless the status is ok."""

    status: Status
    outputs: Outputs | None = None
    error: str = ""
    seconds: float | None = None
    worker: str = ""
    raw: Outputs | None = None
    """What the simulator gave, if the simulation failed only because a formula is undefined for that."""


@dataclass(frozen=True)
class Constraint(Settings):
    """A limit on an output."""

    min: float | None = None
    """The smallest feasible value."""
    max: float | None = None
    """The largest feasible value."""
    equals: float | None = None
    """The only feasible value, give or take the tolerance."""
    tolerance: float | None = None
    """How far from `equals` is still feasible. The default is 0."""

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value is not None and not math.isfinite(value):
                raise KeyMistake(f"must be a finite number, not {value}.", key)
        if (self.min is None and self.max is None) == (self.equals is None):
            raise KeyMistake("give min, max or both, or else equals, as in { max = 180 }.")
        if self.tolerance is not None and (self.equals is None or self.tolerance < 0):
            raise KeyMistake("goes with equals, and must be 0 or more.", "tolerance")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise KeyMistake(f"min ({self.min:.15g}) is above max ({self.max:.15g}). Swap them.")

    @property
    def limits(self) -> list[tuple[float, float]]:
        """Pairs of a limit and its sign: 1 for a ceiling, -1 for a floor."""
        if self.equals is not None:
            tolerance = self.tolerance or 0
            return [(self.equals - tolerance, -1), (self.equals + tolerance, 1)]
        return [(limit, sign) for limit, sign in ((self.min, -1), (self.max, 1)) if limit is not None]

    def __str__(self) -> str:
        if self.equals is not None:
            return f"= {self.equals:g}" + (f" ± {self.tolerance:g}" if self.tolerance else "")
        return " and ".join(f"{'<=' if sign > 0 else '>='} {limit:g}" for limit, sign in self.limits)


def fault_in(outputs: object, required: Sequence[str]) -> str | None:
    """Why these outputs cannot be used, or None if they can."""
    if not isinstance(outputs, (dict, Mapping)):
        return (
            f"the evaluator returned {one_line(repr(outputs), 60)}, not a dict of outputs "
            f"with the keys {', '.join(required)}"
        )
    for name in required:
        if name not in outputs:
            returned = one_line(", ".join(map(str, outputs))) or "nothing"
            return f'the evaluator returned no "{name}" (it returned {returned})'
        value = outputs[name]
        if not isinstance(value, (float, int)):
            return f'the evaluator returned {one_line(repr(value), 60)} for "{name}", which is not a number'
        if not abs(value) <= 1.7976931348623157e308:
            return f'the evaluator returned {"NaN" if value != value else "infinity"} for "{name}"'
    return None


def mean(values: Sequence[float]) -> float:
    """The same whatever their order, and exact for equal values: those that all keep a limit still do."""
    return min(max(math.fsum(value / len(values) for value in values), min(values)), max(values))


def mean_outputs(repeats: Sequence[Outputs | None], names: Sequence[str]) -> Outputs | None:
    """The mean over the repeats that succeeded, or None if none did."""
    good = [outputs for outputs in repeats if outputs is not None]
    if len(good) < 2:
        return good[0] if good else None
    return {name: mean([outputs[name] for outputs in good]) for name in names}
