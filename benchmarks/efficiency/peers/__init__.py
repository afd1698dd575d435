"""The peers by name. Each is a function of a problem, a recorder and a seed, imported when it is needed."""

from functools import partial
from importlib import import_module

PEERS = {
    "nsga2-100": ("evolutionary", "run_pymoo", {"kind": "nsga2", "population": 100}),
    "nsga2-24": ("evolutionary", "run_pymoo", {"kind": "nsga2", "population": 24}),
    "sms-emoa-40": ("evolutionary", "run_pymoo", {"kind": "sms-emoa", "population": 40}),
    "moead": ("evolutionary", "run_moead", {}),
    "tpe": ("optuna_samplers", "run_optuna", {"sampler": "TPESampler"}),
    "optuna-gp": ("optuna_samplers", "run_optuna", {"sampler": "GPSampler"}),
    "qlogehvi": ("qlogehvi", "run_qlogehvi", {}),
    "cobyqa": ("local", "run_cobyqa", {}),
    "cma-es": ("local", "run_cma", {}),
    "least-squares": ("local", "run_least_squares", {}),
}


def load(label):
    module, function, options = PEERS[label]
    return partial(getattr(import_module(f"peers.{module}"), function), **options)
