"""Built-in problems by name."""

from collections.abc import Mapping
from typing import Any

from steadyfront.evaluators.problems.base import Benchmark
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.registry import Registry
from steadyfront.protocols.settings import validate

PROBLEMS: Registry[Benchmark] = Registry(
    "problem",
    Benchmark,
    {
        **{f"zdt{number}": f"{__name__}.zdt:Zdt{number}" for number in range(1, 7)},
        **{f"dtlz{number}": f"{__name__}.dtlz:Dtlz{number}" for number in range(1, 8)},
        **{name: f"{__name__}.scalable:{name.title()}" for name in ("sph", "qv", "kur")},
        **{name: f"{__name__}.constrained:{name.title()}" for name in ("bnh", "srn", "tnk", "osy")},
        "knapsack": f"{__name__}.knapsack:Knapsack",
        "zeromax-onemax": f"{__name__}.bits:ZeromaxOnemax",
        **{name: f"{__name__}.bits:{name.title()}" for name in ("trap5", "lotz")},
        "maxcut": f"{__name__}.maxcut:Maxcut",
    },
)


def create_benchmark(table: Mapping[str, Any]) -> Benchmark:
    """The built-in problem that a study's [problem] table describes."""
    options = dict(table)
    if "name" not in options:
        raise InputError('problem.name is missing. Add it, as in name = "zdt1".')
    name = str(options.pop("name"))
    return validate(PROBLEMS.load(name), options, "problem", name)
