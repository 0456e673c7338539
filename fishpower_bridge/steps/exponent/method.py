"""How CPUE scales with biomass: the exponent of a model with log(biomass) in place of year."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, ModelError, blaming
from ...models.formula.terms import Formula, Term, Variable, involves
from ...models.model import Model
from ...models.series import LogSeries, regress
from ..fitting.observations import main_effects
from ..fitting.years import annual_columns
from ..index.clusters import usable_cluster
from ..index.guards.collinearity import collinear_with_year
from ..index.places import IndexOptions
from ..index.standardise import Standardisation, year_series


@dataclass(frozen=True)
class FreeYears:
    """The refit with an effect for each year, and what those effects are regressed on."""

    model: Model
    options: IndexOptions
    series: LogSeries
    variable: Variable
    biomass: Array
    covariates: Array


def biomass_variable(standardisation: Standardisation) -> Variable | None:
    """The logged annual covariate, of a model without year; 'biomass' if there are several."""
    model = standardisation.model
    if standardisation.index is not None:
        return None
    annual = annual_columns(model.spec.formula, model.data.frame)
    logged = [t[0] for t in model.terms if len(t) == 1 and t[0].logged and not t[0].function]
    candidates = [variable for variable in logged if variable.column in annual]
    return min(candidates, key=lambda v: v.column.casefold() != "biomass", default=None)


def biomass_exponent(standardisation: Standardisation) -> pd.DataFrame:
    """Estimate the exponent of CPUE on biomass, as a test for hyperstability.

    The model's own standard error counts each haul as evidence on the exponent. So the year effects
    are estimated freely and regressed on log biomass, with one point for each year.

    Args:
        standardisation: The result of `standardise`, with `log(biomass)` in place of the year.

    Returns:
        The table `biomass_exponent`, which has one row.
    """
    return exponent_table(standardisation, free_years(standardisation))


def free_years(standardisation: Standardisation) -> FreeYears:
    model, biomass = standardisation.model, biomass_variable(standardisation)
    if biomass is None:
        raise InputError("The exponent needs a formula with log(biomass) and without year.")
    frame = model.data.frame
    annual = _annual_variables(model)

    def is_annual(term: Term) -> bool:
        return set(term) <= annual

    def with_years(formula: Formula) -> Formula:
        kept = [term for term in formula.written if not is_annual(term)]
        return formula.with_terms([*main_effects(["year"]).written, *kept])

    if any(involves(term, [biomass.column]) and term != (biomass,) for term in model.terms):
        raise ModelError(f"{biomass.column} is in several terms, so it has no single exponent.")
    with blaming("The biomass exponent needs a separate effect for each year"):
        free = model.refit(formulas=with_years)
        cluster = usable_cluster(free, standardisation.options.cluster)
        options = replace(standardisation.options, area_weights=None, cluster=cluster)
        series = year_series(free, options)
    years = frame.drop_duplicates("year").set_index("year", drop=False).loc[series.labels]
    others = [term for term in model.main.design.terms if is_annual(term) and term != (biomass,)]
    covariates = _annual_means(model, others, series.labels)
    stock = years[biomass.column].to_numpy(dtype=float)
    return FreeYears(free, options, series, biomass, stock, covariates)


def exponent_table(standardisation: Standardisation, years: FreeYears) -> pd.DataFrame:
    biomass = years.variable
    slope = regress(years.series, np.log(years.biomass), years.covariates)
    if slope is None:
        raise ModelError(
            "The biomass exponent cannot be estimated: there are too few years, or another annual "
            f"term is collinear with {biomass.label}. Use a longer series, or fewer annual terms."
        )
    lower, upper = slope.limits
    # For a delta model the last row is the positive component's.
    coefficients = standardisation.coefficients
    biomass_row = coefficients[coefficients["term"] == biomass.label].iloc[-1]
    row = {
        "term": biomass.label,
        "exponent": slope.estimate,
        "se": slope.se,
        "lower": lower,
        "upper": upper,
        "years": len(years.biomass),
        "verdict": "hyperstable" if upper < 1 else "hyperdepleted" if lower > 1 else "proportional",
        "model_estimate": biomass_row["estimate"],
        "model_se": biomass_row["se"],
    }
    return pd.DataFrame([row])


def _annual_variables(model: Model) -> set[Variable]:
    """Those that year effects would replace: constant within years, or collinear with year."""
    frame = model.data.frame
    variables = {variable for term in model.terms for variable in term}
    constant = {v for v in variables if frame.groupby("year")[v.column].nunique().max() == 1}
    return constant | set(collinear_with_year(model))


def _annual_means(model: Model, terms: list[Term], years: pd.Index) -> Array:
    """Each year's mean of the terms' columns."""
    part = model.main_part
    design, year = part.fit.design.select(terms), model.data.frame["year"].to_numpy()
    members = (year[part.finite_rows] == wanted for wanted in years)
    means = np.array([design.totals(rows / rows.sum()) for rows in members])
    return means[:, 1:]
