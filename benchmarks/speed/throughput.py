"""The cost of an evaluation that takes no time, beside pymoo's and pygmo's.

    python benchmarks/speed/throughput.py

Ours is the whole command: start-up, storage and tables. Rounds interleave all entrants; the median counts.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable

import peers
from common import print_header, print_row, timed_run
from pymoo.problems import get_problem

from steadyfront import optimize

EVALUATIONS = 50_000
PYMOO, PYMOO_STEADY = "pymoo NSGA-II", "pymoo NSGA-II (μ+1)"
PYMOO_VECTORISED = "pymoo NSGA-II, vectorised"


def ours(algorithm: str, *flags: object, evaluations: int = EVALUATIONS) -> Callable[[], float]:
    return lambda: timed_run("zdt1", algorithm, evaluations, *flags).seconds / evaluations


def ours_on_pymoos_problem() -> float:
    """The call to `optimize`, with its storage and tables."""
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        options = {"algorithm": "nsga2", "evaluations": EVALUATIONS, "seed": 1, "inline": True, "quiet": True}
        optimize(get_problem("zdt1"), out=out, **options)
        return (time.perf_counter() - start) / EVALUATIONS


ENTRANTS: dict[str, tuple[Callable[[], float], str]] = {
    PYMOO: (lambda: peers.pymoo_seconds(EVALUATIONS), PYMOO),
    PYMOO_STEADY: (lambda: peers.pymoo_seconds(1000, offspring=1), PYMOO_STEADY),
    "pygmo NSGA-II": (lambda: peers.pygmo_seconds(EVALUATIONS), PYMOO),
    PYMOO_VECTORISED: (lambda: peers.pymoo_vectorised_seconds(EVALUATIONS), PYMOO),
    "nsga2 inline, vectorised": (ours_on_pymoos_problem, PYMOO_VECTORISED),
    "nsga2, one worker": (ours("nsga2", "--workers", 1), PYMOO),
    "nsga2, two workers": (ours("nsga2", "--workers", 2), PYMOO),
    "nsga2 inline": (ours("nsga2", "--inline"), PYMOO),
    "nsga2 inline, offspring = 1": (
        ours("nsga2", "--inline", "--set", "algorithm.offspring=1", evaluations=12_000),
        PYMOO_STEADY,
    ),
    **{
        f"{name} inline": (ours(name, "--inline"), PYMOO)
        for name in ("mo-gomea", "moes", "spea2", "pesa2", "similarity-mating")
    },
    "mocs inline": (ours("mocs", "--inline"), "nsga2 inline"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument(
        "--only", default="", help="only the entrants with this in their name, and their yardsticks"
    )
    arguments = parser.parse_args()
    wanted = {
        name
        for entrant, (_, other) in ENTRANTS.items()
        if arguments.only in entrant
        for name in (entrant, other)
    }
    names = [name for name in ENTRANTS if name in wanted]
    rounds = [{name: ENTRANTS[name][0]() for name in names} for _ in range(arguments.rounds)]
    print_header("Run", "µs an evaluation", "Rate", "Range", "Against")
    for name in names:
        other = ENTRANTS[name][1] if ENTRANTS[name][1] in wanted else name
        ratios = [seconds[other] / seconds[name] for seconds in rounds]
        cost = 1e6 * statistics.median(seconds[name] for seconds in rounds)
        print_row(
            [
                name,
                f"{cost:,.0f}",
                f"{statistics.median(ratios):.2f} ×",
                f"{min(ratios):.2f}–{max(ratios):.2f}",
                other,
            ]
        )


if __name__ == "__main__":
    main()
