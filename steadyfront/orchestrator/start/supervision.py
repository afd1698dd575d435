"""Teaches a supervisor what the stored results say of designs and machines."""

from collections import Counter, defaultdict

import numpy as np

from steadyfront.orchestrator.scheduling.failure_rates import kind_of
from steadyfront.orchestrator.scheduling.health import KNOWN_GOOD, Health
from steadyfront.orchestrator.scheduling.state import Failure
from steadyfront.orchestrator.scheduling.supervisor import Supervisor
from steadyfront.orchestrator.search.simulations import Simulations
from steadyfront.protocols.results import Design
from steadyfront.protocols.study import Study
from steadyfront.storage.reader import StoredRun


def restore_supervisor(study: Study, stored: StoredRun, simulations: Simulations) -> Supervisor:
    health = Health(min(study.tables.run.budget or 0, study.problem.simulated.space.size))
    results, rows = stored.results, stored.design_rows
    # What a warm start brought, or another evaluator gave, says nothing of this one.
    successes, failures = (part.tolist() for part in stored.own_results)
    cases = np.array([simulations.case_of(Design(0, genes)) for genes in stored.genes], dtype=int)[rows]

    def simulation(row: int) -> Design:
        return Design(int(results.ids[row]), stored.genes[rows[row]].copy())

    def failure(row: int) -> Failure:
        return Failure(simulation(row), int(cases[row]), kind_of(results.errors[row]), is_held=False)

    for case, count in Counter(cases[successes].tolist()).items():
        health.rates.add_success(case, count)
    health.known_good.extend((results.seconds[row], simulation(row)) for row in successes[-KNOWN_GOOD:])
    last_success = {results.workers[row]: row for row in successes}
    streaks = defaultdict(list)
    for row in failures:
        if row > last_success.get(results.workers[row], -1):
            streaks[results.workers[row]].append(failure(row))
        else:
            health.rates.add_failure(int(cases[row]), kind_of(results.errors[row]))
    for streak in streaks.values():
        health.reopen(streak)
    return Supervisor(health, stored.facts.get("health", {}), simulations.job, simulations.case_of)
