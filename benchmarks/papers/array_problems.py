"""The dearest of the built-in problems again, for a whole brood at once. Each is checked against the original."""

import numpy as np


def objectives_of(benchmark, problem):
    """A function from a list of designs to their objectives, all minimised."""
    decode, signed = problem.space.decode, list(zip(problem.objectives, problem.signs.tolist(), strict=True))

    def one_by_one(designs):
        outputs = [benchmark.evaluate(decode(genes)) for genes in designs]
        return [np.array([sign * each[name] for name, sign in signed]) for each in outputs]

    formula = {"Sph": _sph, "Qv": _qv, "Kur": _kur, "Knapsack": _knapsack}.get(type(benchmark).__name__)
    if formula is None:
        return one_by_one
    at_once = formula(benchmark)
    sample = problem.space.sample(np.random.default_rng(0), 100)
    for designs in (sample, sample / 500) if problem.space.real.all() else (sample,):
        np.testing.assert_allclose(at_once(designs), one_by_one(designs), rtol=1e-9, atol=1e-12)
    return lambda designs: at_once(np.array(designs)) if len(designs) > 1 else one_by_one(designs)


def _sph(benchmark):
    return lambda x: (x**2).sum(axis=1, keepdims=True) - 2 * x[:, : benchmark.objectives] + 1


def _qv(benchmark):
    def objectives(x):
        shifted = x[:, None] - np.array([[0], [1.5]])
        return (shifted**2 - 10 * np.cos(2 * np.pi * shifted) + 10).mean(axis=2) ** 0.25

    return objectives


def _kur(benchmark):
    def objectives(x):
        first = -10 * np.exp(-0.2 * np.hypot(x[:, :-1], x[:, 1:]))
        sines = np.sin(x)
        return np.column_stack(
            [first.sum(axis=1), (np.abs(x) ** 0.8 + 5 * sines * sines * sines).sum(axis=1)]
        )

    return objectives


def _knapsack(benchmark):
    capacities, weights, profits = benchmark.instance
    worst_first = np.argsort(-(profits / weights).max(axis=0), kind="stable")[::-1]

    def objectives(x):
        excess, rows = x @ weights.T - capacities, np.arange(len(x))
        totals = x @ profits.T
        # The repair seldom goes far, so the items are dropped a few dozen at a time.
        for items in np.array_split(worst_first, 8):
            rows = rows[(excess[rows] > 0).any(axis=1)]
            chosen = x[rows[:, None], items]
            loads = chosen[:, None] * weights[:, items]
            dropped = chosen * (loads.cumsum(axis=2) - loads < excess[rows, :, None]).any(axis=1)
            excess[rows] -= dropped @ weights[:, items].T
            totals[rows] -= dropped @ profits[:, items].T
        return -totals

    return objectives
