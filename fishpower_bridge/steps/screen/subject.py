"""What the checks are given: the records, and what the analysis file says of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Array
from ...config.analysis import Analysis
from ...config.formulas import made_from
from ...expressions.tree import written_name, written_text
from ...logbook.records import IMPOSSIBLE_DATE, Records
from ...logbook.written import Written
from ...models.formula.terms import Variable
from ...reading.cells import header_key
from ...roles import role_or_name
from .finding import Remedy
from .rough import year_effects

_SAMPLE_FOR_A_YEAR = 1_500
_FACTORS = ("vessel", "month", "area", "metier")


@dataclass(frozen=True)
class Subject:
    records: Records
    analysis: Analysis
    written: Written
    measures: Mapping[str, bool]  # what the catch and the effort stand for
    catch_columns: frozenset[str]  # as header keys; the other species are among them

    @property
    def frame(self) -> pd.DataFrame:
        return self.records.frame

    def with_inputs(self) -> "Subject":
        """With the columns that reach the records only through [derive]."""
        if self.written.inputs.empty:
            return self
        return replace(
            self, records=replace(self.records, frame=self.frame.join(self.written.inputs))
        )

    @cached_property
    def years(self) -> Array:
        """Each record's year; 0 throughout if the logbook has none."""
        if "year" not in self.frame:
            return np.zeros(len(self.frame), dtype=np.intp)
        return self.frame["year"].to_numpy(dtype=np.intp)

    def years_of(self, rows: Array) -> list[int]:
        return [int(year) for year in np.unique(self.years[rows]) if year]

    @cached_property
    def sample(self) -> pd.DataFrame:
        """All records of a small year, and a seeded sample of a large one."""
        frame, sizes = self.frame, np.bincount(self.years)
        if sizes.max() > _SAMPLE_FOR_A_YEAR:
            draws = np.random.default_rng(1).random(len(frame), dtype=np.float32)
            frame = frame.iloc[np.flatnonzero(draws * sizes[self.years] < _SAMPLE_FOR_A_YEAR)]
        return frame if "year" in frame else frame.assign(year=0)

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """Those of the main model's formulas."""
        model = self.analysis.model
        formulas = model.formulas if model else ()
        return tuple(variable for formula in formulas for variable in formula.all_variables)

    @cached_property
    def factors(self) -> list[str]:
        """The columns by which the fleet's make-up may change from year to year."""
        labels = [v.column for v in self.variables if self.is_label(v.column)]
        names = dict.fromkeys([*_FACTORS, *labels])
        return [name for name in names if name in self.frame and name not in ("year", "trip")]

    @cached_property
    def conditions(self) -> list[str]:
        """The columns that say how, where and when a record was fished."""
        skipped = {"effort", header_key(IMPOSSIBLE_DATE), *self.catch_columns}
        skipped |= set(made_from("effort", self.analysis))
        return [name for name in self.frame if header_key(name) not in skipped]

    def is_label(self, name: str) -> bool:
        return name in self.frame and isinstance(self.frame[name].dtype, pd.CategoricalDtype)

    def rough_index(self, frame: pd.DataFrame, *more: str) -> pd.Series:
        """The log index of some of the records, with `more` columns as further terms."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = np.log(frame["catch"].to_numpy()) - np.log(frame["effort"].to_numpy())
        return year_effects(rate, frame, list(dict.fromkeys([*self.factors, *more])))

    def header(self, name: str) -> str:
        """What the user calls a column. For a computed catch or effort, its first source."""
        measures = self.analysis._measures
        trees = {"catch": measures.catch, "effort": measures.effort}
        if self.measures["catch_is_from_rate"]:
            trees["catch"] = measures.cpue
        if tree := trees.get(name):
            name = tree.columns[0]
        return self.analysis.columns.get(name, name)

    def redefined(self, condition: str, name: str, template: str) -> Remedy:
        """A remedy under [derive]. In `template`, {x} stands for the column as it is now."""
        key = self.header(name)
        now = written_name(key)
        for derived, tree in self.analysis.derive.items():
            if role_or_name(derived, self.analysis.columns) == name:
                key, now = derived, f"({tree})"
        expression = template.replace("{x}", now)
        if self._in_group:
            expression = f"ifelse({self._in_group}, {expression}, {now})"
        return Remedy(condition, "derive", {key: expression})

    def restricted(self, condition: str, tests: list[str]) -> Remedy:
        """A remedy that adds these tests to [data] where."""
        if self._in_group:
            tests = [f"(!({self._in_group}) | {' & '.join(tests)})"]
        if where := self.analysis.data.where:
            tests = [f"({where.text})", *tests]
        return Remedy(condition, "data", {"where": " & ".join(tests)})

    @property
    def _in_group(self) -> str:
        """The groups of [data] by share their settings, so a remedy must not affect the others."""
        by, group = self.analysis.data.by, self.analysis.data._group
        if not by or group is None:
            return ""
        return f"{written_name(self.header(by))} %in% c({written_text(group)})"
