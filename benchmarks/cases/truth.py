"""True fronts, from SciPy's SLSQP on the whole design, with as many simulations as it likes."""

import numpy as np
from scipy.optimize import minimize

from steadyfront.pareto.dominance import is_nondominated

POINTS = 40
STARTS = 3


class Whole:
    """A study as smooth functions of a design in the unit cube, followed by a bound on the worst case."""

    def __init__(self, study):
        self.problem = problem = study.problem
        self._study, self._cases = study, problem.cases
        # SLSQP cannot follow the kinks of a maximum, so each case gets a constraint of its own.
        self._is_worst_case = list(problem.objectives)[1].startswith("worst_")
        self._at = None

    def outputs(self, units):
        cases, settings = self._cases, self.problem.space.from_unit(units)[..., self._cases.gene_index]
        inputs = dict(zip(cases.space.variables, np.moveaxis(settings, -1, 0), strict=True))
        inputs |= {
            name: np.broadcast_to(column, settings.shape[:2]) for name, column in cases.columns.items()
        }
        return self._study.simulate(inputs)

    def functions(self, units):
        """For each design: the first objective, the second (in each case, if it is a worst case), the margins."""
        genes, outputs, slopes = self.problem.space.from_unit(units), self.outputs(units), self._cases.slopes
        values = np.stack([outputs[name] for name in self.problem.totals.outputs], axis=-1)
        totals, objectives, _, _ = self.problem.assess(genes, values)
        outputs |= {name: totals[name][:, None] for name in self.problem.totals.expressions}
        margins = [(limit - outputs[name]) / scale for name, limit, scale in self.problem.limits]
        margins += [-outputs["misfire"]] if "misfire" in outputs else []
        margins.append(1 - (genes[:, slopes.first] - genes[:, slopes.second]) / slopes.most)
        return (
            objectives[:, :1],
            outputs[self._study.outputs[1]] if self._is_worst_case else objectives[:, 1:],
            np.hstack(margins),
        )

    def with_slopes(self, unit):
        if self._at is None or not np.array_equal(unit, self._at):
            nudges = np.where(unit > 0.5, -1e-7, 1e-7)
            found = self.functions(np.vstack([unit, unit + np.diag(nudges)]))
            self._found = [(f[0], ((f[1:] - f[0]) / nudges[:, None]).T) for f in found]
            self._at = unit.copy()
        return self._found

    def best(self, start, origin, direction):
        """The design that gets furthest back along a line in objective space."""

        def margins(x):
            (first, _), (second, _), (limits, _) = self.with_slopes(x[:-1])
            return np.r_[
                x[-1] - (first - origin[0]) / direction[0],
                x[-1] - (second - origin[1]) / direction[1],
                limits,
            ]

        def slopes(x):
            (_, first), (_, second), (_, limits) = self.with_slopes(x[:-1])
            rows = np.vstack([-first / direction[0], -second / direction[1], limits])
            return np.column_stack([rows, np.arange(len(rows)) <= len(second)])

        # Each case is a small part of a total, so SLSQP's first steps would otherwise be short.
        weight = np.r_[0 * start, self._cases.count]
        answer = minimize(
            lambda x: (weight @ x, weight),
            np.r_[start, -margins(np.r_[start, 0])[:2].min()],
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(start) + [(None, None)],
            constraints={"type": "ineq", "fun": margins, "jac": slopes},
            options={"maxiter": 150, "ftol": 1e-6},
        )
        first, second, limits = self.functions(answer.x[None, :-1])
        point = np.array([first.max(), second.max()])
        return answer.x[:-1], point if limits.min() > -1e-5 and np.isfinite(point).all() else np.full(
            2, np.inf
        )


def true_front(study):
    """Two passes along the front, one from each end, joined by straight lines."""
    whole, rng = Whole(study), np.random.default_rng(0)
    index = whole.problem.cases.gene_index
    starts = np.empty((STARTS, whole.problem.space.length))
    starts[:, index] = rng.uniform(0.1, 0.6, (STARTS, 1, index.shape[1]))
    first, second, _ = whole.functions(starts)
    sizes = np.median([first.max(axis=1), second.max(axis=1)], axis=1)
    ends = []
    for aim in np.eye(2):
        found = [whole.best(start, (1 - aim) * 1e3 * sizes, 0.03 * sizes) for start in starts]
        ends.append(min(found, key=lambda pair, aim=aim: pair[1][aim.argmax()]))
    points = [point for _, point in ends]
    for (unit, here), (_, there) in (ends, ends[::-1]):
        for share in np.linspace(0, 1, POINTS)[1:-1]:
            moved, point = whole.best(unit, here + share * (there - here), np.abs(there - here))
            if np.isfinite(point).all():
                unit = moved
                points.append(point)
    points = np.array(points)
    points = np.unique(points[is_nondominated(points)], axis=0)
    places = np.linspace(0, len(points) - 1, 5000)
    return np.column_stack([np.interp(places, np.arange(len(points)), column) for column in points.T])
