"""Algorithms by name."""

import pkgutil
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from steadyfront.algorithms.base import Algorithm
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.registry import Registry
from steadyfront.protocols.settings import validate

ALGORITHMS: Registry[Algorithm[Any]] = Registry(
    "algorithm",
    Algorithm,
    {
        "auto": "steadyfront.algorithms.auto:Auto",
        "nsga2": "steadyfront.algorithms.nsga2:Nsga2",
        "mo-gomea": "steadyfront.algorithms.mo_gomea:MoGomea",
        "moes": "steadyfront.algorithms.moes:Moes",
        "similarity-mating": "steadyfront.algorithms.similarity_mating:SimilarityMating",
        "mocs": "steadyfront.algorithms.mocs:Mocs",
        "spea2": "steadyfront.algorithms.spea2:Spea2",
        "pesa2": "steadyfront.algorithms.pesa2:Pesa2",
        "random": "steadyfront.algorithms.plans:RandomSearch",
        "sobol": "steadyfront.algorithms.plans:Sobol",
        "grid": "steadyfront.algorithms.plans:Grid",
    },
)
# By whether the study has cases, and whether it is noisy.
_AUTO_VARIANTS = {
    (True, False): "steadyfront.algorithms.auto_cases:AutoCases",
    (False, True): "steadyfront.algorithms.noisy.algorithm:NoisyAuto",
    (True, True): "steadyfront.algorithms.noisy.cases:NoisyCases",
}


def create_algorithm(table: Mapping[str, Any], problem: Problem, seed: int | Sequence[int]) -> Algorithm[Any]:
    """The algorithm that a study's [algorithm] table describes."""
    options = dict(table)
    name = str(options.pop("name", "auto"))
    kind = ALGORITHMS.load(name)
    if name == "auto" and (variant := _AUTO_VARIANTS.get((bool(problem.cases), problem.is_noisy))):
        kind = pkgutil.resolve_name(variant)
    return kind(problem, validate(kind.options_type, options, "algorithm", name), np.random.default_rng(seed))
