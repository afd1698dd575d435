"""How long `ask`, `tell` and `status` take on a run that has 1,000 results."""

import argparse
import csv
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import COMMAND, print_header, print_row, timed

RESULTS, BATCH, CASES = 1000, 10, 10
NAMES = [f"x{number}" for number in range(6)]
VARIANTS = {
    "`nsga2`": '[algorithm]\nname = "nsga2"',
    "`auto`": "",
    "`auto`, noisy": "[evaluator]\nnoisy = true",
    f"`auto`, {CASES} cases": f"[cases]\nrows = [{', '.join(f'{{ rpm = {n} }}' for n in range(CASES))}]",
}


def write_measured(path, rows, noise, rng):
    for row in rows:
        x = np.array([float(row[name]) for name in NAMES])
        g = 1 + 9 * np.mean((x[1:] - 0.3 - 0.03 * int(row.get("rpm", 0))) ** 2)
        row |= {"f": x[0] + noise * rng.normal(), "g": g - np.sqrt(x[0] * g) + noise * rng.normal()}
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def costs(folder, tables):
    rng, has_cases, noise = np.random.default_rng(1), "cases" in tables, 0.1 * ("noisy" in tables)
    over = ', over = ["rpm"]' * has_cases
    variables = "".join(f"{name} = {{ low = 0, high = 1{over} }}\n" for name in NAMES)
    objectives = 'f = "minimize"\ng = "minimize"\n'
    (folder / "rig.toml").write_text(f"[variables]\n{variables}[objectives]\n{objectives}{tables}")
    rows = [dict(zip(NAMES, rng.random(len(NAMES)), strict=True)) for _ in range(RESULTS)]
    rows = [row | ({"rpm": number % CASES} if has_cases else {}) for number, row in enumerate(rows)]
    write_measured(folder / "old.csv", rows, noise, rng)
    first = timed("tell", "rig.toml", "old.csv", cwd=folder)
    ask = timed("ask", "rig.toml", "--count", BATCH, cwd=folder)
    plan = subprocess.check_output([*COMMAND, "ask", "rig.toml", "--count", "0"], cwd=folder, text=True)
    write_measured(folder / "new.csv", list(csv.DictReader(plan.splitlines())), noise, rng)
    return (
        first,
        ask,
        timed("tell", "rig.toml", "new.csv", cwd=folder),
        timed("status", "runs/rig", cwd=folder),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="CPU seconds, for a machine that is not idle")
    unit = "cpu_seconds" if parser.parse_args().cpu else "seconds"
    print_header("Study", f"`tell` {RESULTS:,}", f"`ask` {BATCH}", f"`tell` {BATCH}", "`status`")
    for title, tables in VARIANTS.items():
        with tempfile.TemporaryDirectory() as folder:
            print_row([title, *(f"{getattr(cost, unit):.1f}" for cost in costs(Path(folder), tables))])
