"""Warnings about a fit: what was dropped, filled in or completely separated."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....errors import Note, count, listing, quoted, year_spans
from ....models.families import DISPERSION, Support
from ....models.formula.terms import involves
from ....models.model import Model
from ....models.separation import IN_TURN
from ....models.series import LogSeries
from ....models.smoothing import GCV
from ....reading.labels import fold
from ....roles import ROLES
from ..clusters import effective_clusters, usable_cluster
from ..places import IndexOptions, sized_column
from .links import notes_on_links

_MIN_CLUSTERS = 1.9
_MAX_NEGATIVE, _COMMON = 0.01, 0.4  # shares of the records
# Mean weights that change a standard error by about a tenth at most.
_ABOUT_ONE = (0.8, 1.25)
_NO_ZEROS = "term == '(Intercept)' and outcome == 'no zero catch'"


def notes_on_family(model: Model) -> Iterator[str]:
    spec = model.spec
    if not spec.tweedie_power:
        yield from spec.main_family.notes_on(model.main.family.simplified())
    if spec.support is Support.REAL and (share := np.mean(model.main.mu < 0)) > _MAX_NEGATIVE:
        yield (
            f"The fitted catch rate is below zero in {share:.0%} of the records, so additive "
            'effects do not suit them. Set link = "log", or choose family = "tweedie".'
        )
    if spec.distribution.is_logged and _hides_change_of_spread(model):
        yield (
            "The index sets the random effects of dispersion_formula to zero, so it misses any "
            "change of spread over the years that they take up. Add year to dispersion_formula."
        )
    if spec.support is Support.BINARY and (share := np.mean(model.data.amount > 0)) > _COMMON:
        yield (
            f"{share:.0%} of the records have a catch, so a binomial index understates changes in "
            'abundance. If the catches were measured, choose family = "delta-gamma" or "negbin".'
        )
    if spec.support is Support.COUNTS and np.any(model.data.amount % 1):
        yield (
            f"The catches are not whole numbers, so a {spec.family} model's standard errors depend "
            'on their unit. For weights, use family = "quasipoisson" or "tweedie".'
        )


def _hides_change_of_spread(model: Model) -> bool:
    if not (fit := model.fits.get(DISPERSION)):
        return False
    indexed = [*fit.design.terms, *(term.variables for term in fit.penalised if term.in_index)]
    has_year = any(involves(term, ["year"]) for term in indexed)
    return not has_year and any(not term.in_index for term in fit.penalised)


def notes_on_codes(model: Model) -> Iterator[str]:
    """A column that groups the records holds codes, so a slope on it has no meaning."""
    formulas = model.spec.formulas.values()
    groups = {
        group for f in formulas for term in f.random if not term.serial for group in term.groups
    }
    numbers = (v for f in formulas for v in f.variables if v.is_bare and not v.is_factor)
    for name in dict.fromkeys(v.column for v in numbers if not v.follows_year):
        if name in groups and name not in ROLES:
            yield (
                f"{name} is fitted as a number, with one slope, although it also groups a random "
                f"term. If it holds codes, write factor({name}). If it is the vessel or the area, "
                "give it that role under [columns]."
            )


def notes_on_terms(
    coefficients: pd.DataFrame | None, separation: pd.DataFrame | None, filled: pd.DataFrame | None
) -> list[str]:
    """A table is None where there is nothing to say of it."""

    def named(table: pd.DataFrame) -> str:
        pairs = zip(table["term"], table["level"], strict=True)
        return listing(
            dict.fromkeys(f"{term} {quoted([level])}" if level else term for term, level in pairs)
        )

    # Without any zeros a delta model is its positive component, and has lost nothing. So it is with
    # the sum of the ages.
    if separation is not None and len(separation.query(_NO_ZEROS)):
        separation = separation[separation["part"] != "presence"]
        if coefficients is not None:
            coefficients = coefficients[coefficients["part"] != "presence"]
    notes: list[str] = []
    if coefficients is not None:
        dropped = coefficients["estimate"].isna() & (coefficients["term"] != "(Intercept)")
        if names := named(coefficients[dropped]):
            text = (
                "These coefficients are aliased with others and were dropped, as in R (NA in the "
                f"coefficients): {names}."
            )
            # Which of a term's levels is dropped is a matter of coding, and changes no prediction.
            is_term_lost = dropped.groupby(coefficients["term"]).all().any()
            notes.append(Note(text, "aliasing", needs_action=bool(is_term_lost)))
    if separation is not None and len(separation):
        outcomes = separation.groupby(separation["outcome"].str.removesuffix(IN_TURN), sort=False)
        found = "; ".join(f"{outcome} in {named(group)}" for outcome, group in outcomes)
        text = (
            f"Complete separation: {found}. The fitted values there are fixed at the observed "
            "outcome, and the index allows for that, so no action is needed. See separation.csv."
        )
        notes.append(Note(text, "separation", needs_action=False))
    if filled is not None:
        text = (
            f"{count(len(filled), 'empty cell')} filled with the additive row and column effects "
            f"of the cells that were fished: {named(filled)}. See filled_cells.csv."
        )
        notes.append(Note(text, "empty cells"))
    return notes


def notes_on_method(model: Model) -> Iterator[str]:
    spec, smoothing = model.spec, model.spec.smoothing
    chosen = {
        'method = "ml"': not (spec.reml or spec.is_coupled),
        f'method = "{GCV}"': smoothing.gcv,
        "gamma": smoothing.gamma != 1,
    }
    for key in (key for key, is_set in chosen.items() if is_set and not spec.is_penalised):
        yield f"{key} has no effect, because the formula has no random or smooth term."
    if smoothing.select and not any(formula.smooths for formula in spec.formulas.values()):
        yield "select has no effect, because the formula has no smooth of a number."
    if smoothing.gcv and any(f.reml and not f.settings.gcv for f in model.laplace_fits.values()):
        yield (
            f"A {spec.family} model whose shape parameter is estimated is fitted by REML, here as "
            f'in mgcv. Write method = "reml" in place of "{GCV}", which changes nothing.'
        )


def notes_on_index(model: Model, options: IndexOptions, index: LogSeries | None) -> list[str]:
    notes = list(_notes_on_areas(model, options))
    if index is None:
        no_index = (
            "The formula has no year term, so there is no index, effort table or tuning file."
        )
        return [no_index, *notes]
    notes += notes_on_links(model)
    zeros = model.data.amount == 0
    if zeros.any() and (barren := set(pd.unique(model.data.years[zeros])) - set(index.labels)):
        text = f"There is no catch at all in {year_spans(barren)}, so the index has a gap there."
        notes.append(Note(text, "no catch"))
    if not options.cluster or model.penalised:
        notes += _notes_on_frequencies(model)
    if options.cluster and usable_cluster(model, options.cluster):
        clusters = effective_clusters(model, options.cluster)
        if len(thin := clusters.index[clusters < _MIN_CLUSTERS]):
            notes.append(
                f"One {options.cluster} has most of the records in {year_spans(thin)}, so the "
                "cluster-robust standard errors there are unreliable. Cluster by a column with "
                "more levels."
            )
    return notes


def _notes_on_frequencies(model: Model) -> Iterator[str]:
    weights, family, support = model.data.weights, model.spec.family, model.spec.support
    if weights is None or support not in (Support.COUNTS, Support.BINARY):
        return
    others = ', or use family = "quasipoisson" or "tweedie"' * (support is Support.COUNTS)
    if not _ABOUT_ONE[0] <= (mean := weights.mean()) <= _ABOUT_ONE[1]:
        yield (
            f"A {family} model counts weights as numbers of records, as glm does. They average "
            f"{mean:.3g}, so the confidence intervals are those of {weights.sum():,.0f} records "
            f"and not {len(weights):,}. Unless each row stands for that many identical records, "
            f"divide the weights by their mean{others}."
        )


def _notes_on_areas(model: Model, options: IndexOptions) -> Iterator[str]:
    if (weights := options.area_weights) is None:
        return
    if not (column := sized_column(model, regions=model.spec.roles.regions)):
        yield "area_weights has no effect, because the formula has no year:area term."
        return
    if column in options.at:
        yield f"area_weights has no effect, because at chooses one {column}. Remove one of them."
        return
    fished = {fold(area) for area in model.data.frame[column].unique()}
    if unfished := [area for area, size in weights.items() if size and fold(area) not in fished]:
        yield (
            f"area_weights has a size for {quoted(unfished)}, where no record was fitted, so the "
            "index leaves that area out. Check the name, or remove it."
        )
