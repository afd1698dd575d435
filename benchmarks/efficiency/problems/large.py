"""Designs with many variables: a wing, a truss, a pair of bowls, and the pipes of a water network."""

import numpy as np
from scipy.optimize import LinearConstraint, milp

from problems.case import Case, of_reals
from problems.small import pair

DIAMETERS = np.array([0.25, 0.35, 0.45, 0.6, 0.8, 1.0])


def wing(stations):
    """Power against mass. Span and speed matter most; each station has a chord, twist, spar and two plies.

    Too much stress or too little lift is a penalty in both objectives.
    """
    places = (np.arange(stations) + 0.5) / stations
    waves = np.sin(np.outer(np.arange(1, stations + 1), np.arccos(places - 1e-9)).T)

    def evaluate(x):
        span, speed = x[:2]
        chord, twist, spar, inner, outer = x[2:].reshape(5, stations)
        width, wall = span / stations, 2e-4 * (1 + inner + (1 - outer) * 2)
        lifts = 0.6 * speed**2 * chord * (0.35 + 0.1 * twist) * width
        mass = 2 * width * np.sum(1600 * np.pi * spar * wall + 0.35 * chord**1.5)
        moments = np.cumsum(np.cumsum(lifts[::-1]))[::-1] * width
        stress = moments / (np.pi / 4 * spar**2 * wall * (0.7 + 0.3 * np.sin(3 * inner)))
        uneven = np.sum(
            (waves[:, 1:4].T @ (lifts / lifts.sum() - 1.27 * np.sqrt(1 - places**2) / stations)) ** 2
        )
        induced = (2 * lifts.sum()) ** 2 / (0.6 * speed**2 * np.pi * 4 * span**2) * (1 + 8 * uneven)
        section = 0.008 + 2e-4 * (twist - 3) ** 2 + 0.3 * (spar / chord) ** 2
        power = speed * (induced + 1.2 * speed**2 * width * np.sum(chord * section))
        penalty = max(0, stress.max() / 6e8 - 1) + max(0, 1 - 2 * lifts.sum() / (9.81 * (mass + 70)))
        return power + 1500 * penalty, mass + 150 * penalty

    each = [(0.3, 1.2), (0, 8), (0.03, 0.13), (0, 1), (0, 1)]
    return of_reals([(8, 18), (6, 11)] + [bounds for bounds in each for _ in range(stations)], 2, evaluate)


def truss(bays):
    """The sections of a cross-braced bridge with five bars a bay: mass against compliance, by finite elements."""
    nodes = np.array([(bay, level) for bay in range(bays + 1) for level in (0, 2)], float)
    pairs = ((0, 2), (1, 3), (0, 3), (1, 2), (2, 3))
    bars = np.array([(2 * bay + a, 2 * bay + b) for bay in range(bays) for a, b in pairs])
    spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths = np.linalg.norm(spans, axis=1)
    strains = np.zeros((len(bars), len(nodes), 2))
    strains[np.arange(len(bars)), bars[:, 1]] = spans / lengths[:, None]
    strains[np.arange(len(bars)), bars[:, 0]] = -spans / lengths[:, None]
    free = np.ones(nodes.shape, bool)
    free[:2] = free[-2, 1] = False
    loads = np.zeros(nodes.shape)
    loads[::2, 1] = -1
    strains, loads = strains[:, free], loads[free]

    def evaluate(x):
        return x @ lengths, loads @ np.linalg.solve(strains.T * (x / lengths) @ strains, loads)

    return of_reals([(0.1, 1)] * len(bars), 2, evaluate)


def network(size):
    """A random tree of pipes: each one's loss of head at each diameter, their costs, and the paths to the source."""
    rng = np.random.default_rng(size)
    paths = np.eye(size)
    for pipe in range(1, size):
        paths[pipe] += paths[rng.integers(max(0, pipe - 3), pipe)]
    lengths, flows = rng.uniform(0.5, 1.5, size), rng.uniform(0.5, 1.5, size) @ paths
    losses = (lengths * flows**1.85)[:, None] / DIAMETERS**4.87
    return losses / (paths @ losses[:, -1]).max() * 0.6, lengths[:, None] * DIAMETERS**1.5, paths


def pipes(size):
    """Cost against the summed deficit of head, which is 0 for large enough pipes."""
    losses, costs, paths = network(size)

    def evaluate(x):
        chosen = np.arange(size), x.astype(int)
        return np.array([costs[chosen].sum(), np.maximum(paths @ losses[chosen] - 1, 0).sum()])

    return Case(("int",) * size, np.zeros(size), np.full(size, len(DIAMETERS) - 1.0), 2, evaluate)


def least_cost_without_deficit(size):
    """Exact, by integer programming."""
    losses, costs, paths = network(size)
    choose = np.kron(np.eye(size), np.ones(len(DIAMETERS)))
    limits = LinearConstraint(choose, 1, 1), LinearConstraint(paths @ choose * losses.ravel(), ub=1)
    return milp(costs.ravel(), constraints=limits, integrality=1, bounds=(0, 1)).fun


TUNING = {
    "wing-22": lambda: wing(4),
    "wing-187": lambda: wing(37),
    "truss-60": lambda: truss(12),
    "sphere+mild-ellipsoid-100": pair("sphere", "mild-ellipsoid", 100),
}
SET_ASIDE = {"wing-62": lambda: wing(12), "truss-190": lambda: truss(38)}
PIPES_TUNING = {"pipes-30": lambda: pipes(30), "pipes-20": lambda: pipes(20)}
PIPES_SET_ASIDE = {"pipes-40": lambda: pipes(40)}
