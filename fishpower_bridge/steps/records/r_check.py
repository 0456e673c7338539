"""From the fleet's records to those that each model fitted, and to the annual totals."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...config.analysis import Analysis
from ...logbook.records import Records
from ...models.model import Model
from ...rbridge.case import Question, expected, literals, write_columns, write_spec
from ...rbridge.conditions import RCondition
from ...reading.labels import fold
from ...roles import role_or_name

_RULES = ("min_species_share", "every_year", "min_years", "min_records", "min_catch_share")
_SELECT = tuple(f"[select] {rule}" for rule in ("where", *_RULES))
# The reasons that R finds for itself. It is told of the records that any other left out.
_UNUSABLE = ("catch is missing", "catch is negative", "effort is ")
_JUDGED = (*_UNUSABLE, "index vessel", "in the last years", *_SELECT)
_SUMS = 1e-9


@dataclass(frozen=True)
class Fitted:
    model: Model
    dropped: pd.DataFrame  # as dropped.csv has them
    screened: Collection[str]  # those of its reasons that came before [select]
    drops_zeros: bool
    of_index_vessels: bool

    @property
    def fits_catch(self) -> bool:
        """A formula with a left side or an offset may fit something else."""
        formula = self.model.spec.formula
        return not (formula.left or formula.has_offset)


@dataclass(frozen=True)
class RecordsCase:
    analysis: Analysis
    fleet: Records
    fitted: Sequence[tuple[str, Fitted]]  # the main model first
    tables: Mapping[str, pd.DataFrame]

    def ask(self, folder: Path, may_subset: bool) -> Question:
        frame, rules = self.fleet.frame, self.analysis.select
        columns = {name: frame[name].to_numpy() for name in ("catch", "effort")}
        columns["year"] = frame["year"].to_numpy(dtype=np.int32)
        if "vessel" in frame:
            columns["vessel"] = frame["vessel"].cat.codes.to_numpy(dtype=np.int32) + 1
        if rules.min_species_share:
            columns["total_catch"] = frame["total_catch"].to_numpy()
        code, unverified = {}, []
        if rules.where:
            roles = {n: role_or_name(n, self.analysis.columns) for n in rules.where.columns}
            where = RCondition(rules.where, {n: frame[role] for n, role in roles.items()})
            columns |= where.columns
            code["where"] = f"quote({where.code})"
            unverified += [] if where.is_whole else ["part of [select] where"]
        write_columns(folder, "records", columns)
        for i, (_, fitted) in enumerate(self.fitted, 1):
            write_columns(folder, f"left-out-{i}", self._left_out(fitted))
        write_spec(folder, code | literals(self._settings()))
        checked = ["the selection", *["the annual totals"] * ("effort" in self.tables)]
        names = {f"m{i}": (name, "") for i, (name, _) in enumerate(self.fitted, 1)}
        python = pd.concat(self._values())
        return Question("records.R", python, checked, unverified, model="model", names=names)

    def _settings(self) -> dict[str, object]:
        analysis, frame = self.analysis, self.fleet.frame
        named = set(map(fold, analysis.power.index_vessels if analysis.power else ()))
        vessels = frame["vessel"].cat.categories if named else ()
        return {
            "rules": {rule: value for rule in _RULES if (value := getattr(analysis.select, rule))},
            "index_vessels": [i for i, name in enumerate(vessels, 1) if fold(name) in named],
            "drop_last_years": analysis.model.drop_last_years if analysis.model else 0,
            "covers": analysis.tuning.covers or "except_index_vessels",
            "models": [
                {
                    "drops_zeros": fitted.drops_zeros and fitted.fits_catch,
                    "fits_catch": fitted.fits_catch,
                    "of_index_vessels": fitted.of_index_vessels,
                }
                for _, fitted in self.fitted
            ],
        }

    def _left_out(self, fitted: Fitted) -> dict[str, Array]:
        """The fleet's records that a model lost before [select] and after it, for a reason such as
        a missing covariate."""
        reasons = fitted.dropped["reason"].cat.categories.astype(str)
        judged = (*_JUDGED, "zero catch") if fitted.fits_catch else _JUDGED
        told = ~np.asarray(reasons.str.startswith(judged), dtype=bool)
        later = ~reasons.isin(fitted.screened)
        dropped = fitted.dropped[told[fitted.dropped["reason"].cat.codes]]
        if dropped.empty:
            return dict.fromkeys(("record", "later"), np.zeros(0))
        origin, positions = self.fleet.origin, self.fleet.frame.index.to_numpy()
        places = _place(origin.files.codes[positions], origin.rows[positions])
        wanted = _place(dropped["file"].cat.codes.to_numpy(), dropped["row"].to_numpy())
        at = np.searchsorted(places, wanted).clip(max=len(places) - 1)
        found = places[at] == wanted
        return {"record": at[found] + 1, "later": later[dropped["reason"].cat.codes][found]}

    def _values(self) -> Iterator[pd.DataFrame]:
        if (table := self.tables.get("selection")) is not None:
            table = table[table["rule"].isin(["where", *_RULES])]
            yield expected("not_selected", table["records"], table["rule"], relative=0)
        for name, fitted in self.fitted:
            data = fitted.model.data
            codes, years = encode(data.frame["year"])
            items = [f"{name}:{int(year)}" for year in years]
            yield expected("fitted_records", np.bincount(codes), items, relative=0)
            sums = {"catch": data.amount, "effort": data.exposure} if fitted.fits_catch else {}
            for column, values in sums.items():
                yield expected(
                    f"fitted_{column}", np.bincount(codes, values), items, relative=_SUMS
                )
        for name, column in [
            ("effort", "catch"),
            ("effort", "nominal_effort"),
            ("tuning_effort", "covered_catch"),
        ]:
            if (table := self.tables.get(name)) is not None:
                yield expected(column, table[column], table["year"], relative=_SUMS)


def _place(files: Array, rows: Array) -> Array:
    return files.astype(np.int64) * 2**32 + rows
