import numpy as np
import pytest

from steadyfront.algorithms import operators
from steadyfront.algorithms.bit_coding import BitCoding
from steadyfront.protocols.problem import Problem

MIXED = {
    "real": {"low": -1, "high": 3},
    "gap": {"low": 1e-6, "high": 1e-2, "log": True},
    "pulses": {"type": "int", "low": -2, "high": 4},
    "fuel": {"choices": ["E10", "E85", "H2"]},
    "valve": {"type": "bool"},
    "order": {"type": "permutation", "size": 5},
}


def space_of(**variables):
    return Problem.of(variables=variables, objectives={"f": "minimize"}).space


def patterns(masks):
    return {"".join(map(str, row)) for row in masks.astype(int)}


def test_cuts_fall_between_genes_and_never_coincide(rng):
    assert patterns(operators.crossover_mask(rng, (200, 4), "one-point")) == {"0111", "0011", "0001"}
    two = {"0100", "0110", "0111", "0010", "0011", "0001"}
    assert patterns(operators.crossover_mask(rng, (200, 4), "two-point")) == two
    assert len(patterns(operators.crossover_mask(rng, (400, 4), "uniform"))) == 16


def test_sbx_has_deb_and_agrawals_spread(rng):
    children = operators.simulated_binary(rng, np.full(40_000, 0.49), np.full(40_000, 0.51), index=2)
    spread = np.abs(children - 0.5) / 0.01
    # P(spread < b) is b³ / 2 up to 1, and 1 - 1 / (2 b³) beyond.
    assert [(spread < b).mean() for b in (0.5, 1, 2)] == pytest.approx([1 / 16, 1 / 2, 15 / 16], abs=0.01)
    assert (children > 0.5).mean() == pytest.approx(0.5, abs=0.01)


def test_polynomial_mutation_has_debs_step_and_keeps_the_bounds(rng):
    steps = operators.polynomial(rng, np.full(40_000, 0.5)) - 0.5
    assert np.abs(steps).mean() == pytest.approx(1 / 22, rel=0.03)
    near_bounds = operators.polynomial(rng, np.tile([0.001, 0.999], 5000))
    assert 0 < near_bounds.min() < near_bounds.max() < 1


def test_reordering_moves_only_the_marked_elements():
    first, second = np.array([[0.0, 1, 2, 3, 4]]), np.array([[4.0, 3, 0, 2, 1]])
    moved = np.array([[True, False, False, True, True]])
    assert operators.reorder(first, second, moved).tolist() == [[4, 1, 2, 3, 0]]


def test_a_mutation_always_changes_its_gene_and_no_other(rng):
    space = space_of(**MIXED)
    genes = space.sample(rng, 300)
    for name, span in space.spans.items():
        hit = np.zeros(genes.shape, dtype=bool)
        hit[:, span.start] = True
        changed = operators.mutate_at(rng, space, genes, hit) != genes
        assert changed[:, span].any(axis=1).all(), name
        assert changed.sum() == changed[:, span].sum(), name


@pytest.mark.parametrize("kind", ["sbx", "uniform", "one-point", "two-point"])
def test_children_are_valid_and_equal_parents_breed_true(rng, kind):
    space = space_of(**MIXED)
    first, second = space.sample(rng, 50), space.sample(rng, 50)
    for child in operators.cross(rng, space, first, second, kind):
        assert np.array_equal(space.encode(space.decode(child)), child)
    assert np.array_equal(operators.cross(rng, space, first, first, kind), first)


def test_three_bits_in_binary_and_gray():
    space, genes = space_of(x={"low": 0, "high": 7}), np.arange(8.0)[:, np.newaxis]
    for gray, words in ((False, [0, 1, 2, 3, 4, 5, 6, 7]), (True, [0, 1, 3, 2, 6, 7, 5, 4])):
        coding = BitCoding(space, 3, gray)
        assert coding.encode(genes).ravel().tolist() == words
        assert coding.decode(coding.encode(genes), genes) == pytest.approx(genes)


@pytest.mark.parametrize("gray", [False, True])
@pytest.mark.parametrize("bits", [1, 20, 40])
def test_coding_loses_nothing_of_its_own_designs(rng, bits, gray):
    coding = BitCoding(space_of(**MIXED), bits, gray)
    genes = coding.sample(rng, 300)
    assert coding.length == 2 * bits + 3 + 1 + 1 + 5
    assert set(genes[:, 2]) == set(range(7))
    assert np.array_equal(coding.vary(rng, genes, genes, "uniform", 1, 0), genes)


def test_a_cut_can_fall_inside_a_number(rng):
    coding = BitCoding(space_of(x={"low": 0, "high": 3, "size": 2}), 2, gray=False)
    children = coding.vary(rng, np.zeros((99, 2)), np.full((99, 2), 3.0), "one-point", 1, 0)
    # 00|00 and 11|11 give 01|11, 00|11 and 00|01.
    assert set(map(tuple, children.round())) == {(1, 3), (0, 3), (0, 1)}


def test_each_bit_flips_at_the_mutation_rate(rng):
    coding = BitCoding(space_of(x={"low": 0, "high": 7, "size": 2}), 3, gray=False)
    zeros = np.zeros((20_000, 2))
    words = coding.encode(coding.vary(rng, zeros, zeros + 7, "uniform", 0, 0.1))
    assert [(words >> bit & 1).mean(axis=0) for bit in range(3)] == pytest.approx(
        np.full((3, 2), 0.1), abs=0.01
    )
