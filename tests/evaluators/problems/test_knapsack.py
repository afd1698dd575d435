import numpy as np
import pytest

from steadyfront.evaluators.problems import create_benchmark
from steadyfront.protocols.errors import InputError

# The items' best ratios of profit to weight are 3, 1 and 2.
KNAPSACKS = [(30, [(10, 30), (20, 10), (20, 20)]), (45.5, [(20, 20), (30, 30), (10, 20)])]
TEXT = "knapsack problem specification ( 2 knapsacks, 3 items)\n" + "".join(
    f"=\nknapsack {k}:\n capacity: +{capacity}\n"
    + "".join(f" item {i}:\n  weight: +{w}\n  profit: +{p}\n" for i, (w, p) in enumerate(items, 1))
    for k, (capacity, items) in enumerate(KNAPSACKS, 1)
)


def from_file(folder, text=TEXT, encoding="utf-8"):
    (folder / "small").write_bytes(text.encode(encoding))
    return create_benchmark({"name": "knapsack", "file": str(folder / "small")})


@pytest.mark.parametrize(
    ("chosen", "profits"),
    [("000", [0, 0]), ("101", [50, 40]), ("111", [50, 40]), ("011", [20, 20]), ("110", [30, 20])],
)
def test_repair_drops_the_worst_items_until_all_knapsacks_hold(tmp_path, chosen, profits):
    x = [bit == "1" for bit in chosen]
    assert list(from_file(tmp_path).evaluate({"x": x}).values()) == profits
    assert x == [bit == "1" for bit in chosen]


def test_a_seed_gives_an_instance_like_zitzler_and_thieles():
    def instance(seed):
        return create_benchmark({"name": "knapsack", "size": 500, "objectives": 3, "seed": seed}).instance

    capacities, weights, profits = instance(0)
    assert weights.shape == profits.shape == (3, 500)
    assert (weights.min(), weights.max(), profits.min(), profits.max()) == (10, 100, 10, 100)
    assert capacities.tolist() == (weights.sum(axis=1) / 2).tolist()
    assert np.array_equal(weights, instance(0).weights)
    assert not np.array_equal(weights, instance(1).weights)


def test_a_file_from_windows_reads_like_a_clean_one(tmp_path):
    instance = from_file(tmp_path, TEXT.upper().replace("\n", "\r\n\r\n"), "utf-16").instance
    assert instance.capacities.tolist() == [30, 45.5]
    assert instance.weights.tolist() == [[10, 20, 20], [20, 30, 10]]


def test_a_front_is_read_without_its_dominated_points(tmp_path):
    assert from_file(tmp_path).true_front() is None
    problem = create_benchmark({"name": "knapsack", "front": str(tmp_path / "small.pareto")})
    (tmp_path / "small.pareto").write_text("first;second\n50;40\n\n20\t20\n10, 45\n")
    assert problem.true_front().tolist() == [[50, 40], [10, 45]]
    (tmp_path / "small.pareto").write_text("50 40\n20\n")
    with pytest.raises(InputError, match="line 2: expected 2 profits"):
        problem.true_front()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no knapsack found"),
        (TEXT.replace("+45.5", "lots"), 'line 16: "lots" is not a number'),
        (TEXT.rpartition("profit")[0], "knapsack 2 has 2 profits for 3 items"),
        (TEXT.rpartition("=")[0], "its title says 2 knapsacks, 3 items, but it holds 1 and 3"),
        ("weight: 1\n" + TEXT, "line 1: a weight comes before the first capacity"),
    ],
    ids=["empty", "word", "cut", "short", "order"],
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, text).tables()


def test_a_file_excludes_the_options_of_a_random_instance():
    with pytest.raises(InputError, match=r"problem\.size: is for a random instance"):
        create_benchmark({"name": "knapsack", "file": "small", "size": 3})
