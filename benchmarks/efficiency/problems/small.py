"""Problems for small budgets: textbook engineering designs, and pairs of shifted and rotated landscapes."""

import numpy as np

from problems.case import of_reals
from problems.general import from_pymoo
from problems.single import landscape


def pair(first, second, size):
    shapes = landscape(first, size, salt="first"), landscape(second, size, salt="second")
    return lambda: of_reals([(-5, 5)] * size, 2, lambda x: [shape(x) for shape in shapes])


def girder():
    """An I-beam: its section against its deflection."""

    def evaluate(x):
        height, width, web, flange = x
        inner = height - 2 * flange
        inertia = (width * height**3 - (width - web) * inner**3) / 12
        return 2 * width * flange + web * inner, 5000 / inertia

    return of_reals([(10, 80), (10, 50), (0.9, 5), (0.9, 4.5)], 2, evaluate)


def cantilever(segments):
    """The widths and heights of a stepped beam: its volume against the deflection of its tip."""
    arms = np.diff(np.linspace(0, 1, segments + 1) ** 3)

    def evaluate(x):
        widths, heights = x[:segments], x[segments:]
        return np.mean(widths * heights), np.sum(arms / (widths * heights**3))

    return of_reals([(1, 3)] * segments + [(1, 2.5)] * segments, 2, evaluate)


def spring():
    """A coil spring: its mass against the summed excess over limits on travel, stress and surge."""

    def evaluate(x):
        wire, coil, turns = x
        index = coil / wire
        stress = 8 * 300 * index / (np.pi * wire**2) * (1 + 1.45 / index)
        travel = 8 * 300 * index**3 * turns / (81_000 * wire)
        surge = 3.6e5 * wire / (turns * coil**2)
        excess = np.maximum([stress / 600 - 1, 1 - travel / 30, 1 - surge / 100], 0)
        return wire**2 * coil * (turns + 2), excess.sum()

    return of_reals([(2, 8), (16, 60), (3, 20)], 2, evaluate)


def heat_sink():
    """A finned heat sink in a duct: thermal resistance, fan power and mass."""

    def evaluate(x):
        height, fin, gap, base, length, speed = x
        fins = 0.1 / (fin + gap)
        flow = speed * (fin + gap) / gap
        transfer = 3.9 * np.sqrt(flow / length) * np.tanh(300 * gap) + 2
        reach = height * np.sqrt(2 * transfer / (200 * fin))
        resistance = (
            reach / np.tanh(reach) / (transfer * 2 * fins * height * length) + 4e-4 / base + 10 * base
        )
        drop = 2.2e-4 * flow * length / gap**2 + 0.4 * flow**2
        return resistance, drop * speed * 0.1 * height, 2700 * length * (0.1 * base + fins * fin * height)

    bounds = [(0.02, 0.06), (5e-4, 3e-3), (1.5e-3, 6e-3), (2e-3, 0.01), (0.05, 0.15), (1, 5)]
    return of_reals(bounds, 3, evaluate)


def reactor():
    """Two stirred tanks that turn A into B, and B into waste: the yield of B against the cost."""

    def evaluate(x):
        a, b, cost = 1.0, 0.0, 0.0
        for kelvin, minutes, catalyst in x.reshape(2, 3):
            making = (0.2 + catalyst) * np.exp(5000 * (1 / 350 - 1 / kelvin)) * 0.2
            wasting = (0.6 + catalyst**2) * np.exp(9000 * (1 / 350 - 1 / kelvin)) * 0.02
            a /= 1 + making * minutes
            b = (b + making * minutes * a) / (1 + wasting * minutes)
            cost += minutes**0.6 * (1 + catalyst) + 0.03 * (kelvin - 300)
        return -b, cost

    return of_reals([(300, 400), (1, 40), (0, 1)] * 2, 2, evaluate)


TUNING = {
    "sphere+ellipsoid-5": pair("sphere", "ellipsoid", 5),
    "rosenbrock+ridge-10": pair("rosenbrock", "ridge", 10),
    "lopsided+rastrigin-5": pair("lopsided", "rastrigin", 5),
    "powers+wells-3": pair("powers", "wells", 3),
    "girder": girder,
    "cantilever-20": lambda: cantilever(10),
    "spring": spring,
    "heat-sink": heat_sink,
}
SET_ASIDE = {
    "mild-ellipsoid+schaffer-10": pair("mild-ellipsoid", "schaffer", 10),
    "discus+levy-4": pair("discus", "levy", 4),
    "reactor": reactor,
    "two-bar-truss": lambda: from_pymoo("truss2d"),
}
