"""The public surface as a list of facts, one a line, in the form `owner: fact`.

A release records its own with `python tests/compatibility/surface.py > tests/compatibility/released.txt`.
"""

import inspect
import json
import re
from pathlib import Path

import typer

import steadyfront
from steadyfront import extend
from steadyfront.cli import app
from steadyfront.cli.schema import study_schema

DEMAND = ": requires "
"""Marks a fact that asks something of the user. Such a fact may go, but none may be added."""


def surface():
    return sorted({*commands(), *study_keys(), *python_names(), *wire_messages()})


def commands():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        owner = f"steadyfront {name}".strip()
        yield f"{owner}: is a command"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for parameter in command.params:
            if parameter in arguments:
                spellings = [f"argument {arguments.index(parameter) + 1}"]
                takes = "a value"
            else:
                spellings = parameter.opts + parameter.secondary_opts
                takes = "no value" if parameter.is_flag else "a value"
            for spelling in spellings:
                yield f"{owner}: {spelling} takes {takes}"
                if parameter.multiple or parameter.nargs == -1:
                    yield f"{owner}: {spelling} may be repeated"
                if parameter.required:
                    yield f"{owner}{DEMAND}{spelling}"
                elif parameter.default:
                    yield f"{owner}: {spelling} defaults to {parameter.default}"


def study_keys():
    schema = study_schema()

    def walk(node, owner):
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], owner)
        for branch in node.get("anyOf", ()):
            yield from walk(branch, owner)
        for case in node.get("allOf", ()):
            yield from walk(case["then"], f"{owner}({case['if']['properties']['name']['const']})")
        if values := node.get("enum", [node["const"]] if "const" in node else []):
            yield from (f"{owner}: may be {json.dumps(value)}" for value in values)
        elif "type" in node:
            yield f"{owner}: may be any {node['type']}"
        # An algorithm's defaults may improve, with an upgrade note.
        if "default" in node and not owner.startswith("study.algorithm"):
            yield f"{owner}: defaults to {json.dumps(node['default'])}"
        yield from (f"{owner}{DEMAND}{key}" for key in node.get("required", ()))
        for key, child in node.get("properties", {}).items():
            yield f"{owner}: has the key {key}"
            yield from walk(child, f"{owner}.{key}")
        for keyword, suffix in (("additionalProperties", ".*"), ("items", "[]")):
            if isinstance(node.get(keyword), dict):
                yield from walk(node[keyword], owner + suffix)

    return walk(schema, "study")


def python_names():
    for module in (steadyfront, extend):
        for name in module.__all__:
            yield f"{module.__name__}: exports {name}"
            yield from _described(getattr(module, name), f"{module.__name__}.{name}")
    # A plug-in gets these ready made, and so depends on their attributes too.
    problem = extend.Problem.of(variables={"x": {"low": 0, "high": 1}}, objectives={"f": "minimize"})
    for owner, instance in (("problem", problem), ("problem.space", problem.space)):
        for name in dir(instance):
            if not name.startswith("_"):
                yield f"{owner}: has {name}"
                if inspect.ismethod(member := getattr(instance, name)):
                    yield from _signature(member, f"{owner}.{name}()")


def _described(value, owner):
    if not inspect.isclass(value):
        yield from _signature(value, f"{owner}()")
        return
    if issubclass(value, Exception):
        yield from (f"{owner}: is a {base.__name__}" for base in value.__mro__[1:-2])
        return
    yield from (f"{owner}{DEMAND}a method {name}" for name in getattr(value, "__abstractmethods__", ()))
    ours = [base for base in value.__mro__ if base.__module__.startswith("steadyfront")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in names:
        if not name.startswith("_") or name in ("__len__", "__getitem__", "__iter__"):
            yield f"{owner}: has {name}"
            if inspect.isroutine(member := getattr(value, name, None)):
                yield from _signature(member, f"{owner}.{name}()")
    # Users get these three from us, and never make one.
    if "__init__" in names and value.__name__ not in ("Run", "Table", "Problem"):
        yield from _signature(value, f"{owner}()")


def _signature(function, owner):
    for position, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
        name, kind = parameter.name, parameter.kind
        if name == "self":
            continue
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{owner}: takes any {kind.description} argument"
            continue
        if kind is not parameter.KEYWORD_ONLY:
            yield f"{owner}: takes {name} in position {position}"
        if kind is not parameter.POSITIONAL_ONLY:
            yield f"{owner}: takes {name} by name"
        if parameter.default is parameter.empty:
            yield f"{owner}{DEMAND}{name}"
        elif parameter.default is not None:
            yield f"{owner}: {name} defaults to {parameter.default!r}"


def wire_messages():
    """From the protocol's page, which tests/protocols holds to what the code reads and sends."""
    (page,) = (Path(steadyfront.__file__).parents[1] / "docs").rglob("protocol.md")
    owner = ""
    for line in page.read_text(encoding="utf-8").splitlines():
        if heading := re.fullmatch(r"### `(\w+)`", line):
            owner = f"message {heading[1]}"
            yield f"{owner}: is in the protocol"
        elif line.startswith("## "):
            owner = "connection.json" if line == "## The connection file" else ""
        elif owner and (row := re.match(r"\| `(.+?)` \| ([^,|]+?)(,[^|]*)? \|", line)):
            yield f"{owner}: has the field {row[1]} ({row[2]})"
            if not row[3]:
                # Both ways are a promise: what a worker must send, and what it can count on getting.
                yield f"{owner}: always has {row[1]}"
                if owner in ("message ready", "message results", "message goodbye"):
                    yield f"{owner}{DEMAND}{row[1]}"


if __name__ == "__main__":
    print("\n".join(surface()))
