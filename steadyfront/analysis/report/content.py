"""All that the page shows, as plain data."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from steadyfront.analysis.bounds import bounds_advice
from steadyfront.analysis.by_case import what_is_missing
from steadyfront.analysis.caveats import caveats
from steadyfront.analysis.overview import overview
from steadyfront.analysis.report.cases import cases
from steadyfront.analysis.report.convergence import convergence
from steadyfront.analysis.report.designs import designs
from steadyfront.analysis.report.encoding import shortened
from steadyfront.analysis.report.failures import failures
from steadyfront.analysis.report.linkage import linkage
from steadyfront.analysis.report.models import models
from steadyfront.analysis.report.suspects import suspects
from steadyfront.analysis.report.timeline import timeline
from steadyfront.analysis.run_tables import RunTables
from steadyfront.protocols.text import printable


def content(run: RunTables, is_running: bool = False) -> dict[str, Any]:
    """A section with nothing to show is None."""
    facts = overview(run, is_running)
    # The page gets mailed, and its reader needs no paths of this machine.
    del facts["folder"]
    facts["message"] = shortened(facts["message"] or "")
    facts["constraints"] = [f"{name} {limit}" for name, limit in run.problem.constraints.items()]
    facts["bounds"] = list(map(shortened, bounds_advice(run)))
    facts["missing"] = printable(what_is_missing(run))
    facts["repeats"] = run.has_repeats and not run.estimates
    facts["hasErrorBars"] = run.problem.is_noisy or run.problem.is_predicted
    facts["caveats"] = list(map(shortened, caveats(run, run.front_rows)))
    # The matrices are small: more threads would only fight the simulators for their cores.
    with np.errstate(all="ignore"), threadpool_limits(1):
        sections = (designs, cases, suspects, convergence, models, failures, timeline, linkage)
        return {
            "title": shortened(run.folder.resolve().name),
            "overview": facts,
            **{section.__name__: section(run) for section in sections},
        }
