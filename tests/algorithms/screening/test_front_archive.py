import numpy as np
import pytest

from steadyfront.algorithms.screening import archive as limits
from steadyfront.algorithms.screening.archive import Archive
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.results import UNASKED, Result

PROBLEM = Problem.of(
    variables={"x": {"low": 0, "high": 1, "size": 2}}, objectives={"a": "minimize", "b": "minimize"}
)


def remembering(points):
    genes = np.random.default_rng(0).random((len(points), 2))
    archive = Archive(PROBLEM)
    archive.add(
        [Result(UNASKED, i + 1, genes[i], np.array(point, float), 0.0) for i, point in enumerate(points)]
    )
    return archive


def test_the_front_of_a_long_history_is_exact():
    points = np.random.default_rng(1).random((5000, 2))
    archive = remembering(points)
    assert sorted(archive.table.ids[archive.front] - 1) == np.flatnonzero(is_nondominated(points)).tolist()


def test_it_stays_bounded_when_every_design_is_on_the_front():
    along = np.random.default_rng(2).random(6000)
    archive = remembering(np.column_stack([along, 1 - along]))
    assert (
        len(archive.table) <= limits.LARGEST_FRONT + limits.RUNNERS_UP + limits.LATEST + limits.SPACE_FILLING
    )
    kept = np.sort(archive.table.objectives[archive.front, 0])
    assert (kept[0], kept[-1]) == (along.min(), along.max())
    assert np.diff(kept).max() < 0.02
    assert len(set(archive.training_rows(180).tolist())) == 180


def test_a_barely_non_dominated_outlier_does_not_set_the_scale():
    along = np.linspace(0, 1, 30)
    archive = remembering([*zip(along, 1 - along, strict=True), (-1e-9, 500)])
    assert archive.scaled(np.array([0.5, 0.5])) == pytest.approx([0.5, 0.5], abs=0.05)


@pytest.mark.parametrize(("least", "ties", "floor"), [(0, 2, 0), (3, 4, 0), (3, 2, -np.inf)])
def test_ties_for_the_best_value_are_a_floor(least, ties, floor):
    archive = remembering([(least, 5 + i) for i in range(ties)] + [(least + 1, 1)])
    assert archive.floors().tolist() == [floor, -np.inf]
