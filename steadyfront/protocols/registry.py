"""Named things that are imported only when used: our own, and other packages' entry points."""

import pkgutil
from collections.abc import Mapping
from functools import cached_property
from typing import Generic, TypeVar

from steadyfront.protocols.errors import InputError, suggest

T = TypeVar("T")


class Registry(Generic[T]):
    def __init__(self, noun: str, base: type, built_in: Mapping[str, str]) -> None:
        """`built_in` maps names to "module:Class"; the entry point group is "steadyfront.<noun>s"."""
        self._noun = noun
        self._base = base
        self.built_in = built_in

    @cached_property
    def _all(self) -> dict[str, str]:
        from importlib.metadata import entry_points

        points = entry_points(group=f"steadyfront.{self._noun}s")
        return {**self.built_in, **{p.name: p.value for p in points if p.name not in self.built_in}}

    def names(self) -> list[str]:
        return list(self._all)

    def __contains__(self, name: str) -> bool:
        return name in self.built_in or name in self._all

    def load(self, name: str) -> type[T]:
        if name not in self:
            raise InputError(
                f"{self._noun}.name: there is no {self._noun} {name}. {suggest(name, self._all)}"
            )
        target = self.built_in.get(name) or self._all[name]
        try:
            found: type[T] = pkgutil.resolve_name(target)
        except Exception as error:
            raise InputError(f"{self._noun}.name: {name} ({target}) cannot be imported: {error}") from error
        if not (isinstance(found, type) and issubclass(found, self._base)):
            raise InputError(f"{self._noun}.name: {name} ({target}) is no subclass of {self._base.__name__}.")
        return found
