"""The simulator of study.toml: a rectangular cantilever with a load at its tip."""

from typing import Any

LENGTH = 1000  # mm
LOAD = 2000  # N
MATERIALS = {"steel": (210_000, 7.85e-6), "aluminium": (70_000, 2.70e-6)}  # stiffness in MPa, kg/mm³


def simulate(x: dict[str, Any]) -> dict[str, float]:
    """Gets one value for each variable, and returns one number for each objective and constraint.

    Raise an exception to mark a design as failed. Add a parameter `job` to get `job.id`, `job.seed` and
    `job.folder`, an empty folder for this evaluation's files.
    """
    stiffness, density = MATERIALS[x["material"]]
    inertia = x["width"] * x["height"] ** 3 / 12
    return {
        "mass": density * x["width"] * x["height"] * LENGTH,
        "deflection": LOAD * LENGTH**3 / (3 * stiffness * inertia),
        "stress": LOAD * LENGTH * x["height"] / (2 * inertia),
    }
