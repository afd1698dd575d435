"""The identity of a simulator that is an object: its code and the plain values bound to it, not what it calls.

Bytecode is what really runs, but differs between versions of Python. Across those, the source decides.
"""

import ast
import contextlib
import functools
import hashlib
import linecache
import sys
import warnings
from collections.abc import Callable, Mapping
from types import CodeType, FunctionType, MethodType

FUNCTION_KEYS = _BYTECODE, _SOURCE, _PYTHON = ("function", "function's source", "function's Python")
_PYTHON_VERSION = "{}.{}".format(*sys.version_info)


def function_identity(function: object) -> dict[str, str]:
    identity = {_BYTECODE: _digest(function, _bytecode), _PYTHON: _PYTHON_VERSION}
    unreadable = (LookupError, SyntaxError, ValueError, RecursionError)
    with contextlib.suppress(*unreadable), warnings.catch_warnings(action="ignore"):
        identity[_SOURCE] = _digest(function, _source)
    return identity


def function_change(old: Mapping[str, str], new: Mapping[str, str]) -> str | None:
    """What has become of the function between two identities, in words."""
    before, after = old.get(_BYTECODE), new.get(_BYTECODE)
    if before == after:
        return None
    if not (before and after):
        return f"the evaluator's function is {'new' if after else 'gone'}"
    if old.get(_PYTHON) == new.get(_PYTHON):
        return "the evaluator's function has changed"
    if _SOURCE in old and _SOURCE in new:
        return None if old[_SOURCE] == new[_SOURCE] else "the evaluator's function has changed"
    return "the evaluator's function has changed, or only Python's version has"


def _digest(function: object, describe: Callable[[CodeType], object]) -> str:
    return hashlib.sha256(repr(_essence(function, describe)).encode()).hexdigest()


def _essence(value: object, describe: Callable[[CodeType], object]) -> object:
    """What stays the same from one process to the next. Mutable values, such as a call counter, may not."""
    if isinstance(value, functools.partial):
        return _essence((value.func, value.args, tuple(value.keywords.items())), describe)
    if isinstance(value, FunctionType | MethodType):
        return _essence((value.__code__, value.__defaults__), describe)
    if isinstance(value, CodeType):
        return _essence(describe(value), describe)
    if isinstance(value, tuple):
        return [_essence(item, describe) for item in value]
    if isinstance(value, frozenset):
        return sorted(repr(_essence(item, describe)) for item in value)
    return value if isinstance(value, str | bytes | int | float | None) else type(value).__qualname__


def _bytecode(code: CodeType) -> object:
    return code.co_code, code.co_names, code.co_consts


def _source(code: CodeType) -> object:
    """Its syntax tree, so that comments and layout don't count. Raises LookupError if there is no source."""
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename))
    module = ast.parse(text)
    # The file may have been edited since it was imported.
    if not _holds(compile(module, code.co_filename, "exec", dont_inherit=True), code):
        raise LookupError(code.co_name)
    return tuple(
        _plain_tree([node.args, node.body])
        for node in ast.walk(module)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and min(part.lineno for part in (node, *getattr(node, "decorator_list", ()))) == code.co_firstlineno
    )


def _holds(outer: CodeType, code: CodeType) -> bool:
    is_it = outer.co_firstlineno == code.co_firstlineno and _digest(outer, _bytecode) == _digest(
        code, _bytecode
    )
    return is_it or any(_holds(inner, code) for inner in outer.co_consts if isinstance(inner, CodeType))


def _plain_tree(node: object) -> object:
    """Without empty fields and strings, which newer versions add."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return _plain_tree([part for part in node.values if getattr(part, "value", None) != ""])
    if isinstance(node, ast.AST):
        fields = (
            (name, _plain_tree(value)) for name, value in ast.iter_fields(node) if value not in (None, [])
        )
        return type(node).__name__, *fields
    return tuple(map(_plain_tree, node)) if isinstance(node, list) else node
