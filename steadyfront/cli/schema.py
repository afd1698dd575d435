"""The JSON Schema of the study file, from which editors complete and check it."""

from typing import Any

from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.evaluators.problems import PROBLEMS
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.registry import Registry
from steadyfront.protocols.settings import json_schema
from steadyfront.protocols.study import StudyTables


def study_schema() -> dict[str, Any]:
    """With the options of every algorithm and problem that is installed."""
    schema = json_schema(StudyTables)
    tables, definitions = schema["properties"], schema["$defs"]
    tables["algorithm"] = _named_table(tables["algorithm"], ALGORITHMS, definitions, default="auto")
    tables["problem"] = _named_table(tables["problem"], PROBLEMS, definitions)
    definitions["Variable"]["if"] = {
        "properties": {"type": {"enum": ["real", "int"]}},
        "not": {"required": ["choices"]},
    }
    definitions["Variable"]["then"] = {"required": ["low", "high"]}
    definitions["Constraint"]["minProperties"] = 1
    needs = {"if": {"required": ["problem"]}, "else": {"required": ["variables", "objectives"]}}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "steadyfront study"}
    return {**head, **_for_toml({**schema, **needs})}


def _named_table(
    table: dict[str, Any], registry: Registry[Any], definitions: dict[str, Any], default: str | None = None
) -> dict[str, Any]:
    """A table whose `name` decides which other keys it may have."""
    cases = []
    for name in registry.names():
        try:
            kind = registry.load(name)
        except InputError:
            continue
        options = json_schema(getattr(kind, "options_type", kind))
        definitions.update(options.pop("$defs"))
        summary = (kind.__doc__ or "").strip().partition("\n")[0]
        options["properties"] = {"name": {"const": name, "description": summary}, **options["properties"]}
        is_named = {"properties": {"name": {"const": name}}, "required": [] if name == default else ["name"]}
        cases.append({"if": is_named, "then": options})
    return {
        "description": table["description"],
        "type": "object",
        "properties": {"name": {"description": "See `steadyfront list`.", "enum": registry.names()}},
        "required": [] if default else ["name"],
        "allOf": cases,
    }


def _for_toml(schema: Any, is_keyed_by_names: bool = False) -> Any:
    """Without null, which TOML cannot write, and without the titles that pydantic makes from names."""
    if isinstance(schema, list):
        return [_for_toml(part) for part in schema if part != {"type": "null"}]
    if not isinstance(schema, dict):
        return schema
    kept = {
        key: _for_toml(value, not is_keyed_by_names and key in ("properties", "$defs"))
        for key, value in schema.items()
        if is_keyed_by_names or not (key == "title" or value is None or (key, value) == ("required", []))
    }
    if not is_keyed_by_names and len(kept.get("anyOf", ())) == 1:
        return {**kept.pop("anyOf")[0], **kept}
    return kept
