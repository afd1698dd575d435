"""`steadyfront explain`."""

import json
import sys
from typing import Any

from steadyfront.cli.options import FolderArgument, JsonFlag
from steadyfront.protocols.text import counted, one_line, printable

_MOST_INPUTS = 15


def explain(folder: FolderArgument, as_json: JsonFlag = False) -> None:
    """Show how well each output can be predicted from a run's results, and which inputs drive it."""
    from steadyfront.analysis import predictions
    from steadyfront.models.run_models import RunModels
    from steadyfront.storage.reader import read_run

    stored = read_run(folder)
    explanations, warnings = predictions.explain(RunModels(stored))
    if as_json:
        print(json.dumps(explanations))
    else:
        parts = [_describe(name, stored.study.unit_of(name), facts) for name, facts in explanations.items()]
        print(printable("\n\n".join(parts)))
    for warning in warnings:
        print(printable(warning), file=sys.stderr)


def _describe(name: str, unit: str, facts: dict[str, Any]) -> str:
    if not facts["sobol"] and facts["r2"] == 1:
        return f"{name} is the same in all {counted(facts['results'], 'result')}."
    lines = [
        f"{name}: {facts['model']} on {counted(facts['results'], 'result')}. "
        f"Cross-validated R² {facts['r2']:.3f}, RMS error {facts['rmse']:.3g} {unit}".rstrip()
        + "."
    ]
    if not facts["sobol"]:
        return f"{lines[0]}\n  This model explains too little to rank the inputs."
    effects = [(one_line(key, 40), effect) for key, effect in facts["sobol"].items()]
    width = max(len("Sobol index"), *(len(key) for key, _ in effects[:_MOST_INPUTS]))
    lines.append(f"  {'Sobol index':<{width}}  first order  total")
    for key, effect in effects[:_MOST_INPUTS]:
        shape = effect["shape"] if effect["total"] >= 0.005 else ""
        lines.append(
            f"  {key:<{width}}  {effect['first_order']:11.2f}  {effect['total']:5.2f}  {shape}".rstrip()
        )
    if rest := len(effects[_MOST_INPUTS:]):
        lines.append(f"  --json lists {counted(rest, 'more input')}.")
    return "\n".join(lines)
