"""`auto` for a study with cases: plans whole designs on models, and simulates the cells that they lack."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from steadyfront.algorithms.auto_cases.appraisal import Appraiser
from steadyfront.algorithms.auto_cases.assembly import Assembly
from steadyfront.algorithms.auto_cases.breeding import Breeder
from steadyfront.algorithms.auto_cases.cells import MISSING, Cells, Key, cell_key
from steadyfront.algorithms.auto_cases.drafting import Drafter
from steadyfront.algorithms.auto_cases.gathering import discover
from steadyfront.algorithms.auto_cases.plan import Agenda, Plan
from steadyfront.algorithms.auto_cases.proposing import Proposer
from steadyfront.algorithms.auto_cases.reviewing import Reviewer
from steadyfront.algorithms.auto_cases.terms import Terms
from steadyfront.algorithms.auto_cases.ties import Ties
from steadyfront.algorithms.base import Options, Snapshot
from steadyfront.algorithms.base_cases import CaseAlgorithm, ExpectsDesigns
from steadyfront.models.threads import one_thread
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.results import NO_ID, Candidate, Result, SimulationIds
from steadyfront.protocols.space import Floats, Ints

TARGETS = 16
"""For how many targets cells are mixed before each new design."""
SECONDS_A_CELL = 0.02
"""Roughly what a cell costs to plan on the models."""
# However quick the simulator, so many cells, or so many for each case, are all planned on the models.
FIRST_CELLS, FIRST_CELLS_A_CASE = 1500, 60
# With this many cells out, the next design is planned bit by bit while the last one's are handed out.
_BUSY = 4
# So many of the latest adopted designs may have been under way, however little they have.
_LATEST = 8


class AutoCases(CaseAlgorithm[Options], ExpectsDesigns):
    """The default: models the simulator across the cases, and puts designs together from their simulations."""

    later_import = "steadyfront.models.across_cases"

    def __init__(self, problem: CaseProblem, options: Options, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self._ties, terms = Ties(self.cases), Terms(problem)
        self._cells = Cells(self.cases, terms)
        self._assembly = Assembly(self._cells, self._ties, terms)
        self._drafter = Drafter(problem, self._assembly, rng)
        self._appraiser = Appraiser(self._drafter, rng)
        self._proposer, self._reviewer = Proposer(self._appraiser, rng), Reviewer(self._appraiser, rng)
        self._breeder = Breeder(self._drafter, rng)
        self._agenda = Agenda(self._ties)
        self._adopted_cells: list[int] = []
        self._adopted_designs: list[Ints] = []
        self._expected: set[Key] = set()
        self._unfinished: list[Ints] = []
        self._resumed: deque[Plan] = deque()
        self._pace: float | None = None
        self._owed_to_breeding = 0.0
        self._fruitless = self._pieces = self._usual_pieces = 0
        self._work = self._think()

    def ask(self, count: int) -> list[Candidate]:
        agenda, candidates = self._agenda, []
        for _ in range(count):
            if len(agenda.out) >= _BUSY and 0 < len(agenda.queue) <= self.cases.count:
                self._think_ahead(max(self._usual_pieces - self._pieces, 0) // len(agenda.queue) + 1)
            while not agenda.queue:
                self._think_ahead(1)
            genes, plan = agenda.queue.popleft()
            candidates.append(candidate := self.candidate(genes))
            agenda.out[candidate.number] = plan
        return candidates

    def tell(self, result: Result) -> None:
        self._agenda.come_back(result.candidate)
        known = len(self._cells)
        if result.id != NO_ID:
            self._cells.add(result)
        self._fruitless = 0 if len(self._cells) > known else self._fruitless + 1

    def adopt(self, results: Sequence[Result]) -> None:
        known = len(self._cells)
        for result in results:
            self._cells.add(result)
            self._expected.discard(cell_key(int(result.genes[0]), result.genes[1:]))
        self._adopted_cells += range(known, len(self._cells))

    def adopt_designs(self, designs: Sequence[SimulationIds]) -> None:
        rows = [[self._cells.row_of_id.get(id, MISSING) for id in design] for design in designs]
        self._adopted_designs += list(np.array(rows, dtype=np.intp))

    def expect(self, designs: Floats) -> None:
        self._expected = {cell_key(int(genes[0]), genes[1:]) for genes in designs}

    def pace(self, seconds: float) -> None:
        self._pace = seconds

    def designs(self, most: int) -> list[SimulationIds]:
        assembly = self._assembly.fork()
        self._collect(assembly, self._agenda.plans)
        with self._one_thread():
            deque(assembly.improve(np.random.default_rng(len(self._cells)), most // 6), maxlen=0)
        return list(map(tuple, assembly.cells.ids[assembly.sample(most)].tolist()))

    def snapshot(self) -> Snapshot:
        return {"population": [], "archive": np.unique(self._cells.ids[self._assembly.rows]).tolist()}

    def choice(self) -> str:
        if self._modelled_share() < 0.5:
            return "auto chose to mix the cases' simulations, mostly without models: they would cost too much"
        return "auto chose Gaussian-process models that learn across the cases"

    def _think_ahead(self, pieces: int) -> None:
        queued = len(self._agenda.queue)
        for _ in range(pieces):
            with self._one_thread():
                next(self._work)
            self._pieces += 1
            if len(self._agenda.queue) > queued:
                self._usual_pieces, self._pieces = max(self._pieces, self._usual_pieces * 3 // 4), 0
                return

    def _one_thread(self) -> AbstractContextManager[object]:
        """The first designs need no linear algebra, and must not wait for SciPy to load."""
        return one_thread() if len(self._cells) else nullcontext()

    def _think(self) -> Iterator[None]:
        """All the thinking, in pieces. It alone changes the arrays, so they hold still between its pauses."""
        while True:
            self._cells.catch_up()
            returned = self._agenda.returned
            self._unfinished += self._collect(self._assembly, returned)
            self._adopted_cells, self._adopted_designs = [], []
            if not self._has_opened():
                self._open()
            elif self._owed_to_breeding > 0:
                yield from self._breed(returned)
            else:
                yield from self._model(returned)
            yield

    def _collect(self, assembly: Assembly, plans: list[Plan]) -> list[Ints]:
        """Hand whole designs to the assembly. Returns the adopted ones that have gaps, the latest first."""
        cells, every_case = assembly.cells, np.arange(self.cases.count)
        found = discover(cells, self._ties, self._adopted_cells, self._adopted_designs)
        planned = [cells.rows(every_case, plan.genes[self._ties.index]) for plan in plans]
        if designs := [*self._adopted_designs, *found[::-1], *planned]:
            assembly.submit(np.array(designs))
        # A gap that a simulation in flight may fill is left to it.
        unawaited = ~np.isin(every_case, [case for case, _ in self._expected])
        gaps = [np.mean((rows == MISSING) & unawaited) for rows in found]
        return [rows for age, rows in enumerate(found) if 0 < gaps[age] <= (1 if age < _LATEST else 0.5)]

    def _has_opened(self) -> bool:
        """Whether there are enough cells for models. Those that are out count for part of them."""
        return self._scouts_lacking() <= 0 and int(self._cells.ran.sum()) >= self._breeder.opening // 4

    def _scouts_lacking(self) -> int:
        wanted = min(self._breeder.opening, self.problem.simulated.space.size // 2)
        return (
            int(wanted)
            - len(self._cells)
            - len(self._expected)
            - len(self._agenda.out)
            - len(self._agenda.queue)
        )

    def _open(self) -> None:
        """A whole design first, so that the run soon has one to show; then cells from all over."""
        if not (self.asked or len(self._cells) or self._expected):
            self._start(self._breeder.first())
        elif self._scouts_lacking() > 0 and self._fruitless < self._breeder.opening:
            for case, setting in zip(*self._breeder.scouts(self._scouts_lacking()), strict=True):
                self._agenda.add_cell(case, setting)
        elif self._fruitless < self._breeder.opening:
            self._agenda.add_cell(*next(zip(*self._breeder.scouts(1), strict=True)))
        else:
            self._agenda.plans = [plan for plan in self._agenda.plans if plan.out]
            self._start(self._breeder.random(self._fruitless))

    def _model(self, returned: list[Plan]) -> Iterator[None]:
        """Go on with the designs that have begun, or else begin one."""
        reviewer, agenda, queued = self._reviewer, self._agenda, len(self._agenda.queue)
        doubtful = [plan for plan in returned if not (plan.is_probe or self._is_finished(plan))]
        agenda.plans = [plan for plan in agenda.plans if plan not in returned or plan in doubtful]
        yield from self._appraiser.learn(eagerly=any(map(self._has_bad_cell, doubtful)))
        if self._unfinished:
            self._resumed, self._unfinished = deque(reviewer.resume(self._unfinished)), []
        for plan in doubtful:
            if (yield from reviewer.review(plan, agenda.plans)):
                agenda.send(plan)
            else:
                agenda.plans.remove(plan)
        if len(agenda.queue) > queued:
            return
        if overdue := agenda.overdue():
            agenda.send(overdue)
            return
        if self._resumed:
            if (yield from reviewer.review(plan := self._resumed.popleft(), agenda.plans, is_resumed=True)):
                agenda.send(plan)
            return
        yield from self._assembly.improve(self.rng, TARGETS)
        yield from self._appraiser.learn()
        if proposal := (yield from self._proposer.propose(agenda.plans)):
            self._owed_to_breeding += len(proposal.waiting) * (1 / self._modelled_share() - 1)
            agenda.send(proposal)
        if not proposal or self._fruitless > self.cases.count:
            self._owed_to_breeding += max(self.cases.count, len(self._cells) // 30, self._fruitless)

    def _breed(self, returned: list[Plan]) -> Iterator[None]:
        self._agenda.plans = [plan for plan in self._agenda.plans if plan not in returned or plan.waiting]
        if not self._fruitless:
            yield from self._assembly.improve(self.rng, TARGETS)
        # Between two batches the arrays are copied, which must stay cheap beside the batch.
        end = max(self._owed_to_breeding - max(len(self._cells) // 30, 1), 0)
        while self._owed_to_breeding > end:
            self._owed_to_breeding -= self._start(self._breeder.offspring(self._fruitless))

    def _is_finished(self, plan: Plan) -> bool:
        return bool(self._cells.are_sound(self._drafter.rows(plan.genes)).all())

    def _has_bad_cell(self, plan: Plan) -> bool:
        rows = self._drafter.rows(plan.genes)
        return not self._cells.are_sound(rows[rows != MISSING]).all()

    def _start(self, plan: Plan) -> int:
        self._agenda.send(plan)
        return plan.sent

    def _modelled_share(self) -> float:
        """The share of the cells that models can be afforded for. Costs are estimated, so that a run replays."""
        first = max(FIRST_CELLS, FIRST_CELLS_A_CASE * self.cases.count)
        share = (first / max(len(self._cells), 1)) ** 3
        return float(np.clip(max(share, (self._pace or 0) / (2 * SECONDS_A_CELL)), 0.01, 1))
