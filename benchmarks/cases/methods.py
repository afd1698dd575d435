"""The three ways to calibrate. Each gives a front of fully simulated, feasible designs at each budget."""

import time

import numpy as np

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.orchestrator.search.case_search import search_for
from steadyfront.orchestrator.search.virtual import virtual_run
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.problem import Problem

# Where cases are tied, point-by-point keeps this share of its simulations to run its smoothed maps.
VERIFYING = 0.4
_MOST_COMBINED = 3000


class Timed:
    """A study's simulator, and the processor time spent in it."""

    def __init__(self, study):
        self._study, self.seconds = study, 0.0

    def __call__(self, inputs):
        started = time.process_time()
        try:
            return self._study(inputs)
        finally:
            self.seconds += time.process_time() - started


def results_of(problem, simulate, seed, budget, in_flight=1):
    search, clock = search_for(create_algorithm({}, problem, seed)), np.random.default_rng(seed)
    return search, virtual_run(search, simulate, budget, in_flight, lambda _: clock.lognormal(0, 0.3))


def front_of(problem, genes, values):
    if not len(genes):
        return np.empty((0, 2))
    assessment = problem.assess(np.array(genes), np.array(values))
    points = assessment.objectives[assessment.violations == 0]
    return points[is_nondominated(points)]


def simulated(problem, simulate, simulations):
    """The outputs that totals need, with NaN for a failure."""
    values = np.full((len(simulations), len(problem.totals.outputs)), np.nan)
    for row, genes in zip(values, simulations, strict=True):
        try:
            outputs = simulate(problem.simulated.inputs(genes))
        except RuntimeError:
            continue
        row[:] = [outputs[name] for name in problem.totals.outputs]
    return values


def with_cases(study, simulate, seed, budgets, in_flight=1):
    """`auto`, told of the cases."""
    problem, known = study.problem, {}
    search, results = results_of(problem, simulate, seed, budgets[-1] * problem.cases.count, in_flight)
    for result in results:
        known[result.id] = result
        if len(known) / problem.cases.count in budgets:
            designs = search.algorithm.designs(1000)
            cells = np.array([[known[id].genes for id in design] for design in designs])
            genes, are_whole = problem.designs_of(cells) if designs else ([], np.ones(0))
            assert are_whole.all()
            yield front_of(problem, genes, [[known[id].objectives for id in design] for design in designs])


def loop(study, simulate, seed, budgets):
    """`auto` on the whole design, with the cases hidden in the simulator, which also smooths the maps."""
    problem, genes, values = study.problem, [], []
    space, names = problem.space, list(problem.objectives)
    variables = {
        name: {
            key: getattr(variable, key)
            for key in ("low", "high", "step", "size")
            if getattr(variable, key) is not None
        }
        for name, variable in space.variables.items()
    }
    limits = {f"excess{place}": {"max": 0} for place in range(len(problem.limits))}
    whole = Problem.of(variables=variables, objectives=problem.objectives, constraints=limits)

    def run_all(design):
        genes.append(problem.canonical(space.encode(design)))
        values.append(simulated(problem, simulate, problem.simulations_of(genes[-1])))
        assessment = problem.assess(genes[-1][None], values[-1][None])
        return dict(
            zip(
                [*names, *limits], np.r_[assessment.objectives[0], assessment.excess[0]].tolist(), strict=True
            )
        )

    for _ in results_of(whole, run_all, seed, budgets[-1])[1]:
        pass
    return [front_of(problem, genes[:budget], values[:budget]) for budget in budgets]


def point_by_point(study, simulate, seed, budgets):
    """`auto` at each case alone. Shared values beside maps are held at the middle of their range."""
    problem, tables = study.problem, study.tables
    cases, has_maps = problem.cases, bool(problem.cases.cells)
    middle = cases.space.decode(cases.space.from_unit(np.full(cases.space.length, 0.5)))
    free = {
        name: variable for name, variable in tables["variables"].items() if "over" in variable or not has_maps
    }
    alone = Problem.of(
        variables={
            name: {"low": variable["low"], "high": variable["high"]} for name, variable in free.items()
        },
        objectives=dict.fromkeys(study.outputs, "minimize"),
        constraints={
            name: limit
            for name, limit in tables["constraints"].items()
            if name not in tables.get("totals", ())
        },
    )
    is_tied = bool(cases.slopes) or not has_maps
    shares = [round(budget * (1 - VERIFYING * is_tied)) for budget in budgets]
    logs = [[] for _ in cases.rows]
    for case, log in enumerate(logs):

        def run_one(setting, case=case, log=log):
            genes = np.r_[case, cases.space.encode(middle | setting)]
            log.append([genes, simulated(problem, simulate, [genes])[0]])
            return dict(zip(problem.totals.outputs, log[-1][1].tolist(), strict=True))

        for row, result in enumerate(results_of(alone, run_one, [seed, case], shares[-1])[1]):
            log[row].append(result.objectives if result.feasible else np.full(2, np.inf))
    for budget, share in zip(budgets, shares, strict=True):
        cells, values, points = (
            np.array([[entry[part] for entry in log[:share]] for log in logs]) for part in range(3)
        )
        picks, every_case = combined(points * cases.weights[:, None, None]), np.arange(cases.count)
        settings, values = cells[every_case, picks, 1:], values[every_case, picks]
        if is_tied and len(picks):
            settings = settings[np.linspace(0, len(picks) - 1, budget - share).astype(int)]
            if not has_maps:
                # Each design is the best of one case, and the cases take turns.
                turns = np.arange(len(settings))
                settings = settings[turns, turns % cases.count][:, None].repeat(cases.count, axis=1)
            cells = np.array([problem.simulations_of(genes) for genes in cases.design_of(settings)])
            settings, values = cells[..., 1:], [simulated(problem, simulate, design) for design in cells]
        yield front_of(problem, cases.design_of(settings), values)


def combined(points):
    """Design × case: every nondominated way to add up one point of each case, in order along the front."""
    sums, picks = np.zeros((1, 2)), np.empty((1, 0), dtype=int)
    for options in points:
        rows = np.flatnonzero(is_nondominated(np.minimum(options, 1e300)) & np.isfinite(options[:, 0]))
        sums = (sums[:, None] + options[rows]).reshape(-1, 2)
        picks = np.column_stack([picks.repeat(len(rows), axis=0), np.tile(rows, len(picks))])
        kept = np.flatnonzero(is_nondominated(sums))
        kept = kept[sums[kept, 0].argsort()]
        kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), _MOST_COMBINED)).astype(int)]
        sums, picks = sums[kept], picks[kept]
    return picks
