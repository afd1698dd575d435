"""Standard problems with several objectives. Formulas come from pygmo and pymoo wherever those have them."""

from dataclasses import replace

import numpy as np
import pygmo
from pymoo.problems import get_problem
from pymoo.problems.single.knapsack import create_random_knapsack_problem

from problems.case import Case


def from_pygmo(formula, ideal, nadir):
    problem = pygmo.problem(formula)
    low, high = problem.get_bounds()
    return Case(("real",) * len(low), low, high, problem.get_nobj(), problem.fitness, extent=(ideal, nadir))


def from_pymoo(name, *arguments):
    problem = get_problem(name, *arguments)

    def evaluate(x):
        out = {}
        problem._evaluate(x[None], out)  # the public wrapper costs more than most formulas
        return np.concatenate([np.ravel(out["F"]), np.ravel(out.get("G", []))])

    low, high = np.array(problem.xl, float), np.array(problem.xu, float)
    return Case(("real",) * problem.n_var, low, high, problem.n_obj, evaluate, problem.n_ieq_constr)


def zdt(number, size):
    extents = {3: ((0, -0.773), (0.852, 1)), 6: ((0.281, 0), (1, 0.921))}
    return from_pygmo(pygmo.zdt(number, size), *extents.get(number, (0, 1)))


def dtlz(number, size, objectives):
    extents = {1: (0, 0.5), 5: (0, (0.707, 0.707, 1)), 7: ((0, 0, 2.614), (0.86, 0.86, 6))}
    return from_pygmo(pygmo.dtlz(number, size, objectives), *extents.get(number, (0, 1)))


def wfg(number, size, objectives):
    formula = pygmo.wfg(number, size, objectives, max(4, 2 * (objectives - 1)))
    return from_pygmo(formula, 0, 2.0 * np.arange(1, objectives + 1))


def moved(case, optimum, rotate=False):
    """Move the optimum of the distance variables (at `optimum` of their range) to a random inner point."""
    first = case.objectives - 1
    size = len(case.low) - first
    rng = np.random.default_rng(size)
    centre = rng.uniform(0.15, 0.4, size)
    centre = np.where(rng.random(size) < 0.5, centre, 1 - centre)
    rotation = np.linalg.qr(rng.normal(size=(size, size)))[0] if rotate else np.eye(size)
    # A rotated sphere is still a sphere, so the rotated axes are also stretched unequally.
    stretch = np.geomspace(0.4, 1.6, size) if rotate else 1.0
    span = case.high - case.low

    def evaluate(x):
        unit = (x - case.low) / span
        offset = stretch * (rotation @ (unit[first:] - centre))
        unit[first:] = np.clip(np.abs(offset) if optimum == 0 else optimum + offset, 0, 1)
        return case.evaluate(case.low + unit * span)

    return replace(case, evaluate=evaluate)


def failing(case):
    """Fail in a slanted half-space that passes close to the front and cuts off one of its ends."""

    def evaluate(x):
        return None if x[0] + 0.5 * x[2] + 0.5 * x[3] - 0.3 * x[4] > 1.0 else case.evaluate(x)

    return replace(case, evaluate=evaluate)


def mixed(case, integers, choices):
    """Make the last variables 6-way choices in shuffled order, and those before them integers."""
    size = len(case.low)
    reals = size - integers - choices
    rng = np.random.default_rng(size)
    levels = np.array([rng.permutation(6) / 5 for _ in range(choices)])

    def evaluate(x):
        chosen = levels[np.arange(choices), x[-choices:].astype(int)]
        return case.evaluate(np.concatenate([x[:reals], x[reals:-choices] / 20, chosen]))

    kinds = ("real",) * reals + ("int",) * integers + ("choice",) * choices
    high = np.array([1.0] * reals + [20] * integers + [5] * choices)
    return replace(case, kinds=kinds, high=high, evaluate=evaluate, extent=None)


def discrete(kind, size, evaluate, constraints=0):
    high = np.full(size, size - 1.0 if kind == "permutation" else 1.0)
    return Case((kind,) * size, np.zeros(size), high, 2, evaluate, constraints)


def knapsack(size):
    first, second = (create_random_knapsack_problem(size, seed=seed) for seed in (1, 2))
    rows = np.array([-first.P, -second.P, first.W, second.W], float)
    limits = np.array([0, 0, first.W.sum() / 2, second.W.sum() / 2])
    return discrete("bool", size, lambda x: rows @ x - limits, constraints=2)


def maxcut(size):
    rng = np.random.default_rng(size)
    weights = np.triu(rng.integers(1, 10, (2, size, size)) * (rng.random((2, size, size)) < 0.15), 1)
    return discrete("bool", size, lambda x: -1.0 * (weights * (x[:, None] != x)).sum(axis=(1, 2)))


def zdt5(groups):
    problem = pygmo.problem(pygmo.zdt(5, groups + 1))
    return discrete("bool", problem.get_nx(), problem.fitness)


def salesman(size):
    cities = np.random.default_rng(size).random((2, size, 2))
    distances = np.linalg.norm(cities[:, :, None] - cities[:, None], axis=3)

    def evaluate(x):
        tour = x.astype(int)
        return distances[:, tour, np.roll(tour, 1)].sum(axis=1)

    return discrete("permutation", size, evaluate)


def flowshop(size, machines=5):
    """Makespan against total tardiness."""
    rng = np.random.default_rng(size)
    times = rng.integers(1, 100, (size, machines)).tolist()
    due = rng.uniform(200, 60 * size, size).tolist()

    def evaluate(x):
        free, tardiness = [0] * machines, 0.0
        for job in x.astype(int).tolist():
            done = 0
            for machine, time in enumerate(times[job]):
                done = free[machine] = max(done, free[machine]) + time
            tardiness += max(0.0, done - due[job])
        return np.array([free[-1], tardiness])

    return discrete("permutation", size, evaluate)


def stepped_carside():
    """The car side-impact problem with three of its sheets in ten stock gauges."""
    case = from_pymoo("carside")
    stock = np.arange(7) % 3 == 0

    def evaluate(x):
        return case.evaluate(np.where(stock, case.low + x / 9 * (case.high - case.low), x))

    kinds = tuple("int" if is_stock else "real" for is_stock in stock)
    low, high = np.where(stock, 0, case.low), np.where(stock, 9, case.high)
    return replace(case, kinds=kinds, low=low, high=high, evaluate=evaluate)


TUNING = {
    "zdt1": lambda: zdt(1, 30),
    "zdt1-rotated": lambda: moved(zdt(1, 10), 0, rotate=True),
    "zdt3": lambda: zdt(3, 20),
    "zdt4-shifted": lambda: moved(zdt(4, 10), 0.5),
    "dtlz2-shifted": lambda: moved(dtlz(2, 12, 3), 0.5),
    "dtlz2-50-shifted": lambda: moved(dtlz(2, 50, 2), 0.5),
    "dtlz2-5-rotated": lambda: moved(dtlz(2, 14, 5), 0.5, rotate=True),
    "dtlz2-failing": lambda: failing(moved(dtlz(2, 8, 2), 0.5)),
    "wfg2": lambda: wfg(2, 10, 2),
    "wfg4": lambda: wfg(4, 12, 3),
    "wfg9": lambda: wfg(9, 10, 2),
    "uf1": lambda: from_pygmo(pygmo.cec2009(1, False, 10), 0, 1),
    "kursawe": lambda: from_pymoo("kursawe"),
    "osy": lambda: from_pymoo("osy"),
    "tnk": lambda: from_pymoo("tnk"),
    "mw3": lambda: replace(from_pymoo("mw3"), extent=(0, 1)),
    "zdt2-mixed": lambda: mixed(moved(zdt(2, 12), 0), integers=4, choices=4),
    "knapsack": lambda: knapsack(50),
    "maxcut": lambda: maxcut(40),
    "salesman": lambda: salesman(15),
}
SET_ASIDE = {
    "zdt2-shifted": lambda: moved(zdt(2, 20), 0),
    "zdt6": lambda: zdt(6, 10),
    "dtlz1-shifted": lambda: moved(dtlz(1, 7, 3), 0.5),
    "dtlz7": lambda: dtlz(7, 22, 3),
    "wfg6": lambda: wfg(6, 10, 2),
    "wfg7": lambda: wfg(7, 12, 4),
    "welded-beam": lambda: from_pymoo("welded_beam"),
    "carside-mixed": stepped_carside,
    "zdt5": lambda: zdt5(4),
    "flowshop": lambda: flowshop(20),
}
