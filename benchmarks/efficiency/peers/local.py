"""Solvers for one objective, on the unit cube. Each starts near the centre, and again at random once it stops."""

import numpy as np
from scipy.optimize import least_squares, minimize


def starts(case, recorder, seed):
    """Only the first seed starts at the centre, or the seeds of a deterministic solver would all be alike."""
    rng, size = np.random.default_rng(seed), len(case.low)
    yield np.full(size, 0.5) if seed == 1 else rng.uniform(0.3, 0.7, size)
    while not recorder.done:
        yield rng.random(size)


def design(case, unit):
    return case.low + np.clip(unit, 0, 1) * (case.high - case.low)


def run_cobyqa(case, recorder, seed):
    for start in starts(case, recorder, seed):
        options = {"maxfev": recorder.left, "initial_tr_radius": 0.2, "final_tr_radius": 1e-9}
        bounds = [(0, 1)] * len(start)
        minimize(
            lambda x: recorder(design(case, x))[0], start, method="COBYQA", bounds=bounds, options=options
        )


def run_cma(case, recorder, seed):
    import cma

    for start in starts(case, recorder, seed):
        strategy = cma.CMAEvolutionStrategy(start, 0.2, {"bounds": [0, 1], "seed": seed, "verbose": -9})
        while not recorder.done and not strategy.stop():
            units = strategy.ask()
            strategy.tell(units, [recorder(design(case, unit))[0] for unit in units])


def run_least_squares(case, recorder, seed):
    """The evaluations of its finite differences count, as they would with a simulator."""

    def residuals(unit):
        recorder(design(case, unit))
        return case.curve(design(case, unit)) - case.measured

    for start in starts(case, recorder, seed):
        least_squares(residuals, start, bounds=(0, 1), ftol=1e-4, max_nfev=50)
