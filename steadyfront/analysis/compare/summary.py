"""Medians, quartiles and rank tests."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import mannwhitneyu

from steadyfront.analysis.compare.plan import Configuration
from steadyfront.analysis.compare.scoring import HIGHER_IS_BETTER, Scores
from steadyfront.protocols.space import Floats

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Summary:
    """One indicator of one configuration on one problem: a row of summary.csv."""

    problem: str
    algorithm: str
    in_flight: int
    durations: str
    indicator: str
    median: float
    lower_quartile: float
    upper_quartile: float
    against: str | None
    p: float | None
    verdict: str | None


def summarize(scores: Scores) -> list[Summary]:
    """Holm's correction covers the tests of one indicator on one problem."""
    summaries = []
    for indicator, values in scores.finals.items():
        first = next(iter(values))
        baselines = {row: _baseline(row, first) for row in values if row != first}
        tests = {row: mannwhitneyu(values[row], values[baseline]) for row, baseline in baselines.items()}
        corrected = dict(zip(tests, holm(np.array([t.pvalue for t in tests.values()])).tolist(), strict=True))
        for row, sample in values.items():
            against = verdict = None
            if row in tests:
                is_higher = tests[row].statistic > len(sample) ** 2 / 2
                verdict = "better" if is_higher == (indicator in HIGHER_IS_BETTER) else "worse"
                verdict = verdict if corrected[row] < SIGNIFICANCE else "unclear"
                against = str(baselines[row])
            low, median, high = quartiles(sample).tolist()
            test = (against, corrected.get(row), verdict)
            summaries.append(Summary(scores.problem.label, *row, indicator, median, low, high, *test))
    return summaries


def _baseline(row: Configuration, first: Configuration) -> Configuration:
    """Under the first load, the first algorithm. Under any other, the same algorithm under the first."""
    return first if row[1:] == first[1:] else first._replace(algorithm=row.algorithm)


def holm(p_values: Floats) -> Floats:
    """Holm's step-down correction. A test between equal samples may give NaN, which counts as 1."""
    p_values = np.nan_to_num(p_values, nan=1)
    order = p_values.argsort()
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def quartiles(values: Floats) -> Floats:
    """The three quartiles along the first axis. An infinite value makes those that it touches infinite."""
    huge = np.finfo(float).max / 2
    found = np.quantile(np.minimum(values, huge), [0.25, 0.5, 0.75], axis=0)
    return np.where(found >= huge / 8, np.inf, found)
