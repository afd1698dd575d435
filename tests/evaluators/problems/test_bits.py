import itertools

import numpy as np
import pytest

from steadyfront.evaluators.problems import create_benchmark
from steadyfront.pareto.dominance import is_nondominated
from steadyfront.protocols.errors import InputError

TRIANGLE = "3 3\n1 2 1\n1 3 2\n2 3 4\n"


def values(benchmark, bits):
    return tuple(benchmark.evaluate({"x": [bit in ("1", 1) for bit in bits]}).values())


@pytest.mark.parametrize(
    ("name", "bits", "expected"),
    [
        ("zeromax-onemax", "10110", (2, 3)),
        ("trap5", "111110000001100", (5 + 4 + 2, 4 + 5 + 1)),
        ("trap5", "01111", (0, 3)),
        ("lotz", "1101000", (2, 3)),
        ("lotz", "111", (3, 0)),
        ("lotz", "000", (0, 3)),
    ],
)
def test_values_by_hand(name, bits, expected):
    assert values(create_benchmark({"name": name, "size": len(bits)}), bits) == expected


@pytest.mark.parametrize(
    "table",
    [{"name": name, "shuffle": s} for name in ("zeromax-onemax", "trap5", "lotz") for s in (False, True)]
    + [{"name": "maxcut"}, {"name": "maxcut", "objectives": 3}],
    ids=str,
)
def test_the_true_front_is_what_enumeration_finds(table):
    benchmark = create_benchmark({**table, "size": 10})
    points = np.array([values(benchmark, bits) for bits in itertools.product((0, 1), repeat=10)], dtype=float)
    assert sorted(set(map(tuple, points[is_nondominated(-points)]))) == sorted(
        map(tuple, benchmark.true_front())
    )


def test_shuffling_scatters_the_blocks():
    assert values(create_benchmark({"name": "trap5", "size": 10, "shuffle": True}), "1111100000") != (9, 9)


def test_traps_need_whole_blocks():
    with pytest.raises(InputError, match="size: must be a multiple of 5, not 12"):
        create_benchmark({"name": "trap5", "size": 12})


def maxcut_of(folder, *graphs, **options):
    files = [folder / f"graph{number}.txt" for number in range(len(graphs))]
    for file, graph in zip(files, graphs, strict=True):
        file.write_bytes(graph if isinstance(graph, bytes) else graph.encode())
    return create_benchmark({"name": "maxcut", "files": list(map(str, files)), **options})


@pytest.mark.parametrize(
    "graph",
    [
        TRIANGLE,
        TRIANGLE.replace("\n", "\r\n\r\n").encode("utf-16"),
        "My graph 1\n" + TRIANGLE.replace(" ", ";"),
    ],
)
def test_maxcut_from_files(tmp_path, graph):
    benchmark = maxcut_of(tmp_path, graph, "3 2\n2 1 10\n3 2 -0.5\n")
    assert [values(benchmark, bits) for bits in ("000", "100", "101", "001")] == [
        (0, 0),
        (3, 10),
        (5, 9.5),
        (6, -0.5),
    ]


def test_maxcut_front_from_a_file(tmp_path):
    (tmp_path / "front").write_text("3\n1.0\t9.0\t\n5 5\n4 4\n")
    benchmark = maxcut_of(tmp_path, TRIANGLE, TRIANGLE, front=str(tmp_path / "front"))
    assert benchmark.true_front().tolist() == [[1, 9], [5, 5]]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ("", "it must start with the numbers of vertices and edges"),
        ("3 2\n1 2 1\n", "line 1: it announces 2 rows, but 1 follow"),
        ("3 1\n0 2 1\n", "line 2: vertices are numbered from 1 to 3"),
        ("3 1\n1 2 1,5\n", 'line 2: expected 3 numbers, not "1 2 1,5"'),
        ("3 1\n1 2 nan\n", "line 2: expected 3 numbers"),
        ("5000000 0\n", "2 to 1,000 vertices"),
        ("4 0\n", "it has 4 vertices, but .* has 3"),
    ],
)
def test_a_damaged_graph_is_named(tmp_path, graph, message):
    with pytest.raises(InputError, match=f"graph1.txt.*{message}"):
        maxcut_of(tmp_path, TRIANGLE, graph).tables()
