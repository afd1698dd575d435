import numpy as np
import pytest

from steadyfront.algorithms.contract import CHECKS
from steadyfront.evaluators.problems import create_benchmark
from steadyfront.pareto.indicators import igd
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.errors import InputError

SCHEDULE = [{"generation": 2, "alpha": "auto", "beta": 4, "beta_sense": "dissimilar"}]
VARIANTS = {
    "steady": {"name": "nsga2", "offspring": 1, "crossover": "two-point"},
    "spea2-binary": {"name": "spea2", "coding": "binary", "crossover": "one-point", "bits": 12},
    "pesa2-gray": {"name": "pesa2", "coding": "gray", "grid": 8},
    "mocs-1": {"name": "mocs", "variant": 1, "coding": "gray", "crossover": "two-point", "bits": 12},
    "mocs-3": {"name": "mocs", "variant": 3, "truncation": "clustering"},
    "scheduled": {"name": "similarity-mating", "alpha": 3, "alpha_sense": "similar", "schedule": SCHEDULE},
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_keep_the_contract(variant, check):
    check({"population": 20, **VARIANTS[variant]})


@pytest.mark.parametrize("name", ["nsga2", "spea2", "pesa2", "mocs", "similarity-mating"])
def test_each_finds_a_constrained_front_with_many_in_flight(solve, name):
    search, _ = solve({"name": name, "population": 40}, {"name": "tnk"}, 1500, in_flight=16)
    front = create_benchmark({"name": "tnk"}).true_front()
    assert search.population.feasible.all()
    assert igd(normalized(search.population.objectives, by=front), normalized(front)) < 0.04


def test_a_bit_coding_stays_on_its_grid(solve):
    _, results = solve(
        {"name": "nsga2", "population": 10, "coding": "gray", "bits": 2}, {"name": "zdt1"}, 100
    )
    assert set((3 * np.array([result.genes for result in results])).ravel()) == {0, 1, 2, 3}


def test_raw_distances_depend_on_units(algorithm, pool):
    members = pool([[0, 1000], [0.1, 500], [0.9, 480], [0.95, 200], [1, 0]])
    assert 4 not in algorithm("spea2", population=4).survive(members).ids
    assert 4 in algorithm("spea2", population=4, normalize=False).survive(members).ids


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nsga2", {"bits": 8}, "bits: needs a bit coding"),
        ("mocs", {"coding": "gray", "crossover": "sbx"}, "crossover: sbx blends numbers"),
        ("mocs", {"variant": 4}, "variant: must be less than or equal to 3"),
        ("spea2", {"population": 50_000}, "population: must be at most 2,000"),
        ("similarity-mating", {"alpha": 0}, 'alpha: must be greater than or equal to 1 or "auto"'),
        ("similarity-mating", {"beta_sense": "similar"}, "beta_sense: .* Give beta a number"),
        ("similarity-mating", {"schedule": [{"generation": 2}] * 2}, "schedule: its generations must rise"),
        ("similarity-mating", {"schedule": [{"generation": 2, "alfa": 3}]}, "alfa is not an option"),
    ],
)
def test_options_that_cannot_work_are_refused(algorithm, name, options, message):
    with pytest.raises(InputError, match=message):
        algorithm(name, **options)
