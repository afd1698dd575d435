"""Evolutionary peers, each with its library's defaults and its library's operators for the kind of variable."""

import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling

PENALTY = 1e6


def relaxed_bounds(case):
    """Bounds within which rounding gives every whole value an equal share."""
    margin = np.where(np.array(case.kinds) == "real", 0, 0.499)
    return case.low - margin, case.high + margin


def rounded(case, x):
    if case.kinds[0] == "permutation":
        return np.argsort(np.argsort(x)).astype(float)
    return np.where(np.array(case.kinds) == "real", x, np.round(x))


class PymooProblem(Problem):
    def __init__(self, case, recorder):
        low, high = relaxed_bounds(case)
        # One more constraint says whether the evaluation failed.
        super().__init__(len(low), case.objectives, case.constraints + 1, xl=low, xu=high)
        self.case, self.recorder = case, recorder

    def _evaluate(self, designs, out):
        ys = [self.recorder(rounded(self.case, x.astype(float))) for x in designs]
        failure = np.full(self.n_obj + self.n_ieq_constr, PENALTY)
        table = np.array([failure if y is None else np.append(y, 0) for y in ys])
        out["F"], out["G"] = table[:, : self.n_obj], table[:, self.n_obj :]


class MixedMutation(PM):
    """Polynomial mutation, and a fresh draw for choices, which have no order."""

    def _do(self, problem, designs, *arguments, random_state=None, **options):
        mutated = super()._do(problem, designs, *arguments, random_state=random_state, **options)
        is_choice = np.array(problem.case.kinds) == "choice"
        redraw = is_choice & (random_state.random(mutated.shape) < 1 / problem.n_var)
        return np.where(redraw, random_state.uniform(problem.xl, problem.xu, mutated.shape), mutated)


def pymoo_operators(case):
    if case.kinds[0] == "bool":
        operators = BinaryRandomSampling(), UniformCrossover(), BitflipMutation()
    elif case.kinds[0] == "permutation":
        operators = PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    else:
        return {"mutation": MixedMutation(eta=20)} if "choice" in case.kinds else {}
    return dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))


def run_pymoo(case, recorder, seed, kind, population):
    algorithm = {"nsga2": NSGA2, "sms-emoa": SMSEMOA}[kind](pop_size=population, **pymoo_operators(case))
    algorithm.setup(PymooProblem(case, recorder), termination=NoTermination(), seed=seed)
    while not recorder.done and algorithm.has_next():
        algorithm.next()


def run_moead(case, recorder, seed):
    """pygmo's MOEA/D knows only unconstrained reals, so it gets rounding, random keys and a penalty."""

    class Penalised:
        def fitness(self, x):
            y = recorder(rounded(case, x))
            if y is None:
                return np.full(case.objectives, PENALTY**2)
            return y[: case.objectives] + PENALTY * np.maximum(y[case.objectives :], 0).sum()

        def get_bounds(self):
            return relaxed_bounds(case)

        def get_nobj(self):
            return case.objectives

    size = {2: 50, 3: 55, 4: 56, 5: 70}[case.objectives]  # sizes that its grid of weights allows
    population = pygmo.population(Penalised(), size, seed=seed)
    algorithm = pygmo.algorithm(pygmo.moead(gen=max(1, recorder.budget // size // 4), seed=seed))
    while not recorder.done:
        population = algorithm.evolve(population)
