"""`steadyfront list`."""

from typing import Annotated, Any

import typer


def list_all(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show the options of this one.")
    ] = None,
) -> None:
    """List the algorithms and built-in problems, or the options of one."""
    from steadyfront.algorithms.registry import ALGORITHMS
    from steadyfront.evaluators.problems import PROBLEMS
    from steadyfront.protocols.errors import InputError, suggest

    registries: dict[str, Any] = {"algorithms": ALGORITHMS, "problems": PROBLEMS}
    if name is None or name in registries:
        for title, registry in registries.items():
            if name in (None, title):
                print(f"{title.capitalize()}:")
                for entry in registry.names():
                    try:
                        summary = _summary(registry.load(entry))
                    except InputError as error:
                        summary = str(error)
                    print(f"  {entry:<19}{summary}")
    elif name in ALGORITHMS:
        _print_options(ALGORITHMS.load(name), ALGORITHMS.load(name).options_type, "algorithm")
    elif name in PROBLEMS:
        _print_options(PROBLEMS.load(name), PROBLEMS.load(name), "problem")
    else:
        raise InputError(
            f"There is no algorithm or problem {name}. {suggest(name, ALGORITHMS.names() + PROBLEMS.names())}"
        )


def _summary(kind: type) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]


def _print_options(owner: type, options: type, section: str) -> None:
    import json

    from steadyfront.protocols.settings import json_schema

    print(_summary(owner))
    for key, schema in json_schema(options).get("properties", {}).items():
        default = "" if schema.get("default") is None else f" = {json.dumps(schema['default'])}"
        values = [value for part in (schema, *schema.get("anyOf", ())) for value in part.get("enum", ())]
        print(f"\n  {section}.{key}{default}")
        print(f"      {' '.join(schema.get('description', '').split())}")
        if values:
            print(f"      One of: {', '.join(map(str, values))}.")
