"""What passes between an algorithm and whoever drives it."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from steadyfront.protocols.space import Floats

NO_ID = 0
"""The `id` of a design that broke a rule, and so was never simulated."""
UNASKED = -1
"""The `candidate` of an adopted result."""

Step: TypeAlias = int | float
"""One call to an algorithm: a positive integer tells that design, a negative one asks, and a float is a pace."""


class Design(NamedTuple):
    """A design to simulate or, with cases, one case of it. Its repeats are numbered from `id` upwards."""

    id: int
    genes: Floats


SimulationIds: TypeAlias = tuple[int, ...]
"""One for each case. With repeats, each is the first id of its setting."""


class WholeDesign(NamedTuple):
    """In a study with cases: a design, as the simulations that it is made of."""

    id: int
    simulations: SimulationIds


@dataclass(slots=True, eq=False)
class Candidate:
    """A design that an algorithm wants evaluated. Nobody may change its genes afterwards."""

    number: int
    """The algorithm's own label, which comes back as `Result.candidate`."""
    genes: Floats
    again: bool = False
    """Measure it even if it has been measured before. Its result then has an id of its own."""


@dataclass(slots=True, eq=False)
class Result:
    """What is known of a design. Asking for one design twice gives two results with one `id`."""

    candidate: int
    id: int
    genes: Floats
    objectives: Floats | None
    """All minimised. None after a failure or a broken rule."""
    violation: float
    """0 if feasible, infinite after a failure, else how far the constraints or rules are broken."""
    constraints: Floats | None = None
    """The relative excess over each limit, negative where it is kept. None without limits or objectives."""

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def failed(self) -> bool:
        return self.violation == math.inf
