"""The designs whose cells are being simulated, and the queue of those cells."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from steadyfront.algorithms.auto_cases.ties import Ties
from steadyfront.protocols.space import Floats

# The first stage of a race has one case, and one more for every so many.
_CASES_A_STARTER = 30


@dataclass(eq=False)
class Plan:
    genes: Floats
    target: Floats | None = None
    """Where on the front it aims, in the objectives' units. None if no model chose it."""
    is_raced: bool = False
    """Its cells go in stages, each as large as all before it, and it may be dropped after any."""
    is_probe: bool = False
    """Some of its cells are simulated for the models' sake, and it is never finished."""
    expected: Floats | None = None
    """Its objectives as forecast, if it is forecast to be feasible."""
    promise: float = 0.0
    """What it was forecast to add to the front, for each cell that it lacked."""
    waiting: list[int] = field(default_factory=list)
    """The cases to simulate once it has passed its next review, the most telling first."""
    out: int = 0
    """How many of its cells are queued or being simulated."""
    sent: int = 0
    repairs: int = 0


class Agenda:
    def __init__(self, ties: Ties) -> None:
        self._ties = ties
        self.plans: list[Plan] = []
        self.queue: deque[tuple[Floats, Plan | None]] = deque()
        """The genes of each simulation to ask for, and the design that needs it."""
        self.out: dict[int, Plan | None] = {}
        """By candidate."""

    @property
    def returned(self) -> list[Plan]:
        return [plan for plan in self.plans if not plan.out]

    def add_cell(self, case: int, setting: Floats, plan: Plan | None = None) -> None:
        self.queue.append((np.concatenate([[case], setting]), plan))

    def send(self, plan: Plan) -> None:
        """Queue a design's next cells."""
        index, count = self._ties.index, len(plan.waiting)
        if plan.is_raced and (plan.sent <= len(index) // 4 or not plan.repairs):
            count = max(plan.sent, 1 + len(index) // _CASES_A_STARTER)
        stage, plan.waiting = plan.waiting[:count], plan.waiting[count:]
        plan.out += len(stage)
        plan.sent += len(stage)
        for case in stage:
            self.add_cell(case, plan.genes[index[case]], plan)
        if plan not in self.plans:
            self.plans.append(plan)

    def come_back(self, candidate: int) -> None:
        if plan := self.out.pop(candidate):
            plan.out -= 1

    def overdue(self) -> Plan | None:
        """The oldest race, if so many are open that few would end soon."""
        racing = [plan for plan in self.plans if plan.waiting]
        held_back = sum(len(plan.waiting) for plan in racing)
        return racing[0] if held_back > max(len(self._ties.index), 3 * len(self.out)) else None
