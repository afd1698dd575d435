"""How many simulations health checks add where every failure is the design's own.

    python benchmarks/health.py [STUDY ...] [--seeds 1 2 3 4]

Each run is a real one, with the study's own budget and algorithm. Odd seeds run inline, and even ones on four workers.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

ENGINE = Path(__file__).parents[1] / "examples/engine/study.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=[str(ENGINE)])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4])
    arguments = parser.parse_args()
    print(
        "| Study | Seed | Workers | Evaluations | Failed | Checks | Withdrawn | Added |\n" + "|---" * 8 + "|"
    )
    for study in arguments.studies:
        for seed in arguments.seeds:
            workers = "inline" if seed % 2 else "4"
            flags = ["--json", f"--seed={seed}", "--inline" if seed % 2 else "--workers=4"]
            with tempfile.TemporaryDirectory() as out:
                command = [sys.executable, "-m", "steadyfront", "run", study, "--out", out, *flags]
                facts = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            counts = [facts[key] for key in ("evaluations", "failed", "checks", "machine_failures")]
            added = (facts["checks"] + facts["machine_failures"]) / facts["evaluations"]
            cells = [Path(study).name, seed, workers, *counts, f"{added:.1%}"]
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
