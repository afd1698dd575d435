"""How the cost grows with the run, the variables, the objectives and the front; and start-up and resume.

python benchmarks/speed/scale.py [start] [resume] [shape] [length]
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from common import print_header, print_row, timed, timed_run

from steadyfront.analysis.run_tables import RunTables

# Every design is on the front, since the objectives always sum to the same.
FLAT = """
[variables]
x = {{ low = 0, high = 1, size = {variables} }}
[objectives]
{objectives}
[evaluator]
python = "flat.py:simulate"
"""
FLAT_SIMULATOR = """
def simulate(x):
    shares = x["x"][:{count}]
    total = sum(shares)
    return {{f"f{{i}}": share / total for i, share in enumerate(shares)}}
"""


def start() -> None:
    os.environ["MEAN_SECONDS"] = "0.001"
    firsts = []
    for _ in range(7):
        with tempfile.TemporaryDirectory() as out:
            began = time.time()
            timed(
                "run",
                Path(__file__).with_name("sleeper.toml"),
                "--evaluations",
                2,
                "--workers",
                2,
                "--out",
                out,
            )
            firsts.append(min(RunTables.read(Path(out)).evaluations["began"]) - began)
    print_header("Start-up", "Seconds, median of 7")
    print_row(["`--help`", f"{statistics.median(timed('--help').seconds for _ in range(7)):.2f}"])
    print_row(["first evaluation, `auto` on two workers", f"{statistics.median(firsts):.2f}"])


def resume() -> None:
    print_header("100,000 evaluations", "Seconds to run", "Seconds for one more, tables included")
    for algorithm, flag in (("nsga2", "--workers=1"), ("auto", "--workers=1"), ("nsga2", "--inline")):
        with tempfile.TemporaryDirectory() as out:
            command = ["run", "zdt1", "--algorithm", algorithm, flag, "--out", out, "--evaluations"]
            print_row(
                [f"`{algorithm} {flag}`", *(f"{timed(*command, n).seconds:.1f}" for n in (100_000, 100_001))]
            )


def shape() -> None:
    print_header("Variables", "Objectives", "Evaluations, all on the front", "µs an evaluation", "MB")
    shapes = [
        (30, 2, 12_500),
        (1000, 2, 12_500),
        (30, 10, 12_500),
        (30, 2, 50_000),
        (30, 3, 50_000),
        (30, 10, 50_000),
    ]
    for variables, count, evaluations in shapes:
        with tempfile.TemporaryDirectory() as folder:
            study = Path(folder, "flat.toml")
            objectives = "\n".join(f'f{i} = "minimize"' for i in range(count))
            study.write_text(FLAT.format(variables=variables, objectives=objectives))
            study.with_suffix(".py").write_text(FLAT_SIMULATOR.format(count=count))
            cost = timed_run(study, "nsga2", evaluations, "--inline")
        print_row(
            [
                f"{variables:,}",
                count,
                f"{evaluations:,}",
                f"{1e6 * cost.seconds / evaluations:,.0f}",
                f"{cost.megabytes:,.0f}",
            ]
        )


def length() -> None:
    print_header("Evaluations", "µs an evaluation", "MB")
    for evaluations in (100_000, 1_000_000):
        cost = timed_run("zdt1", "nsga2", evaluations, "--workers", 1)
        print_row([f"{evaluations:,}", f"{1e6 * cost.seconds / evaluations:.0f}", f"{cost.megabytes:,.0f}"])


if __name__ == "__main__":
    for part in (start, resume, shape, length):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
            print()
