"""[derive], and a catch or effort that the logbook does not hold as a column."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..arrays import Array
from ..config.analysis import Analysis
from ..errors import InputError, blaming
from ..expressions import values
from ..expressions.evaluate import evaluate
from ..expressions.functions import numeric_columns
from ..expressions.proportion import adds_constant, is_in_proportion, is_transformed
from ..expressions.tree import Node, call, column, number
from ..reading.cells import TextColumn, header_key
from ..reading.table import Table
from ..roles import NUMBER_ROLES, ROLES, role_or_name
from .columns.sea_days import DAYS_AT_SEA
from .columns.typed import Columns, Kind
from .composition import total_catch


def derived_inputs(analysis: Analysis) -> list[str]:
    """The names that may help to find a file's header."""
    measures = analysis._measures
    trees = [*analysis.derive.values(), measures.catch, measures.effort, measures.cpue]
    return [name for tree in filter(None, trees) for name in tree.columns]


def _sum_of(names: Sequence[str]) -> Node:
    """A negative value is a code for missing, and stays so rather than being added."""
    least = call("pmin", *map(column, names))
    total = reduce(partial(call, "+"), map(column, names))
    return call("ifelse", call("<", least, number(0)), least, total)


def _catch_from(rate: Node) -> Node:
    """Rate times effort. A count stays whole, though 1 / 49 * 49 is not 1 in floating point."""
    catch = call("*", rate, column("effort"))
    whole = call("round", catch)
    error = call("abs", call("-", catch, whole))
    return call("ifelse", call("<", error, call("*", number(1e-12), whole)), whole, catch)


class DerivedColumns(Columns):
    """Each computed column is written into the tables, so that it can serve wherever theirs can."""

    def __init__(self, tables: Sequence[Table], analysis: Analysis, notes: list[str]) -> None:
        super().__init__(tables, analysis.columns, notes, analysis.data.year_starts)
        self._analysis = analysis
        self._pending = dict(analysis.derive)
        self._computed: dict[str, tuple[pd.Series, Array]] = {}  # the values, and which are blank
        # Those made from a row's share of its trip's days at sea: whether the shares add up.
        self.of_sea_days: dict[str, bool] = {}
        self.unit_effort = False  # each record is one unit of effort
        self.from_rate = False  # the catch is a column of CPUE times the effort

    @property
    def facts(self) -> dict[str, bool]:
        return {"effort_is_records": self.unit_effort, "catch_is_from_rate": self.from_rate}

    def is_share(self, name: str) -> bool:
        """Whether each row has a part of its trip's, as with days at sea and kW-days."""
        if name in ("effort", DAYS_AT_SEA) and self.implies(name):
            return True
        return self.of_sea_days.get(header_key(name), False)

    def has(self, name: str) -> bool:
        return super().has(name) or self._is_total(name)

    def join(self, table: Table) -> None:
        """A join may need a derived key, and a later definition a joined column."""
        for name, tree in list(self._pending.items()):
            if not all(self.has(self._role(used)) for used in tree.columns):
                break
            self._derive(name)
        super().join(table)

    def finish(self) -> None:
        """After the last join."""
        for name in list(self._pending):
            self._derive(name)
        measures = self._analysis._measures
        with blaming("[model] formula"):
            for role, tree in [("effort", measures.effort), ("catch", measures.catch)]:
                if tree:
                    self._define(role, call("+", tree))
        is_open = measures.effort_is_optional and "effort" not in self.files.roles
        self.unit_effort = measures.one_per_record or (is_open and not self.has("effort"))
        if self.unit_effort:
            self._define("effort", number(1))
        has_both = self.has("catch") and not self.unit_effort
        if measures.cpue and (measures.cpue_is_named or not has_both):
            self.from_rate = True
            self._define("catch", _catch_from(measures.cpue), measures.cpue)
        if (ages := self._analysis.ages) and not ("catch" in self.files.roles or self.has("catch")):
            with blaming("[ages]"):
                self._define("catch", _sum_of(ages.catches))
        self._require_true_measures()

    def get(self, name: str, needed: Array, kind: Kind = "auto") -> Any:
        if self._is_total(name):
            species = self._analysis.data.species
            catches = pd.DataFrame({one: self.filled(one, needed, "number") for one in species})
            return total_catch(catches, species).to_numpy()
        found = self._own(name)
        if found is None or (name in ROLES and name not in NUMBER_ROLES) or name == "order":
            return super().get(name, needed, kind)
        value = found[0]
        if kind == "number" or name in NUMBER_ROLES:
            try:
                return values.numbers(value).to_numpy()
            except values.Unfit as problem:
                raise InputError(f"[derive] {problem} This column must hold numbers.") from None
        return (
            values.text(value) if kind == "label" and not values.is_text(value) else value
        ).values

    def filled(self, name: str, needed: Array, kind: Kind) -> Any:
        """With zeros for the blanks in a catch, if blank_catch asks for that."""
        is_catch = name == "catch" or name in self._analysis.species
        if is_catch and self._analysis.data.blank_catch == "zero":
            return np.where(self.blank(name), 0.0, self.get(name, needed, "number"))
        return self.get(name, needed, kind)

    def blank(self, name: str) -> Array:
        found = self._own(name)
        return super().blank(name) if found is None else found[1]

    def _is_total(self, name: str) -> bool:
        """Long format's total is over a haul's rows, so no row has it."""
        data = self._analysis.data
        is_sum = name == "total_catch" and bool(data.species) and not data.species_column
        return is_sum and name not in self.files.roles and not super().has(name)

    def _role(self, name: str) -> str:
        return role_or_name(name, self.files.roles)

    def _own(self, name: str) -> tuple[pd.Series, Array] | None:
        table = self.files.tables[0]
        position = table.find(self.files.roles.get(name, name)) if self._computed else None
        return None if position is None else self._computed.get(table.header[position])

    def _derive(self, name: str) -> None:
        role, tree = self._role(name), self._pending.pop(name)
        with blaming(f"[derive] {name}"):
            self._define(role, tree)
        if role in ("catch", "cpue") and is_transformed(tree):
            self.notes.append(
                f"[derive] {name} is used as the {role}, but it is a logarithm or a root, which "
                "would flatten the index. Write any log() on the left of the formula instead."
            )
        elif role in ("catch", "cpue") and adds_constant(tree):
            self.notes.append(
                f"[derive] {name} adds a constant, which flattens the index and is counted in the "
                "totals. Add the constant in the formula instead, as in log(cpue + 1) ~ ..., "
                "where it is subtracted again."
            )

    def _define(self, name: str, tree: Node, blank_with: Node | None = None) -> None:
        """It is blank where all that it is made from is, which blank_catch may take as zero."""
        numeric = numeric_columns(tree)
        inputs = {used: self._input(self._role(used), used in numeric) for used in tree.columns}
        value = pd.Series(evaluate(tree, inputs, self.files.n, self.notes), name=name)
        if value.isna().all():
            raise InputError(f"{tree} is missing or not finite in every record. Check its columns.")
        blanks = [self.blank(self._role(used)) for used in (blank_with or tree).columns]
        header = self.files.roles.get(name, name)
        self._trace_shares(name, tree)
        self._computed[header] = value, np.logical_and.reduce([value.isna().to_numpy(), *blanks])
        self._write(header, value, is_role=name in (*ROLES, *self.files.roles))
        if name in ROLES and (name == "time" or name not in NUMBER_ROLES):
            self.calendar.forget()

    def _trace_shares(self, name: str, tree: Node) -> None:
        roles = {used: self._role(used) for used in tree.columns}
        shares = {used for used, role in roles.items() if self.is_share(role)}
        is_spoilt = any(self.of_sea_days.get(header_key(r)) is False for r in roles.values())
        self.of_sea_days.pop(header_key(name), None)
        if shares or is_spoilt:
            self.of_sea_days[header_key(name)] = not is_spoilt and is_in_proportion(tree, shares)

    def _input(self, name: str, is_number: bool) -> Any:
        everywhere = np.ones(self.files.n, dtype=bool)
        found = self.filled(name, everywhere, "lenient")
        is_wordy = isinstance(found, pd.Categorical) and self._own(name) is None
        if is_number and is_wordy and not set(found.categories.str.upper()) <= {"TRUE", "FALSE"}:
            return self.get(name, everywhere, "number")  # names the row with text in it
        return found

    def _write(self, header: str, value: pd.Series, is_role: bool) -> None:
        cells, start = TextColumn.from_arrow(pa.array(value, from_pandas=True)), 0
        for table in self.files.tables:
            # As in R, Depth and depth can be two columns. A role is one however it is spelt.
            position = table.find(header) if is_role or header in table.header else None
            if position is not None:
                del table.header[position], table.columns[position]
            table.header.append(header)
            table.columns.append(cells.take(np.arange(start, start + len(table))))
            start += len(table)

    def _require_true_measures(self) -> None:
        analysis = self._analysis
        if self.from_rate and not self.unit_effort and analysis.select.min_species_share:
            raise InputError(
                "[select] min_species_share needs the catch, to compare with the other species, "
                "and [columns] has only cpue. Compute the catch under [derive], and name it in "
                "place of cpue."
            )
