"""A run keeps the algorithm's defaults that it began with, though a later release may improve them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.protocols.study import Study

# Format 1 recorded no defaults. These are those of its time that have changed since.
_OF_FORMAT_1: dict[str, dict[str, Any]] = {
    "moes": {"population": 20, "min_age": 10},
    "mocs": {"population": 100},
}


def present_defaults(study: Study) -> dict[str, Any]:
    """Those of a built-in algorithm. What a plug-in does about its own is up to it."""
    if study.algorithm_name not in ALGORITHMS.built_in:
        return {}
    fields = dataclasses.fields(ALGORITHMS.load(study.algorithm_name).options_type)
    return {field.name: field.default for field in fields if isinstance(field.default, int | float | str)}


def kept_defaults(study: Study, facts: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the stored run, unless its [algorithm] table has changed."""
    stored, present = facts["study"].get("algorithm", {}), present_defaults(study)
    if stored != study.tables.algorithm:
        return present
    return present | dict(facts.get("defaults", _OF_FORMAT_1.get(study.algorithm_name, {})))
