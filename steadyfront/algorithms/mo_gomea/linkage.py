"""The linkage tree (section 2.3): UPGMA on the mutual information between genes."""

from typing import NamedTuple

import numpy as np

from steadyfront.protocols.space import Floats, Ints, Space

MOST_SYMBOLS = 8
# The table of joint counts has the square of this many entries. Longer designs get a tree for each stretch.
_MOST_SYMBOLS_IN_A_TREE = 2400


class Tree(NamedTuple):
    groups: list[Ints]
    """Every gene alone, and then each merger in turn, without the root."""
    evidence: float
    """How much more information its mergers found than chance would give them, in nats."""


def symbols_of(space: Space, genes: Floats) -> Ints:
    """Genes as a few symbols each: their own values, or for a wide range the side of the median."""
    wide = space.real | (~space.nominal & (space.levels > MOST_SYMBOLS))
    if wide.any():
        genes = np.where(wide, genes > np.median(genes, axis=0), genes)
    return genes.astype(np.intp) % MOST_SYMBOLS


def mutual_information(symbols: Ints) -> Floats:
    """Between all pairs of columns, in nats. One matrix product counts every pair of symbols."""
    count = len(symbols)
    widths = symbols.max(axis=0) + 1
    starts = widths.cumsum() - widths
    indicators = np.zeros((count, widths.sum()), dtype=np.float32)
    np.put_along_axis(indicators, symbols + starts, 1, axis=1)
    shares = np.arange(1, count + 1) / count
    terms = np.concatenate([[0], -shares * np.log(shares)])[(indicators.T @ indicators).astype(np.intp)]
    joint = np.add.reduceat(np.add.reduceat(terms, starts, axis=0), starts, axis=1)
    return np.asarray(joint.diagonal() + joint.diagonal()[:, None] - joint)


def learn_tree(rng: np.random.Generator, symbols: Ints) -> Tree:
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    count, length = symbols.shape
    parts = 1 + int((symbols.max(axis=0) + 1).sum()) // _MOST_SYMBOLS_IN_A_TREE
    singles: list[Ints] = list(np.arange(length)[:, None])
    mergers: list[Ints] = []
    evidence = 0.0
    for stretch in np.array_split(np.arange(length), parts) if length > 2 else []:
        # Shuffled, or ties would favour neighbours and the order of the variables would matter.
        order = rng.permutation(stretch)
        information = squareform(mutual_information(symbols[:, order]), checks=False)
        top = information.max()
        nodes = [singles[gene] for gene in order.tolist()]
        steps = linkage(np.round(top - information, 12), "average")
        for left, right in steps[:, :2].astype(int).tolist():
            nodes.append(np.concatenate([nodes[left], nodes[right]]))
        mergers += nodes[len(order) : -1 if parts == 1 else None]
        # The strongest of a gene's chance links has about this much information.
        chance = (1 + np.log(length)) / count
        evidence += count * float(np.maximum(top - steps[:, 2] - chance, 0).sum())
    return Tree(singles + mergers, evidence)
