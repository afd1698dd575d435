import numpy as np
import pytest
from pymoo.problems import get_problem

from steadyfront.evaluators.problems import create_benchmark
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.pareto.indicators import igd
from steadyfront.pareto.scaling import normalized
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.problem import Problem

ZDT = [f"zdt{number}" for number in range(1, 7)]
DTLZ = [f"dtlz{number}" for number in range(1, 8)]
CONSTRAINED = ["bnh", "srn", "tnk", "osy"]


def sampled(table, count=200):
    """Random genes, their objectives and whether they are feasible."""
    benchmark = create_benchmark(table)
    problem = Problem.of(**benchmark.tables())
    genes = problem.space.sample(np.random.default_rng(0), count)
    results = [problem.result(0, 0, row, benchmark.evaluate(problem.space.decode(row))) for row in genes]
    return genes, np.array([r.objectives for r in results]), np.array([r.feasible for r in results])


def evaluated(name, x, **options):
    return list(create_benchmark({"name": name, "size": len(x), **options}).evaluate({"x": x}).values())


@pytest.mark.parametrize("name", ZDT)
def test_zdt_equals_pymoo(name):
    genes, objectives, _ = sampled({"name": name})
    peer = get_problem(name, normalize=False) if name == "zdt5" else get_problem(name)
    assert objectives == pytest.approx(peer.evaluate(genes))


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("name", DTLZ)
def test_dtlz_equals_pymoo(name, count):
    genes, objectives, _ = sampled({"name": name, "objectives": count}, 30)
    assert objectives == pytest.approx(get_problem(name, n_var=genes.shape[1], n_obj=count).evaluate(genes))


@pytest.mark.parametrize("name", CONSTRAINED)
def test_constrained_problems_equal_pymoo(name):
    genes, objectives, feasible = sampled({"name": name}, 1000)
    expected, excess = get_problem(name).evaluate(genes)
    assert objectives == pytest.approx(expected)
    assert feasible.tolist() == (excess <= 0).all(axis=1).tolist()
    assert 0 < feasible.sum() < 1000


def test_the_first_objective_of_kur_equals_pymoo_and_the_second_cubes_the_sine():
    x = [0.5, -2.0, 1.5]
    f1, f2 = evaluated("kur", x)
    assert f1 == pytest.approx(get_problem("kursawe").evaluate(np.array(x))[0])
    assert f2 == pytest.approx((np.abs(x) ** 0.8 + 5 * np.sin(x) ** 3).sum())


def test_sph_and_qv_by_hand():
    assert evaluated("sph", [1, 2, 3, 4], objectives=3) == [29, 27, 25]
    assert evaluated("qv", [0, 0]) == pytest.approx([0, 22.25**0.25])
    assert evaluated("qv", [1.5, 0]) == pytest.approx([11.125**0.25] * 2)


@pytest.mark.parametrize("name", [*ZDT, *DTLZ, *CONSTRAINED, "sph"])
def test_no_design_beats_the_true_front(name):
    front = create_benchmark({"name": name}).true_front()
    _, objectives, feasible = sampled({"name": name}, 3000 if name in CONSTRAINED else 50)
    assert is_nondominated(front.round(12)).mean() > 0.99
    assert is_nondominated(np.vstack([front, objectives[feasible] + 1e-9]))[: len(front)].mean() > 0.99


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "bnh", "srn"])
def test_true_fronts_hold_pymoos(name):
    front = create_benchmark({"name": name}).true_front()
    assert igd(normalized(front), normalized(get_problem(name).pareto_front(), by=front)) < 1e-3


def test_true_fronts_have_their_known_shapes():
    def front(name, **options):
        return create_benchmark({"name": name, **options}).true_front()

    assert front("dtlz1", objectives=4).sum(axis=1) == pytest.approx(0.5)
    assert np.linalg.norm(front("dtlz2"), axis=1) == pytest.approx(1)
    assert np.sqrt(front("sph")).sum(axis=1) == pytest.approx(2**0.5)
    assert front("osy")[[0, -1]].tolist() == [[-274, 76], [-42, 4]]
    assert front("dtlz7").max(axis=0) == pytest.approx([0.8594, 0.8594, 6], abs=1e-3)
    assert front("dtlz5", objectives=4) is None


@pytest.mark.parametrize("name", ["sph", "dtlz2"])
def test_fewer_variables_than_objectives_are_refused(name):
    with pytest.raises(InputError, match=r"problem\.size: must be at least the number of objectives, 4"):
        create_benchmark({"name": name, "objectives": 4, "size": 3})
