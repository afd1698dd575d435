"""The measurements of a noisy run that disagree with all the others."""

from typing import Any

from steadyfront.analysis.report.encoding import rounded, shortened
from steadyfront.analysis.run_tables import RunTables

_MOST_ROWS = 50


def suspects(run: RunTables) -> dict[str, Any] | None:
    if not run.estimates or not run.estimates.suspects:
        return None
    rows = [
        [id, shortened(output), *rounded([measured, expected, run.estimates.noise[output]])]
        for id, output, measured, expected in run.estimates.suspects[:_MOST_ROWS]
    ]
    return {"count": len(run.estimates.suspects), "rows": rows}
