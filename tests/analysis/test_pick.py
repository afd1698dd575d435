import json

import numpy as np
import pytest

from steadyfront.analysis.pick import pick
from steadyfront.cli.pick import pick as pick_command
from steadyfront.protocols.errors import InputError, RunError
from tests.analysis.stored import store, store_points, store_sphere

# Design 6 is dominated.
BENT = [(0, 100), (1, 30), (4, 25), (7, 10), (10, 0), (8, 90)]


@pytest.fixture(scope="module")
def bent(tmp_path_factory):
    return store_points(tmp_path_factory.mktemp("bent"), BENT, ["cost", "nox"])


def ids(tables, **how):
    return pick(tables, **how).designs["id"]


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({}, [2]),
        ({"weights": {"nox": 1}}, [5]),
        ({"weights": [1, 0]}, [1]),
        ({"weights": {"cost": 1, "nox": 7}}, [4]),
        ({"weights": {"nox": 1}, "count": 2}, [5, 4]),
        ({"reference": {"cost": 4.5, "nox": 24}}, [3]),
        ({"reference": {"cost": 7, "nox": 11}}, [4]),
        ({"where": ["nox < 30"], "weights": {"cost": 1}}, [3]),
        ({"where": ["nox <= 30", "cost + n < 5"]}, [2]),
        ({"where": ["id = 5"]}, [5]),
        ({"count": 9}, [1, 2, 3, 4, 5]),
    ],
)
def test_choices_worked_by_hand(bent, how, expected):
    assert ids(bent, **how) == expected


@pytest.mark.parametrize("power", [1, 2])
def test_a_front_without_a_knee_gives_its_middle(tmp_path, power):
    x = np.linspace(0, 1, 21)
    choice = pick(store_points(tmp_path, np.column_stack([x, 1 - x]) ** (1 / power)))
    assert (choice.designs["id"], choice.basis) == ([11], "the most balanced design")


def test_a_rough_hollow_front_of_many_objectives_gives_no_corner(tmp_path):
    rng = np.random.default_rng(0)
    points = rng.random((2000, 8)) ** 2
    points *= rng.uniform(1, 2, (2000, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    (id,) = ids(store_points(tmp_path, points))
    assert points[id - 1].max() < 0.65


def test_representatives_come_one_from_each_cluster(tmp_path):
    x = np.add.outer([0, 5, 9], [0, 0.1, 0.2]).ravel()
    assert ids(store_points(tmp_path, np.column_stack([x, 10 - x])), count=3) == [2, 5, 8]


@pytest.mark.parametrize("seed", range(6))
def test_units_and_senses_change_no_choice(tmp_path, seed):
    rng = np.random.default_rng(seed)
    # Whole numbers make many ties, which rounding in other units must not break.
    points = rng.integers(0, 12, (80, 2 + seed % 3)).astype(float)
    points[:, -1] = rng.integers(0, 2, 80) - points[:, :-1].sum(axis=1)
    factors = 10 ** rng.uniform(-6, 6, points.shape[1]) * np.resize([-1, 1], points.shape[1])
    senses = ["maximize" if factor < 0 else "minimize" for factor in factors]
    plain = store_points(tmp_path / "plain", points)
    other = store_points(tmp_path / "other", (points + 273.15) * factors, senses=senses)
    for how in ({}, {"count": 4}, {"weights": list(range(1, len(factors) + 1))}):
        assert sorted(ids(plain, **how)) == sorted(ids(other, **how))
    target = points[:9].mean(axis=0)
    assert ids(plain, reference=target.tolist()) == ids(other, reference=(target + 273.15) * factors)


def test_limits_take_any_column_by_its_own_name(tmp_path):
    def simulate(x):
        return {"NOx (g/kWh)": x["lambda"], "cost, net": -x["lambda"], "mode": x["fuel"].lower(), "gap": None}

    designs = [
        {"lambda": n, "fuel": fuel, "v": [n > 1, n > 2]}
        for n, fuel in enumerate(["E10", "E85", "E10", "E85"])
    ]
    tables = store(
        tmp_path,
        simulate,
        designs,
        variables={
            "lambda": {"low": 0, "high": 3},
            "fuel": {"choices": ["E10", "E85"]},
            "v": {"type": "bool", "size": 2},
        },
        objectives={"NOx (g/kWh)": "minimize", "cost, net": "minimize"},
    )
    for limit, expected in {
        "NOx (g/kWh) < 2": [1, 2],
        "lambda >= 1 and fuel == 'E85'": [2, 4],
        "mode != 'e85'": [1, 3],
        "sum(v) == 1": [3],
        "v[1]": [4],
    }.items():
        assert pick(tables, [limit]).among["id"] == expected
    with pytest.raises(InputError, match="gap is empty"):
        pick(tables, ["gap < 1"])


@pytest.mark.parametrize(
    ("how", "message"),
    [
        (
            {"where": ["nox < 20", "cost < 5"]},
            "2 designs that keep the limits before it, cost is from 7 to 10",
        ),
        ({"where": ["noks < 5"]}, "noks is not a column"),
        ({"where": ["nox <"]}, "cannot read"),
        ({"where": ["nox"]}, "is not true or false"),
        ({"where": ["nox.real > 0"]}, "cannot use attributes"),
        ({"weights": {"NOx": 1}}, "Did you mean nox"),
        ({"weights": [1, 2, 3]}, "a number for each of cost, nox"),
        ({"weights": [1, -1]}, "0 or more"),
        ({"reference": [1, float("nan")]}, "finite"),
        ({"count": 0}, "1 or more"),
    ],
)
def test_mistakes_are_named(bent, how, message):
    with pytest.raises(InputError, match=message):
        pick(bent, **how)


def test_there_is_nothing_to_pick_without_a_feasible_design(tmp_path):
    with pytest.raises(RunError, match="no feasible design"):
        pick(store_sphere(tmp_path, 2, 5, constraints={"load": {"min": 2}}))


def test_the_command_prints_a_design_or_its_row(bent, capsys):
    pick_command(bent.folder)
    assert capsys.readouterr().out.startswith("Design 2 is the knee, of 5 designs on the front.")
    pick_command(bent.folder, weights=["cost=1, nox=7"], as_json=True)
    assert json.loads(capsys.readouterr().out) == bent.evaluations[3]
    pick_command(bent.folder, reference=["4.5,24"], count=1, as_json=True)
    assert json.loads(capsys.readouterr().out) == [bent.evaluations[2]]
    for slip in ("cost=heavy", "cost=1,nox", "cost=0,5"):
        with pytest.raises(InputError, match="write NAME=NUMBER"):
            pick_command(bent.folder, weights=[slip])
