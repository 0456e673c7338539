"""The models of F per day, and the tables that come from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError, count, year_spans
from ...models import anova
from ...models.formula.terms import Formula, Variable, involves
from ...models.model import Model
from ...models.predict.linear import linear_predictions
from ...models.spec import Spec
from ...threads import single_thread
from ..fitting.formula_columns import require_columns, with_computed
from ..fitting.observations import as_formula, fit_records
from ..result import Result
from . import creep, species, standard
from .lifetimes import lifetimes, replacement_gains
from .settings import HP
from .trips import partial_mortality

_CONVERGENCE_RATE = 0.68
TARGET = "catch"


@dataclass(frozen=True, kw_only=True, eq=False)
class PartialFResult(Result):
    partial_f_summary: pd.DataFrame | None
    partial_f_coefficients: pd.DataFrame
    partial_f_deviance: pd.DataFrame
    partial_f_models: pd.DataFrame
    partial_f_effort: pd.DataFrame
    partial_f_seasonal: pd.DataFrame
    partial_f_creep_split: pd.DataFrame | None
    partial_f_lifetimes: pd.DataFrame | None
    partial_f_replacement: pd.DataFrame | None
    partial_f_weekly: pd.DataFrame | None
    partial_f_species: pd.DataFrame | None
    partial_f_cumulative: pd.DataFrame | None
    partial_f_cuts: pd.DataFrame | None
    standard_vessel: dict[str, object]
    models: dict[str, Model]


def default_formula(engine_power: str) -> Formula:
    return as_formula(
        f"{Variable(engine_power, logged=True).label} + area * periodic(week, 3) + time"
    )


def partial_f(
    trips: pd.DataFrame,
    assessment: pd.DataFrame | Mapping[str, pd.DataFrame],
    formula: str | Formula | None = None,
    *,
    engine_power: str = HP,
    standard_vessel: Mapping[str, float] | None = None,
    down_weight: bool = False,
    weekly: bool = False,
    prices: Mapping[str, float] | None = None,
    fleet: pd.DataFrame | None = None,
    engine: str = "auto",
) -> PartialFResult:
    """Share an assessment's fishing mortality among trips, and model F per day.

    Args:
        trips: The trips to fit, with year, catch, effort in days, and the formula's columns.
        assessment: A table of year, optionally quarter, f and landings. For several species, map
            each column of landings to its table, with the main species first.
        formula: The model of F per day. The default is `log(hp) + area * periodic(week, 3) + time`.
        engine_power: The column whose exponent is reported.
        standard_vessel: The characteristics of the standard vessel. The default is the fleet's mean
            in its first year.
        down_weight: Whether to give less weight to the last years of the assessment.
        weekly: Whether to fit `area * week + year * week` as well.
        prices: The price for each column of landings, for ranking trips by revenue.
        fleet: All the fleet's trips, fitted or not. The default is `trips`.
        engine: The solver: "auto", "statsmodels" or "sparse". All give the same numbers.

    Returns:
        An object with `warnings`, the table `partial_f_summary` and further tables. See
        docs/partial-f.md.
    """
    stocks = {TARGET: assessment} if isinstance(assessment, pd.DataFrame) else dict(assessment)
    spec = Spec("quasipoisson", as_formula(formula or default_formula(engine_power)), engine=engine)
    require_columns(trips, ["year", "effort", *stocks])
    standard.check_computed(spec.formula, {engine_power, *(standard_vessel or ())})
    trips = with_computed(trips, spec.formula.variables, [])
    fleet = trips if fleet is None else with_computed(fleet, spec.formula.variables, [])
    target, notes = next(iter(stocks)), list[str]()
    # The whole fleet is what must not land more than the total.
    shares = {name: partial_mortality(fleet, name, stock) for name, stock in stocks.items()}
    by_species = {
        name: _fit(trips, name, stock, spec, down_weight, notes) for name, stock in stocks.items()
    }
    main = by_species[target]
    models = {"main": main}
    if weekly:
        models["weekly"] = _weekly_model(main, engine_power)
    if vintage := _vintage_model(main, notes):
        models["vintage"] = vintage
    with single_thread():
        deviance = pd.concat(
            [_deviance(m).assign(model=name) for name, m in models.items()], ignore_index=True
        )
    vessel = standard.standard_vessel(main, standard_vessel or {})
    seasonal = pd.concat(
        [standard.seasonal_table(m, vessel).assign(species=name) for name, m in by_species.items()],
        ignore_index=True,
    )
    curves, cuts = _curves(trips, by_species, prices) if "vessel" in trips else (None, None)
    survival = lifetimes(fleet) if "time" in fleet else None
    by_vintage = models.get("vintage", main)
    notes += [*_notes(main), *_notes_on_settings(main, engine_power, prices)]
    return PartialFResult(
        partial_f_summary=_summary(by_species, engine_power),
        partial_f_coefficients=main.main.coefficients(),
        partial_f_deviance=deviance,
        partial_f_models=_model_table(models, deviance),
        partial_f_effort=standard.effort_table(
            main, fleet.assign(catch=fleet[target], partial_f=shares[target]), vessel
        ),
        partial_f_seasonal=seasonal,
        partial_f_creep_split=creep.vintage_split(by_vintage) if "time" in trips else None,
        partial_f_lifetimes=survival,
        partial_f_replacement=replacement_gains(by_vintage, survival),
        partial_f_weekly=standard.weekly_table(models["weekly"], main, vessel) if weekly else None,
        partial_f_species=species.relations(seasonal) if len(stocks) > 1 else None,
        partial_f_cumulative=curves,
        partial_f_cuts=cuts,
        standard_vessel=vessel,
        warnings=tuple(notes),
        models=models | {name: m for name, m in by_species.items() if name != target},
    )


def _fit(
    trips: pd.DataFrame,
    name: str,
    stock: pd.DataFrame,
    spec: Spec,
    down_weight: bool,
    notes: list[str],
) -> Model:
    frame = trips.assign(catch=partial_mortality(trips, name, stock))
    if (uncovered := frame["catch"].isna()).all():
        raise InputError(
            f"The assessment covers {year_spans(stock['year'])} and the trips "
            f"{year_spans(trips['year'])}, with no F and landings in common. Check both."
        )
    if uncovered.any():
        notes.append(
            f"The model of '{name}' leaves out {count(int(uncovered.sum()), 'trip')} in "
            f"{year_spans(frame['year'][uncovered])}, because the landings or the assessment's F "
            "are missing."
        )
        frame = frame[~uncovered]
    if not down_weight:
        return fit_records(frame, spec)
    # The assessment's F has not yet converged in its last years.
    age = stock["year"][stock["f"].notna()].max() + 1 - frame["year"]
    return fit_records(frame.assign(_weight=-np.expm1(-_CONVERGENCE_RATE * age)), spec, "_weight")


def _weekly_model(main: Model, engine_power: str) -> Model:
    """The paper's second model."""
    require_columns(main.data.frame, ["week", "area"])
    formula = main.spec.formula
    kept = [term for term in formula.written if involves(term, [engine_power])]
    crossed = as_formula("area * week + year * week").with_factors(["area", "week", "year"])
    formula = formula.with_terms([*kept, *crossed.written])
    return main.refit(formula=formula)


def _vintage_model(main: Model, notes: list[str]) -> Model | None:
    """The paper's third model, where the trips allow it."""
    frame, formula = main.data.frame, main.spec.formula
    names = [name for name in creep.VINTAGES if name in frame and frame[name].dtype.kind in "iuf"]
    if (creep.TIME,) not in formula.terms or len(names) < 2:
        return None
    known = frame[names].notna().all(axis=1).to_numpy()
    if not known.all():
        notes.append(
            f"The vintage model leaves out {count(int((~known).sum()), 'trip')}, because the year "
            "of the hull or the engine is missing."
        )
    if not known.any():
        return None
    kept = [term for term in formula.written if term != (creep.TIME,)]
    formula = formula.with_terms([*kept, *((Variable(name),) for name in names)])
    return main.refit(rows=known, formula=formula)


def _summary(by_species: Mapping[str, Model], engine_power: str) -> pd.DataFrame | None:
    rows = [
        row | {"species": name}
        for name, model in by_species.items()
        for row in (creep.exponent(model, engine_power), creep.creep(model))
        if row
    ]
    return pd.DataFrame(rows) if rows else None


def _deviance(model: Model) -> pd.DataFrame:
    (part,) = model.parts.values()
    last = anova.marginal(part).set_index("term")[["share", "p_value"]].add_prefix("type3_")
    return anova.sequential(part).join(last, on="term")


def _model_table(models: Mapping[str, Model], deviance: pd.DataFrame) -> pd.DataFrame:
    explained = deviance.groupby("model")["share"].sum()
    rows = [
        (name, str(m.spec.formula), m.main.n, m.main.rank - 1, m.main.dispersion, explained[name])
        for name, m in models.items()
    ]
    return pd.DataFrame(rows, columns=["model", "formula", "n", "df", "dispersion", "explained"])


def _curves(
    trips: pd.DataFrame, models: Mapping[str, Model], prices: Mapping[str, float] | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For the last year that every species' model covers."""
    last = min(model.data.frame["year"].max() for model in models.values())
    recent = trips[trips["year"] == last].dropna(subset=["vessel"])
    predicted = {
        name: np.nan_to_num(np.exp(linear_predictions(m.main, recent)))
        for name, m in models.items()
    }
    revenue = None
    if prices:
        require_columns(recent, prices)
        revenue = (recent[list(prices)] * pd.Series(prices)).sum(axis=1).to_numpy()
    return species.cumulative_curves(recent, predicted, revenue)


def _notes(model: Model) -> list[str]:
    notes = [
        "Effective effort from partial F depends on the assessment's own F. Tuning that "
        "assessment with it is partly circular."
    ]
    if aliased := int((~model.main.design.aliasing.kept).sum()):
        notes.append(
            f"The model has {count(aliased, 'aliased coefficient')}, dropped as in R (NA in the "
            "table)."
        )
    if at_zero := int((~model.main.boundary.finite).sum()):
        notes.append(
            f"Some cells have no catch at all ({count(at_zero, 'trip')}), so their fitted value "
            "is exactly zero."
        )
    return notes


def _notes_on_settings(
    model: Model, engine_power: str, prices: Mapping[str, float] | None
) -> Iterator[str]:
    if engine_power != HP and not involves(model.spec.all_variables, [engine_power]):
        yield (
            f"engine_power is {engine_power}, which is not in the formula, so there is no "
            f"exponent. Add log({engine_power}) to the formula, or remove engine_power."
        )
    if prices and "vessel" not in model.data.frame:
        yield (
            "The prices have no effect, because trips are ranked by revenue within each vessel, "
            "and no vessel is known. Name the vessel under [columns], or remove the prices."
        )
