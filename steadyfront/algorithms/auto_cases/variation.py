"""Random changes to one design, a layer of variables at a time. Any kind of variable can take them."""

from collections.abc import Iterator

import numpy as np

from steadyfront.algorithms.auto_cases.forecast import Forecast
from steadyfront.algorithms.auto_cases.goal import Goals
from steadyfront.algorithms.auto_cases.mixing import merits_with
from steadyfront.algorithms.auto_cases.ties import Layer, Ties
from steadyfront.algorithms.operators import mutate_at
from steadyfront.protocols.space import Floats, Ints, Mask, Space

# A layer with few groups of cases gets more variants of each.
_CELLS_A_ROUND, _LEAST_VARIANTS, _MOST_VARIANTS = 200, 8, 32
_CASES_A_PAUSE = 30
# Rules are slow to check, so only the best variants are.
_MOST_RULE_CHECKS = 5


class Variation:
    def __init__(self, space: Space, ties: Ties, rng: np.random.Generator) -> None:
        """`space` is that of one setting."""
        self._space, self._ties, self._rng = space, ties, rng
        self._numeric = space.real | space.ordinal

    def variants(self, settings: Floats, columns: Ints, reach: float) -> Floats:
        """A variant of each setting, with changes in some of these columns. Few go as far as `reach`."""
        rng, space, count = self._rng, self._space, len(settings)
        hit = np.zeros(settings.shape, dtype=bool)
        hit[:, columns] = rng.random((count, len(columns))) < rng.random((count, 1)) ** 2
        hit[np.arange(count), rng.choice(columns, count)] = True
        steps = reach * 0.03 ** rng.random((count, 1)) * rng.normal(size=settings.shape)
        moved = np.where(hit & self._numeric, space.from_unit(space.to_unit(settings) + steps), settings)
        stuck = hit & (moved == settings) & ~space.real
        stuck &= rng.random(stuck.shape) * stuck.sum(axis=1, keepdims=True) < 1.3
        return mutate_at(rng, space, moved, stuck) if stuck.any() else moved

    def improve(
        self,
        genes: Floats,
        cell_terms: Floats,
        free: Mask,
        forecast: Forecast,
        goal: Goals,
        reach: float,
    ) -> Iterator[None]:
        """Give each group of cases the best of some variants, in place. Pauses after each piece of work."""
        index = self._ties.index
        for layer in self._ties.layers:
            groups = [group for group in layer.groups if free[index[group[0], layer.columns]].any()]
            if not groups:
                continue
            size = sum(map(len, groups))
            count = int(np.clip(_CELLS_A_ROUND // size, _LEAST_VARIANTS, _MOST_VARIANTS))
            order = self._rng.permutation(len(groups))
            for turn in np.array_split(order, min(len(order), size // _CASES_A_PAUSE + 1)):
                chosen = [groups[number] for number in turn]
                self._improve(genes, cell_terms, Layer(layer.columns, chosen), forecast, goal, count, reach)
                yield

    def _improve(
        self,
        genes: Floats,
        cell_terms: Floats,
        layer: Layer,
        forecast: Forecast,
        goal: Goals,
        count: int,
        reach: float,
    ) -> None:
        ties, (columns, groups) = self._ties, layer
        leaders = ties.index[[group[0] for group in groups]]
        places, sizes, cases = leaders[:, columns], list(map(len, groups)), np.concatenate(groups)
        variants = self.variants(np.tile(genes[leaders], (count, 1)), columns, reach)[:, columns]
        variants = np.clip(variants.reshape(count, *places.shape), *ties.room(genes, places))
        settings = np.tile(genes[ties.index[cases]], (count, 1, 1))
        settings[..., columns] = variants.repeat(sizes, axis=1)
        found = forecast(np.tile(cases, count), settings.reshape(count * len(cases), -1))
        offers = np.concatenate([cell_terms[None, cases], found.reshape(count, len(cases), -1)])
        pieces = np.split(offers, np.cumsum(sizes)[:-1], axis=1)
        for group, own, values, offer in zip(groups, places, variants.swapaxes(0, 1), pieces, strict=True):
            merits = merits_with(goal, cell_terms[None], group, offer[None])[0]
            if len(ties.most):
                low, high = ties.room(genes, own)
                merits[1:][((values < low) | (values > high)).any(axis=1)] = np.inf
            for best in merits.argsort(kind="stable")[:_MOST_RULE_CHECKS]:
                if merits[best] >= merits[0]:
                    break
                trial = genes[ties.index[group]]
                trial[:, columns] = values[best - 1]
                offer[best, :, -1] = broken = forecast.rules(group, trial)
                if not broken.any() or broken.sum() < cell_terms[group, -1].sum():
                    genes[own], cell_terms[group] = values[best - 1], offer[best]
                    break
