"""Crossover and mutation for every kind of variable, on matrices with a design a row."""

from typing import Literal, TypeAlias

import numpy as np

from steadyfront.protocols.space import Floats, Ints, Mask, Space

Crossover: TypeAlias = Literal["sbx", "uniform", "one-point", "two-point"]

SBX_INDEX = 15.0
MUTATION_INDEX = 20.0


def cross(rng: np.random.Generator, space: Space, first: Floats, second: Floats, kind: Crossover) -> Floats:
    """One child of each pair. SBX blends numbers and swaps choices; the other kinds swap every gene."""
    swapped = crossover_mask(rng, first.shape, "uniform" if kind == "sbx" else kind)
    children = np.where(swapped, second, first)
    numeric = space.real | space.ordinal
    if kind == "sbx" and numeric.any():
        blended = space.from_unit(simulated_binary(rng, space.to_unit(first), space.to_unit(second)))
        children = np.where(swapped & numeric & (first != second), blended, children)
    for span in space.permutations:
        children[:, span] = order_crossover(rng, first[:, span], second[:, span])
    return children


def mutate(rng: np.random.Generator, space: Space, genes: Floats, rate: float) -> Floats:
    """Copies in which each gene has changed with probability `rate`."""
    return mutate_at(rng, space, genes, rng.random(genes.shape) < rate)


def mutate_at(rng: np.random.Generator, space: Space, genes: Floats, hit: Mask) -> Floats:
    """Copies in which the genes marked in `hit` have changed."""
    mutants = genes.copy()
    rows, columns = np.nonzero(hit & (space.real | space.ordinal))
    if len(rows):
        unit = space.to_unit(genes)
        unit[rows, columns] = polynomial(rng, unit[rows, columns])
        mutants[rows, columns] = space.from_unit(unit)[rows, columns]
    if space.real.all():
        return mutants

    # A small step would round back to the same level, so whole numbers move by at least one.
    rows, columns = np.nonzero(hit & space.ordinal & (mutants == genes) & (space.levels > 1))
    stuck, step = genes[rows, columns], rng.choice([-1.0, 1.0], len(rows))
    outside = (stuck + step < 0) | (stuck + step > space.high[columns])
    mutants[rows, columns] = stuck + np.where(outside, -step, step)

    rows, columns = np.nonzero(hit & space.nominal & (space.levels > 1))
    levels = space.levels[columns]
    mutants[rows, columns] = (genes[rows, columns] + rng.integers(1, levels)) % levels

    for span in space.permutations:
        for row, position in zip(*np.nonzero(hit[:, span]), strict=True):
            rearrange(rng, mutants[row, span], int(position))
    return mutants


def crossover_mask(rng: np.random.Generator, shape: tuple[int, ...], kind: Crossover) -> Mask:
    """Where each child takes after its second parent."""
    count, length = shape
    if kind == "uniform" or length < 2:
        return rng.random(shape) < 0.5
    mask = np.zeros(shape, dtype=bool)
    for cut in cuts(rng, count, length, kind):
        mask ^= np.arange(length) >= cut
    return mask


def cuts(rng: np.random.Generator, count: int, length: int, kind: Crossover) -> list[Ints]:
    """One column, or two, of the places from which each child changes parent. Two cuts never coincide."""
    first = rng.integers(1, length, (count, 1))
    if kind != "two-point":
        return [first]
    second = rng.integers(1, length, (count, 1))
    return [first, second + (second >= first)]


def simulated_binary(
    rng: np.random.Generator, first: Floats, second: Floats, index: float = SBX_INDEX
) -> Floats:
    """Deb and Agrawal's SBX in its bounded form, on the unit scale: a value beside either parent's."""
    middle, half_gap = (first + second) / 2, np.abs(first - second) / 2
    upward = rng.random(first.shape) < 0.5
    room = np.where(upward, 1 - middle, middle) / np.maximum(half_gap, 1e-15)
    draw = rng.random(first.shape) * (2 - np.maximum(room, 1) ** -(index + 1))
    spread = np.where(draw <= 1, draw, 1 / (2 - draw)) ** (1 / (index + 1))
    return np.asarray(middle + np.where(upward, spread, -spread) * half_gap)


def polynomial(rng: np.random.Generator, unit: Floats, index: float = MUTATION_INDEX) -> Floats:
    """Deb's polynomial mutation in its bounded form, on the unit scale."""
    draw, upward = rng.random(unit.shape), rng.random(unit.shape) < 0.5
    behind = np.minimum(np.maximum(np.where(upward, unit, 1 - unit), 0.0), 1.0)
    step = 1 - (draw + (1 - draw) * behind ** (index + 1)) ** (1 / (index + 1))
    return np.asarray(unit + np.where(upward, step, -step))


def order_crossover(rng: np.random.Generator, first: Floats, second: Floats) -> Floats:
    """Keeps a stretch of the first parent in place, and fills the rest in the second parent's order."""
    return reorder(first, second, ~crossover_mask(rng, first.shape, "two-point"))


def reorder(first: Floats, second: Floats, moved: Mask) -> Floats:
    """The first permutations, with the elements at `moved` put in the order that the second ones have."""
    element_moves = np.zeros(first.shape, dtype=bool)
    np.put_along_axis(element_moves, first.astype(np.intp), moved, axis=-1)
    children = first.copy()
    children[moved] = second[np.take_along_axis(element_moves, second.astype(np.intp), axis=-1)]
    return children


def rearrange(rng: np.random.Generator, order: Floats, position: int) -> None:
    """Reverses, rotates or swaps the ends of a stretch in place, for tours, schedules and layouts."""
    if len(order) < 2:
        return
    other = (position + int(rng.integers(1, len(order)))) % len(order)
    stretch = order[min(position, other) : max(position, other) + 1]
    move = rng.integers(3)
    if move == 0:
        stretch[:] = stretch[::-1].copy()
    elif move == 1:
        stretch[:] = np.roll(stretch, 1 if other < position else -1)
    else:
        stretch[0], stretch[-1] = stretch[-1], stretch[0]
