"""The linkage tree (section 2.3): UPGMA on the mutual information between genes."""

import numpy as np

from steadyfront.protocols.space import Floats, Ints, Mask, Space

MOST_SYMBOLS = 8
# The table of joint counts has the square of this many entries. Longer designs get a tree for each stretch.
_MOST_SYMBOLS_IN_A_TREE = 2400
# Older clusters fade from the mean information after about this many solutions.
_MEMORY = 1000


def symbols_of(space: Space, genes: Floats) -> Ints:
    """Genes as a few symbols each: their own values, or for a wide range the side of the median."""
    if (wide := _wide(space)).any():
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


def upgma(rng: np.random.Generator, information: Floats) -> list[Ints]:
    """The groups that average linkage merges, in turn, up to the root."""
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    # Shuffled, or ties would favour neighbours and the order of the variables would matter.
    order = rng.permutation(len(information))
    nodes = list(order[:, None])
    if len(order) > 1:
        pairs = squareform(information[order][:, order], checks=False)
        for left, right in linkage(np.round(pairs.max() - pairs, 12), "average")[:, :2].astype(int).tolist():
            nodes.append(np.concatenate([nodes[left], nodes[right]]))
    return nodes[len(order) :]


class Linkage:
    """Learns trees. A handful of solutions shows mostly chance, so it can lean on what all clusters showed."""

    def __init__(self, space: Space, rng: np.random.Generator, prior: int, mutates: bool = False) -> None:
        """The mean information of earlier clusters counts as much as `prior` solutions."""
        self._space = space
        self._rng = rng
        self._prior = prior
        self._mutates = mutates
        self._singles = list(np.arange(space.length)[:, None])
        widths = np.where(_wide(space), 2, np.minimum(space.levels, MOST_SYMBOLS))
        parts = 1 + int(widths.sum()) // _MOST_SYMBOLS_IN_A_TREE
        self._stretches = np.array_split(np.arange(space.length), parts)
        self._remembered = [np.zeros((len(stretch), len(stretch))) for stretch in self._stretches]
        self._weight = 0.0

    def tree(self, genes: Floats) -> list[Ints]:
        """Every gene alone, and then each merger in turn, without the root."""
        symbols, count = symbols_of(self._space, genes), len(genes)
        prior = min(self._prior, self._weight)
        self._weight = min(self._weight + count, max(_MEMORY, count))
        # Half of the time, mutation gets random groups of converged genes, or it would try the same for ever.
        keeps_converged = not (self._mutates and prior) or self._rng.random() < 0.5
        information = []
        for stretch, remembered in zip(self._stretches, self._remembered, strict=True):
            own = mutual_information(symbols[:, stretch])
            varies = (own.diagonal() > 1e-9) | keeps_converged
            information.append(
                (count * own + prior * remembered * np.outer(varies, varies)) / (count + prior)
            )
            remembered += (own - remembered) * (count / self._weight)
        return self._groups(self._rng, information)

    def overall_tree(self) -> list[Ints]:
        """From the mean information of recent clusters, to which a converged one adds nothing."""
        return self._groups(np.random.default_rng(0), self._remembered) if self._weight else []

    def _groups(self, rng: np.random.Generator, information: list[Floats]) -> list[Ints]:
        groups = list(self._singles)
        for stretch, table in zip(self._stretches, information, strict=True):
            groups += [stretch[group] for group in upgma(rng, table) if len(group) < self._space.length]
        return groups


def _wide(space: Space) -> Mask:
    return space.real | (~space.nominal & (space.levels > MOST_SYMBOLS))
