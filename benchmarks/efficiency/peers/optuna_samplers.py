"""Optuna's samplers, with their defaults. GPSampler needs PyTorch."""

import warnings

import numpy as np
import optuna

from peers.evolutionary import PENALTY, rounded


def run_optuna(case, recorder, seed, sampler):
    def suggest(trial, index):
        kind, low, high = case.kinds[index], case.low[index], case.high[index]
        if kind in ("choice", "bool"):
            return trial.suggest_categorical(f"x{index}", range(int(high) + 1))
        if kind == "int":
            return trial.suggest_int(f"x{index}", int(low), int(high))
        return trial.suggest_float(f"x{index}", low, high)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
    violations = {}
    constraints = (lambda trial: violations[trial.number]) if case.constraints else None
    chosen = getattr(optuna.samplers, sampler)(seed=seed, constraints_func=constraints)
    study = optuna.create_study(directions=["minimize"] * case.objectives, sampler=chosen)
    while not recorder.done:
        trial = study.ask()
        y = recorder(rounded(case, np.array([suggest(trial, i) for i in range(len(case.kinds))], float)))
        # Optuna ignores failed trials and would return to them, so a failure is told as a very bad result.
        y = np.full(case.objectives + case.constraints, PENALTY) if y is None else y
        violations[trial.number] = y[case.objectives :].tolist()
        study.tell(trial, y[: case.objectives].tolist())
