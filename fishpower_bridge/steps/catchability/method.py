"""Relative catchabilities of fishing units (Lenarz and Brown 1973)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import fdtrc

from ...arrays import Array, label
from ...errors import InputError, count, listing, suggest
from ...models import anova
from ...models.design.variables import Factor
from ...models.formula.terms import Formula
from ...models.model import Model
from ...models.series import all_years, t95, with_limits
from ...models.spec import Spec
from ...reading.labels import fold
from ..effort.totals import complete_effort
from ..fitting.formula_columns import require_columns
from ..fitting.observations import fit_records, main_effects
from ..result import Result

# These describe the stock and not the unit, so effort is not converted by them.
_WHERE_AND_WHEN = ("year", "quarter", "month", "week", "area", "rectangle")
_MAX_COMBINATIONS = 50_000
_MIN_MONTHS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class RelativeCatchability(Result):
    anova: pd.DataFrame
    catchability: pd.DataFrame
    catchability_effects: pd.DataFrame
    catchability_interactions: pd.DataFrame | None
    catchability_by_month: pd.DataFrame | None
    catchability_extremes: pd.DataFrame | None
    standard_effort: pd.DataFrame
    standard_effort_totals: pd.DataFrame
    standard: dict[str, str]
    model: Model


def relative_catchability(
    records: pd.DataFrame,
    factors: Sequence[str],
    standard: Mapping[str, object] | None = None,
    *,
    average_over: Sequence[str] | None = None,
    interactions: Sequence[tuple[str, str]] = (),
    bias_correction: bool = False,
    fleet: pd.DataFrame | None = None,
    engine: str = "auto",
) -> RelativeCatchability:
    """Compare the catchability of gears, countries or other units with a standard unit.

    Args:
        records: A table of catch, effort and the factors. Zero catches are left out of the fit.
        factors: The factors in the model of log CPUE.
        standard: The level of each factor in the standard unit. The default is the unit with most
            records.
        average_over: The factors to leave out of the table of combinations. The default is those
            that are not in `standard`.
        interactions: Pairs of factors whose interaction is tested.
        bias_correction: Whether to remove the upward bias of a ratio estimated on the log scale.
        fleet: The records whose effort is converted. The default is `records`.
        engine: The solver: "auto", "statsmodels" or "sparse". All give the same numbers.

    Returns:
        An object with `warnings`, the tables `anova`, `catchability` and `standard_effort`, and
        further tables.
    """
    factors = list(dict.fromkeys(factors))
    _check_names(
        factors, [*(standard or {}), *(average_over or ()), *(f for p in interactions for f in p)]
    )
    require_columns(records, ["catch", "effort", *factors])
    positive = records[records["catch"] != 0]
    model = fit_records(positive, Spec("lognormal", main_effects(factors), engine=engine))
    kept = [f for f in factors if f not in (average_over or ())]
    if not standard:
        standard = _commonest_unit(positive, [f for f in kept if f not in _WHERE_AND_WHEN] or kept)
    shown = [f for f in kept if f in standard or average_over is not None]
    if not shown or set(standard) - set(kept):
        raise InputError(
            "average_over cannot include the factors that define the standard. Remove them from it."
        )
    contrasts = _Contrasts(model, standard, bias_correction)
    units = [f for f in shown if f not in _WHERE_AND_WHEN] or shown
    by_month = None
    if "month" in factors and "month" not in units:
        seen = positive[units].drop_duplicates()
        months = contrasts.grid(["month"], positive)
        by_month = contrasts.table(_sorted(seen.merge(months, how="cross"), contrasts), positive)
    by_unit, totals = _standard_effort(records if fleet is None else fleet, units, contrasts)
    table = contrasts.table(contrasts.grid(shown, positive), positive)
    return RelativeCatchability(
        anova=_anova(model, factors),
        catchability=table,
        catchability_effects=contrasts.effects(),
        catchability_interactions=_interactions(model, interactions) if interactions else None,
        catchability_by_month=by_month,
        catchability_extremes=None if by_month is None else extreme_ratios(by_month, units),
        standard_effort=by_unit,
        standard_effort_totals=totals,
        standard={name: label(level) for name, level in standard.items()},
        warnings=tuple(_notes(len(records) - len(positive), table, totals, contrasts)),
        model=model,
    )


def _check_names(factors: list[str], used: list[str]) -> None:
    if not factors:
        raise InputError('Catchability needs factors, such as factors = ["country", "gear"].')
    for name in used:
        if name not in factors:
            raise InputError(
                f"'{name}' is not among the catchability factors. {suggest(name, factors)}"
            )


def _commonest_unit(records: pd.DataFrame, names: list[str]) -> dict[str, object]:
    sizes = records.groupby(names).size().rename("_n").reset_index()
    best = sizes[sizes["_n"] == sizes["_n"].max()][names].astype(object).map(label)
    return dict(best.sort_values(names).iloc[0])


class _Contrasts:
    """Log catchability against the standard, or against a factor's average where it has none."""

    def __init__(self, model: Model, standard: Mapping[str, object], corrected: bool) -> None:
        self.fit, self.corrected = model.main, corrected
        self.critical = t95(self.fit.residual_df)
        self.factors: dict[str, Factor] = {}
        self.rows: dict[str, sparse.csr_array] = {}
        for block, span in list(self.fit.design)[1:]:
            (factor,) = block.factors
            places = (block.slots, np.arange(span.start, span.stop))
            shape = (block.cells.size, self.fit.design.width)
            self.factors[factor.variable.column] = factor
            self.rows[factor.variable.column] = sparse.csr_array(
                (np.ones(len(block.slots)), places), shape
            )
        self.standard = {name: self._code(name, level) for name, level in standard.items()}

    def _code(self, name: str, level: object) -> int:
        names = self.factors[name].names
        if fold(level) not in (keys := list(map(fold, names))):
            raise InputError(
                f"The standard {name} '{level}' has no record with a catch. "
                f"{suggest(label(level), names)}"
            )
        return keys.index(fold(level))

    def grid(self, names: list[str], records: pd.DataFrame) -> pd.DataFrame:
        """Every combination of levels, or those observed where that would be too many."""
        levels = [self.factors[name].levels for name in names]
        if prod(map(len, levels)) > _MAX_COMBINATIONS:
            return _sorted(records[names].drop_duplicates(), self)
        return pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)

    def estimate(self, frame: pd.DataFrame, centred: bool = False) -> tuple[Array, Array]:
        """NaN for a level that was not fitted, or a contrast that the design confounds."""
        codes = {name: self.factors[name].at(frame) for name in frame}
        rows = sum(self.rows[name][selected] for name, selected in codes.items())
        base = np.zeros(self.fit.design.width)
        for name in frame:
            selected = self.rows[name]
            has_standard = name in self.standard and not centred
            base += (
                selected[[self.standard[name]]].toarray()[0]
                if has_standard
                else selected.mean(axis=0)
            )
        log, se = np.empty((2, len(frame)))
        for start in range(0, len(frame), 2_000):
            part = slice(start, start + 2_000)
            contrast = rows[part].toarray() - base  # type: ignore[index]
            confounded = self.fit.design.aliasing.offenders(contrast).any(axis=1)
            log[part] = np.where(confounded, np.nan, contrast @ self.fit.beta)
            se[part] = np.sqrt(np.abs(((contrast @ self.fit.covariance) * contrast).sum(axis=1)))
        log[np.min(list(codes.values()), axis=0) < 0] = np.nan
        return log, np.where(np.isnan(log), np.nan, se)

    def table(self, frame: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
        log, se = self.estimate(frame)
        values = with_limits("catchability", log, se, self.critical)
        if self.corrected:
            values["catchability"] *= np.exp(-(se**2) / 2)
        seen = pd.MultiIndex.from_frame(records[list(frame)].drop_duplicates().astype(object))
        observed = pd.MultiIndex.from_frame(frame.astype(object)).isin(seen)
        return pd.concat([frame.reset_index(drop=True), values.assign(observed=observed)], axis=1)

    def effects(self) -> pd.DataFrame:
        """On the log scale, summing to zero within each factor."""
        tables = []
        for name, factor in self.factors.items():
            estimate, se = self.estimate(pd.DataFrame({name: factor.levels}), centred=True)
            tables.append(
                pd.DataFrame({"term": name, "level": factor.names, "estimate": estimate, "se": se})
            )
        return pd.concat(tables, ignore_index=True)


def _sorted(frame: pd.DataFrame, contrasts: _Contrasts) -> pd.DataFrame:
    names = [name for name in frame if name in contrasts.factors]
    order = np.lexsort([contrasts.factors[name].at(frame) for name in reversed(names)])
    return frame.iloc[order].reset_index(drop=True)


def _f_test(
    df: pd.Series, sum_sq: pd.Series, residual_df: object, variance: object
) -> dict[str, object]:
    f = sum_sq / df.where(df > 0) / variance
    return {"f": f, "p_value": fdtrc(df.astype(float), residual_df, f)}


def _anova(model: Model, factors: list[str]) -> pd.DataFrame:
    fit, (part,) = model.main, model.parts.values()
    dropped = anova.marginal(part)
    table = pd.DataFrame({"term": factors, "df": dropped["df"], "sum_sq": dropped["deviance"]})
    table = table.assign(**_f_test(table["df"], table["sum_sq"], fit.residual_df, fit.dispersion))
    error = pd.DataFrame([{"term": "Residuals", "df": fit.residual_df, "sum_sq": fit.deviance}])
    table = pd.concat([table, error], ignore_index=True)
    return table.assign(share=table["sum_sq"] / table["sum_sq"].sum())


def _interactions(model: Model, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    rows = []
    for pair in pairs:
        term = tuple(term[0] for term in main_effects(pair).written)
        wider = Formula((*model.spec.formula.written, term))
        fit = model.refit(formula=wider).main
        gain = model.main.deviance - fit.deviance
        rows.append(
            (":".join(pair), fit.rank - model.main.rank, gain, fit.residual_df, fit.dispersion)
        )
    table = pd.DataFrame(rows, columns=["term", "df", "sum_sq", "residual_df", "variance"])
    variance = table.pop("variance")
    return table.assign(**_f_test(table["df"], table["sum_sq"], table["residual_df"], variance))


def extreme_ratios(by_month: pd.DataFrame, units: list[str]) -> pd.DataFrame:
    """How much of each unit's range over the months it fished is due to its best month."""
    rows = []
    for unit, months in by_month[by_month["observed"]].groupby(units, sort=False):
        values = np.sort(months["catchability"].dropna().to_numpy())
        if len(values) >= _MIN_MONTHS and values[-1] > values[0]:
            rows.append((*unit, len(values), (values[-1] - values[-2]) / (values[-1] - values[0])))
    return pd.DataFrame(rows, columns=[*units, "months", "ratio"])


def _standard_effort(
    fleet: pd.DataFrame, units: list[str], contrasts: _Contrasts
) -> tuple[pd.DataFrame, pd.DataFrame]:
    years = ["year"] if "year" in fleet and "year" not in units else []
    if "catch" in fleet:
        fleet = fleet.assign(effort=complete_effort(fleet, [*years, *units]))
    worked = fleet[fleet["effort"] > 0]
    table = (
        worked.groupby([*years, *units], dropna=False)["effort"]
        .sum()
        .rename("nominal_effort")
        .reset_index()
    )
    table = _sorted(table, contrasts)
    table["catchability"] = contrasts.table(table[units], worked)["catchability"]
    table["standard_effort"] = table["nominal_effort"] * table["catchability"]
    columns = table.assign(
        unconverted_effort=table["nominal_effort"].where(table["catchability"].isna(), 0)
    )
    summed = ["nominal_effort", "standard_effort", "unconverted_effort"]
    if "year" not in table:
        return table, columns[summed].sum().to_frame().T
    totals = columns.groupby("year")[summed].sum()
    return table, totals.reindex(all_years(totals.index)).reset_index()


def _notes(
    zeros: int, table: pd.DataFrame, totals: pd.DataFrame, contrasts: _Contrasts
) -> list[str]:
    notes = []
    if zeros:
        notes.append(
            f"The fit leaves out {count(zeros, 'record')} with zero catch. Their effort is still "
            "counted."
        )
    if confounded := int(table["catchability"].isna().sum()):
        notes.append(
            f"The catchability of {count(confounded, 'combination')} is NA, because the records "
            "confound some of the factors."
        )
    if (unconverted := totals["unconverted_effort"].sum()) > 0:
        notes.append(
            f"{100 * unconverted / totals['nominal_effort'].sum():.2g}% of the effort has no "
            "catchability and is not in the standard effort; it is listed as unconverted_effort."
        )
    matches = [contrasts.factors[name].codes == code for name, code in contrasts.standard.items()]
    if not np.all(matches, axis=0).any():
        notes.append(
            f"The standard combination of {listing(contrasts.standard)} was never observed."
        )
    return notes
