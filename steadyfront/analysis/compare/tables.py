"""A comparison as text: for the terminal, the page and spreadsheets."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from steadyfront.analysis.compare.plan import Configuration
from steadyfront.analysis.compare.scoring import HIGHER_IS_BETTER, Scores
from steadyfront.analysis.compare.summary import Summary
from steadyfront.protocols.text import counted
from steadyfront.tables.table import Column, Table, write_csv


def heading(scores: Scores) -> str:
    seeds = len(next(iter(scores.results.values())))
    budget = counted(scores.problem.evaluations, "evaluation")
    return f"{scores.problem.label}: {budget}, {counted(seeds, 'seed')}"


def titled(indicator: str) -> str:
    return f"{indicator} ({'higher' if indicator in HIGHER_IS_BETTER else 'lower'} is better)"


def grids(scores: Scores, summaries: Sequence[Summary]) -> list[list[list[str]]]:
    """A table for each indicator, with its header first."""
    own = [summary for summary in summaries if summary.problem == scores.problem.label]
    return [
        [[titled(indicator), "median", "quartiles", "against", "p", "verdict"]]
        + [_cells(row, summary) for row, summary in zip(values, _of(indicator, own), strict=True)]
        for indicator, values in scores.finals.items()
    ]


def _of(indicator: str, summaries: Sequence[Summary]) -> list[Summary]:
    return [summary for summary in summaries if summary.indicator == indicator]


def _cells(row: Configuration, summary: Summary) -> list[str]:
    quartiles = f"{_rounded(summary.lower_quartile)} to {_rounded(summary.upper_quartile)}"
    p = "" if summary.p is None else f"{summary.p:.2g}"
    return [str(row), _rounded(summary.median), quartiles, summary.against or "", p, summary.verdict or ""]


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= number < 1e9 else f"{number:.4g}"


def write_tables(out: Path, all_scores: Sequence[Scores], summaries: Sequence[Summary]) -> None:
    _write_csv(out / "summary.csv", [asdict(summary) for summary in summaries])
    _write_csv(out / "runs.csv", [row for scores in all_scores for row in _runs(scores)])


def _runs(scores: Scores) -> Iterable[dict[str, Any]]:
    for row, results in scores.results.items():
        for index, result in enumerate(results):
            yield {
                "problem": scores.problem.label,
                **row._asdict(),
                "seed": scores.problem.trials[row][index].seed,
                **{key: getattr(result, key) for key in ("evaluations", "failures", "cache_hits", "cpu")},
                **{indicator: float(values[row][index]) for indicator, values in scores.finals.items()},
            }


def _write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    def column(key: str) -> Column:
        return lambda numbers: [rows[number][key] for number in numbers]

    with path.open("w", newline="", encoding="utf-8") as file:
        write_csv(Table({key: column(key) for key in rows[0]}, np.arange(len(rows))), file)
