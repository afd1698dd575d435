"""Adds a warm start's rows to a stored run."""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from steadyfront.orchestrator.request import Imported
from steadyfront.orchestrator.search.search import design_key
from steadyfront.protocols.results import Design, WholeDesign
from steadyfront.protocols.study import Study
from steadyfront.protocols.text import counted
from steadyfront.storage.writer import RunWriter


class Adoption(NamedTuple):
    next_id: int
    results: int
    whole_designs: list[WholeDesign]
    """The new ones, which have yet to be written."""
    notices: list[str]


def adopt_rows(
    rows: Sequence[Imported],
    study: Study,
    writer: RunWriter,
    stored: Iterable[Design],
    stored_whole: Sequence[WholeDesign],
    next_id: int,
) -> Adoption:
    """Only those that the run lacks, so that the same warm start can be given again."""
    if not rows:
        return Adoption(next_id, 0, [], [])
    problem, repeats = study.problem.simulated, study.tables.evaluator.repeats
    rows = [row if row.outcome else row._replace(genes=problem.canonical(row.genes)) for row in rows]
    ids = {design_key(genes): id for id, genes in stored}
    groups: dict[bytes, list[Imported]] = {}
    for row in rows:
        if (key := design_key(row.genes)) not in ids:
            groups.setdefault(key, []).append(row)
    counts: Counter[str] = Counter()
    for key, group in groups.items():
        outcomes = sorted((row.outcome for row in group if row.outcome), key=lambda each: each.status != "ok")
        if not problem.is_noisy:
            counts["repeated"] += len(outcomes[repeats:])
            del outcomes[repeats:]
        if problem.broken_rules(group[0].genes):
            counts["forbidden"] += 1
            continue
        writer.add_designs([Design(next_id, group[0].genes)], len(outcomes) or repeats)
        for offset, outcome in enumerate(outcomes):
            writer.add_result(next_id + offset, outcome, None)
        ids[key], next_id = next_id, next_id + (len(outcomes) or repeats)
        counts.update(added=len(outcomes), queued=not outcomes)
    notices = _notices(counts, "simulation" if problem.case_columns else "design")
    return Adoption(next_id, counts["added"], _whole_designs(rows, ids, stored_whole), notices)


def _whole_designs(
    rows: Iterable[Imported], ids: Mapping[bytes, int], stored: Sequence[WholeDesign]
) -> list[WholeDesign]:
    members: dict[int, set[int]] = {}
    for row in rows:
        if row.part_of and (id := ids.get(design_key(row.genes))):
            for label in row.part_of:
                members.setdefault(label, set()).add(id)
    known = {tuple(sorted(design.simulations)) for design in stored}
    given = dict.fromkeys(tuple(sorted(members[label])) for label in sorted(members))
    new = (simulations for simulations in given if simulations not in known)
    return list(itertools.starmap(WholeDesign, enumerate(new, stored[-1].id + 1 if stored else 1)))


def _notices(counts: Mapping[str, int], noun: str) -> list[str]:
    texts = {
        "added": ("adopted {}, at no cost to the budget", "result"),
        "queued": ("{} without outputs will be evaluated first", noun),
        "forbidden": ("left out {} that the rules forbid", noun),
        "repeated": ("left out {} of a design that an earlier row has", "repeat"),
    }
    return [
        f"Warm start: {text.format(counted(counts[key], word))}."
        for key, (text, word) in texts.items()
        if counts[key]
    ]
