"""The suites. A third of each was set aside before `auto` ran on it, and must never be used for tuning."""

from functools import cache
from typing import NamedTuple

from problems import fits, general, large, single, small


class Suite(NamedTuple):
    tuning: dict
    set_aside: dict
    budgets: tuple[int, ...]
    """Where `auto` is scored."""
    peers: dict[str, int]
    """How many evaluations each peer gets."""

    @property
    def names(self):
        return [*self.tuning, *self.set_aside]


EVOLUTIONARY = dict.fromkeys(("nsga2-100", "nsga2-24", "sms-emoa-40", "moead"), 5000)
SUITES = {
    "small": Suite(
        small.TUNING, small.SET_ASIDE, (30, 100), {"optuna-gp": 100, "qlogehvi": 100, "nsga2-24": 5000}
    ),
    "general": Suite(general.TUNING, general.SET_ASIDE, (100, 500, 2000), EVOLUTIONARY | {"tpe": 300}),
    "single": Suite(single.TUNING, single.SET_ASIDE, (500,), {"cobyqa": 500, "cma-es": 500}),
    "fits": Suite(fits.TUNING, fits.SET_ASIDE, (2000,), {"least-squares": 2000}),
    "large": Suite(large.TUNING, large.SET_ASIDE, (500,), {"nsga2-100": 10_000, "nsga2-24": 10_000}),
    "pipes": Suite(large.PIPES_TUNING, large.PIPES_SET_ASIDE, (2000,), {"nsga2-100": 2000}),
}


def suite_of(name):
    return next(suite for suite in SUITES.values() if name in suite.names)


@cache
def load(name):
    suite = suite_of(name)
    return (suite.tuning | suite.set_aside)[name]()
