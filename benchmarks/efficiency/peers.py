"""The peers, each with its library's defaults and its library's operators for the kind of variable."""

from functools import partial

import numpy as np
import optuna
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

TPE_BUDGET = 300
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


def run_pymoo(kind, population, case, recorder, seed):
    algorithm = kind(pop_size=population, **pymoo_operators(case))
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


def run_tpe(case, recorder, seed):
    def suggest(trial, index):
        kind, low, high = case.kinds[index], case.low[index], case.high[index]
        if kind in ("choice", "bool"):
            return trial.suggest_categorical(f"x{index}", range(int(high) + 1))
        if kind == "int":
            return trial.suggest_int(f"x{index}", int(low), int(high))
        return trial.suggest_float(f"x{index}", low, high)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    violations = {}
    constraints = (lambda trial: violations[trial.number]) if case.constraints else None
    sampler = optuna.samplers.TPESampler(seed=seed, constraints_func=constraints)
    study = optuna.create_study(directions=["minimize"] * case.objectives, sampler=sampler)
    while not recorder.done:
        trial = study.ask()
        y = recorder(rounded(case, np.array([suggest(trial, i) for i in range(len(case.kinds))], float)))
        # TPE ignores failed trials and would return to them, so a failure is told as a very bad result.
        y = np.full(case.objectives + case.constraints, PENALTY) if y is None else y
        violations[trial.number] = y[case.objectives :].tolist()
        study.tell(trial, y[: case.objectives].tolist())


PEERS = {
    "nsga2-100": partial(run_pymoo, NSGA2, 100),
    "nsga2-24": partial(run_pymoo, NSGA2, 24),
    "sms-emoa-40": partial(run_pymoo, SMSEMOA, 40),
    "moead": run_moead,
    "tpe": run_tpe,
}


def budget_of(peer, case):
    return TPE_BUDGET if peer == "tpe" else case.peer_budget
