"""What a design is worth over all its cases: weighted means, and the study's totals."""

import graphlib
from typing import Any

import numpy as np

from steadyfront.protocols.cases.cases import Cases
from steadyfront.protocols.errors import InputError, Undefined
from steadyfront.protocols.expressions.expression import MISTAKES, reason_for
from steadyfront.protocols.expressions.formulas import check_choices, parsed
from steadyfront.protocols.expressions.list_math import Array, Items, apply, for_many
from steadyfront.protocols.problem_tables import ProblemTables
from steadyfront.protocols.space import Floats, Ints


class Totals:
    """Any name in them that is no variable, column, data or total is an output of each simulation."""

    def __init__(self, tables: ProblemTables, cases: Cases) -> None:
        self.expressions = {name: parsed(f"totals.{name}", text) for name, text in tables.totals.items()}
        self._cases = cases
        self._objectives = list(tables.objectives)
        self._columns = {name: Items.of(values).array for name, values in cases.columns.items()}
        if tables.cases and tables.cases.weight:
            self._columns[tables.cases.weight] = cases.weights
        self._data = {name: Items(np.array(values)) for name, values in tables.data.items()}
        known = {*tables.variables, *self._columns, *self._data, *tables.totals}
        direct = [name for name in {**tables.objectives, **tables.constraints} if name not in tables.totals]
        self.users: dict[str, str] = {}
        """The outputs that only totals use, each with the key of the first that does."""
        for total, expression in self.expressions.items():
            for name in expression.names:
                if name not in known and name not in direct:
                    self.users.setdefault(name, f"totals.{total}")
        self.outputs = [*direct, *self.users]
        """What a design needs of each of its simulations: raw outputs and formulas."""
        self._order = self._sorted()
        self._check(tables)

    def named(self, cases: Ints, settings: Floats, values: Floats) -> dict[str, Array]:
        """The columns, variables and outputs of simulations, as arrays that broadcast to the shape of `values`
        without its last axis."""
        mentioned = {name for expression in self.expressions.values() for name in expression.mentioned}
        named = {name: column[cases] for name, column in self._columns.items()}
        named |= self._cases.space.arrays(settings, mentioned)
        return named | dict(zip(self.outputs, np.moveaxis(values, -1, 0), strict=True))

    def work_out(self, genes: Floats, values: Floats) -> dict[str, Floats]:
        """The objectives and the totals of designs, from `values[design, case, output]`. NaN is undefined."""
        count, lists = len(genes), self._lists(genes, values)
        for name in self._order:
            total = for_many(self.expressions[name].evaluate, lists, count)
            lists[name] = np.broadcast_to(np.asarray(total, dtype=float), count)
        names = dict.fromkeys([*self._objectives, *self.expressions])
        return {
            name: lists[name] if name in self.expressions else apply("mean", lists[name]) for name in names
        }

    def why_undefined(self, genes: Floats, values: Floats) -> str:
        """For one design."""
        lists = self._of_one(genes, values)
        for name in self._order:
            try:
                lists[name] = self.expressions[name](lists)
            except Undefined as error:
                return f"totals.{name} is undefined: {error}"
        return ""

    def _lists(self, genes: Floats, values: Floats) -> dict[str, Any]:
        cases = self._cases
        settings = genes[:, cases.gene_index].swapaxes(0, 1)
        named = self.named(np.arange(cases.count)[:, None], settings, values.swapaxes(0, 1))
        return {**self._data, **{name: Items(array, cases.weights) for name, array in named.items()}}

    def _of_one(self, genes: Floats, values: Floats) -> dict[str, Any]:
        lists = self._lists(genes[None], values[None])
        return {name: Items(items.array.reshape(-1), items.weights) for name, items in lists.items()}

    def _sorted(self) -> list[str]:
        uses = {
            name: [n for n in e.mentioned if n in self.expressions] for name, e in self.expressions.items()
        }
        try:
            return list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            loop = error.args[1][::-1]
            raise InputError(
                f"totals.{loop[0]}: it depends on itself ({' uses '.join(loop)}). "
                "A total needs a name other than those of the outputs that it uses."
            ) from None

    def _check(self, tables: ProblemTables) -> None:
        if not self.outputs:
            raise InputError("totals: no objective, constraint or total names an output of the simulator.")
        choices = {name: v.choices for name, v in tables.variables.items() if v.choices}
        for name, expression in self.expressions.items():
            check_choices(f"totals.{name}", expression, {**choices, **self._cases.columns})
            if lists := [n for n in expression.names if n in tables.variables and tables.variables[n].size]:
                raise InputError(
                    f"totals.{name}: {lists[0]} is a list in each case. Make one number of it in [formulas] first."
                )
        rng = np.random.default_rng(0)
        values = rng.uniform(1, 2, (self._cases.count, len(self.outputs)))
        lists_of_one = self._of_one(self._cases.design_space.sample(rng, 1)[0], values)
        for name in self._order:
            self._try(name, lists_of_one)
            lists_of_one[name] = 1.0

    def _try(self, name: str, lists: dict[str, Any]) -> None:
        """Made-up outputs show the mistakes that no values could mend."""
        text = self.expressions[name].text
        try:
            value = self.expressions[name].evaluate(lists)
        except (ArithmeticError, ValueError):
            return
        except MISTAKES as error:
            raise InputError(f'totals.{name}: cannot work out "{text}": {reason_for(error)}.') from None
        if not isinstance(value, int | float | complex):
            raise InputError(
                f'totals.{name}: "{text}" is not one number. Each name in a total is a list over the cases, so '
                f'write "mean({text})" or "max({text})", or move it to [formulas].'
            )
