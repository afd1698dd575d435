"""Small studies with cases, and `auto` on them without workers or storage."""

import numpy as np

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.search.case_search import search_for
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.cases.table import Origin
from steadyfront.protocols.problem_tables import ProblemTables
from steadyfront.protocols.settings import validate

UNIT = {"low": 0, "high": 1}
MAP = {**UNIT, "over": ["n"]}


def problem_of(count, variables, objectives, **tables):
    cases = {"rows": [{"n": n, "share": 1 + n % 3} for n in range(count)], "weight": "share"}
    senses = objectives if isinstance(objectives, dict) else dict.fromkeys(objectives, "minimize")
    document = {"cases": cases, "variables": variables, "objectives": senses, **tables}
    return CaseProblem(validate(ProblemTables, document), Origin())


class Run:
    def __init__(self, problem, simulate, seed=1):
        self.problem, self._simulate, self.results = problem, simulate, {}
        self.algorithm = create_algorithm({}, problem, seed)
        self.search = search_for(self.algorithm)
        # The front in passing takes time, and no test here looks at it.
        self.search._next_refresh = np.inf

    def spend(self, evaluations, in_flight=1):
        clock = np.random.default_rng(0)
        for result in virtual_run(
            self.search, self._simulate, evaluations, in_flight, lambda _: clock.random()
        ):
            self.results[result.id] = result
        return self

    def front(self):
        """The genes and the objectives of its designs, each checked to be whole and feasible."""
        cells = [[self.results[id] for id in design] for design in self.algorithm.designs(300)]
        genes, are_whole = self.problem.designs_of(np.array([[cell.genes for cell in row] for row in cells]))
        assessment = self.problem.assess(
            genes, np.array([[cell.objectives for cell in row] for row in cells])
        )
        assert are_whole.all() and not assessment.violations.any()
        return genes, assessment.objectives

    def best(self):
        return self.front()[1].min()
