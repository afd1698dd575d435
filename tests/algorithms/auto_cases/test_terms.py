"""Totals that are split into terms, and put together again, equal those that the tables show."""

import numpy as np
import pytest

from steadyfront.algorithms.auto_cases.terms import Terms
from tests.algorithms.auto_cases.studies import MAP, problem_of

SEPARABLE = [
    "3600 * mean(a) / mean(b)",
    "max(a) - min(b * x)",
    "-sum(a * share) ** 2 + rms(a - n) * std(b)",
    "max(max(abs(a - 1.5)), sqrt(other), 2 * pi)",
    "mean(max(a, b)) + sum(a > b) + mean(gear == 'low')",
]
INSEPARABLE = ["max(a - mean(a))", "last(a) - a[1] * x[2]", "integral(n, a * b)", "max([v**2 for v in a])"]


@pytest.mark.parametrize("total", SEPARABLE + INSEPARABLE)
def test_any_total_comes_out_the_same_whole_or_in_parts(total):
    rng = np.random.default_rng(0)
    problem = problem_of(
        5,
        {"x": MAP, "gear": {"choices": ["low", "high"], "over": ["n"]}},
        {"total": "maximize", "b": "minimize"},
        totals={"other": "mean(a)", "total": total},
        constraints={"total": {"min": -3, "max": 2}, "a": {"min": 1.1}},
    )
    terms, genes, values = Terms(problem), problem.space.sample(rng, 7), rng.uniform(1, 2, (7, 5, 2))
    cell_terms = np.array(
        [terms(np.arange(5), g[problem.cases.gene_index], v) for g, v in zip(genes, values, strict=True)]
    )
    some, rest = np.array([3, 0]), np.array([1, 2, 4])
    sums = terms.join(terms.sums(cell_terms[:, some], some), terms.sums(cell_terms[:, rest], rest))
    expected = problem.assess(genes, values)
    assert terms.totals(sums) == pytest.approx(np.hstack([expected.objectives, expected.excess[:, :2]]))
    assert ((sums[:, 0] > 0) == (expected.excess[:, 2] > 0)).all()
    assert (terms.raw.stop > terms.raw.start) == (total in INSEPARABLE)


def test_a_cell_whose_term_is_undefined_counts_as_infeasible():
    terms = Terms(problem_of(2, {"x": MAP}, ["total"], totals={"total": "mean(log(a))"}))
    cell_terms = terms(np.arange(2), np.zeros((2, 1)), np.array([[-1.0], [1.0]]))
    assert (terms.violations(cell_terms) > 0).tolist() == [True, False]
