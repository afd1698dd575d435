"""Landscapes with one objective, whose least value is 0 at a random inner point. Most are rotated."""

import zlib

import numpy as np

from problems.case import of_reals, rotation


def graded(z, ratio):
    return z * np.geomspace(1, ratio, len(z))


def wobbly(z):
    """A ripple at every scale, so that no bowl is exactly quadratic."""
    return z * (1 + 0.07 * np.sin(7 * np.log(np.abs(z) + 1e-300)))


def rosenbrock(z):
    z = z + 1
    return np.sum(100 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2)


def rastrigin(z):
    z = graded(z, 3)
    return np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z))


def ackley(z):
    z = 5 * z
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(z**2))) - np.exp(np.mean(np.cos(2 * np.pi * z)))


def schaffer(z):
    radii = np.hypot(z[1:], 2 * z[:-1])
    return np.mean(np.sqrt(radii) * (1 + np.sin(50 * radii**0.2) ** 2)) ** 2


def levy(z):
    w = 1 + z / 2
    return np.sin(np.pi * w[0]) ** 2 + np.sum((w - 1) ** 2 * (1 + 10 * np.sin(np.pi * w + 1) ** 2))


def wells(z):
    """Twenty wells of unequal depth and shape."""
    rng = np.random.default_rng(len(z))
    centres, depths = rng.uniform(-4, 4, (20, len(z))), rng.uniform(2, 9, 20)
    centres[0], depths[0] = 0, 10
    squares = ((z - centres) ** 2 * 6 ** rng.uniform(-1, 1, centres.shape)).mean(axis=1)
    return 10 - np.max(depths * np.exp(-squares / 2))


def bent_valley(z):
    return z[0] ** 2 + 1e5 * np.sum((z[1:] - 0.1 * z[0] ** 2 / len(z)) ** 2)


SHAPES = {
    "sphere": lambda z: z @ z,
    "ellipsoid": lambda z: np.sum(graded(wobbly(z), 1e3) ** 2),
    "mild-ellipsoid": lambda z: np.sum(graded(wobbly(z), 10) ** 2),
    "discus": lambda z: 1e6 * wobbly(z[0]) ** 2 + np.sum(wobbly(z[1:]) ** 2),
    "valley": bent_valley,
    "ridge": lambda z: z[0] ** 2 + 100 * np.linalg.norm(graded(z[1:], 3)),
    "powers": lambda z: np.sqrt(np.sum(np.abs(z) ** np.linspace(2, 6, len(z)))),
    "lopsided": lambda z: np.sum((np.where(z > 0, 30, 1) * graded(z, 3)) ** 2) ** 0.9,
    "terraces": lambda z: np.sum(graded(np.round(2 * z), 10) ** 2) + 1e-4 * abs(z[0]),
    "rosenbrock": rosenbrock,
    "rastrigin": rastrigin,
    "ackley": ackley,
    "schaffer": schaffer,
    "levy": levy,
    "wells": wells,
}


def landscape(shape, size, rotated=True, salt=""):
    rng = np.random.default_rng([size, zlib.crc32((shape + salt).encode())])
    optimum, axes = rng.uniform(-4, 4, size), rotation(rng, size) if rotated else np.eye(size)
    return lambda x: SHAPES[shape](axes @ (x - optimum))


def single(shape, size, rotated=True):
    return lambda: of_reals([(-5, 5)] * size, 1, landscape(shape, size, rotated))


TUNING = {
    "sphere-20": single("sphere", 20),
    "ellipsoid-10": single("ellipsoid", 10),
    "rosenbrock-8": single("rosenbrock", 8),
    "valley-10": single("valley", 10),
    "ridge-5": single("ridge", 5),
    "lopsided-10": single("lopsided", 10),
    "terraces-10": single("terraces", 10),
    "rastrigin-10": single("rastrigin", 10),
    "schaffer-5": single("schaffer", 5),
    "wells-5": single("wells", 5),
}
SET_ASIDE = {
    "discus-10": single("discus", 10),
    "powers-10": single("powers", 10),
    "ellipsoid-5": single("ellipsoid", 5),
    "rosenbrock-15-unrotated": single("rosenbrock", 15, rotated=False),
    "ackley-10": single("ackley", 10),
    "levy-6-unrotated": single("levy", 6, rotated=False),
}
