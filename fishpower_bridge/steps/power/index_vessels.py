"""The model of the index vessels, whose power is taken not to change."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import is_about
from ...models.fit import Fit
from ...models.formula.terms import Formula, RandomTerm, Term, involves
from ...models.model import Model
from ...models.part import standard_effort
from ...models.spec import Spec
from ...models.terms.fields.term import FieldTerm
from ...models.terms.penalised import TIGHTEST
from ...models.terms.random import RandomEffects
from ..fitting.observations import main_effects
from ..index.clusters import effective_clusters, usable_cluster
from ..index.held import applicable
from ..index.places import IndexOptions
from ..index.standardise import Standardisation, summarise
from .cells import crossing_year

_MIN_CLUSTERS = 5


def reference_spec(fleet: Standardisation, formula: Formula | None) -> Spec:
    """Derive the index vessels' model from the fleet's. `formula` replaces the fixed terms.

    A few vessels cannot estimate a variance between vessels or a serial correlation. So vessel
    becomes a fixed effect, and the other variances and the correlation are taken from the fleet.
    """
    model, spec = fleet.model, fleet.model.spec
    if formula:
        spec = _with_fixed_terms(formula, model)
    if spec.is_hurdle:
        # Their probability of a catch is that of their own effort. To pair it with the fleet's
        # effort in the positive counts would bend their trend, and the difference pass for creep.
        relative = standard_effort(model.data, spec) / float(model.data.exposure.mean())
        spec = replace(spec, relative_effort=relative)
    if spec.correlation != "none" and (mixed := model.main.mixed):
        # The correlation runs within groups, so they stay random.
        intercept = RandomTerm(True, (), spec.formula.random[0].groups, True)
        formula = replace(spec.formula, random=(intercept,))
        return replace(spec, formula=formula, known_arma=mixed.arma)
    spec = spec.with_formulas(_with_fixed_vessels)
    if not spec.is_penalised:
        return spec
    known = {name: _variances(fit, model.spec.formulas[name]) for name, fit in model.fits.items()}
    engine = "auto" if spec.engine == "statsmodels" else spec.engine
    return replace(spec, known_variances=known, engine=engine)


def _with_fixed_terms(given: Formula, fleet: Model) -> Spec:
    """The fleet's model with the fixed terms and smooths of `given`.

    Terms that let the trend differ between strata stay, because the fleets are compared within
    those strata. So do terms that only the presence formula has, such as log(effort).
    """
    spec, strata = fleet.spec, {*crossing_year(fleet)}
    # Within strata the year effects are compared, so both must be net of the same changing habitat.
    strata |= {name for name, role in fleet.roles.items() if role.by_year and strata}

    def is_trend(variables: Term) -> bool:
        others = {v.column for v in variables if not involves((v,), ["year"])}
        return bool(others) and others <= strata

    def changed(formula: Formula) -> Formula:
        terms = [t for t in formula.written if is_trend(t) or t not in spec.formula.written]
        smooths = [
            smooth
            for smooth in formula.smooths
            if is_trend(smooth.all_variables) or smooth not in spec.formula.smooths
            if smooth.label not in str(given)
        ]
        return replace(
            formula,
            written=(*given.written, *terms),
            smooths=(*given.smooths, *smooths),
            intercept=given.intercept,
        )

    def named(term: Term) -> frozenset[str]:
        """By label, since the variables of `given` are not yet marked as factors."""
        return frozenset(variable.label for variable in term)

    def narrowed(formula: Formula) -> Formula:
        """Zero inflation and dispersion lose the terms that `given` drops, and gain none."""
        wider = changed(formula)
        terms, labels = set(map(named, wider.terms)), {s.label for s in wider.smooths}
        return replace(
            formula,
            written=tuple(term for term in formula.written if named(term) in terms),
            smooths=tuple(smooth for smooth in formula.smooths if smooth.label in labels),
        )

    return replace(
        spec.with_formulas(changed),
        zero=spec.zero and narrowed(spec.zero),
        dispersion=spec.dispersion and narrowed(spec.dispersion),
    )


def _with_fixed_vessels(formula: Formula) -> Formula:
    """Vessels' random slopes are left out. Terms that do not involve vessel stay whole."""
    others = [term for term in formula.random if term.groups != ("vessel",)]
    vessel = main_effects(["vessel"] if len(others) < len(formula.random) else [])
    random = [
        replace(term, slopes=()) if "vessel" in term.groups else term
        for term in others
        if term.intercept or "vessel" not in term.groups
    ]
    return replace(formula, written=formula.written + vessel.written, random=tuple(random))


def _variances(fit: Fit, formula: Formula) -> dict[str, Array]:
    """The parameters of the fleet's random intercepts and fields, by the label of the term."""
    known = {}
    if fit.mixed and formula.random[0].intercept:
        variance = fit.mixed.components["estimate"].iloc[0]
        known[replace(formula.random[0], slopes=()).label] = -np.log([variance + np.exp(-TIGHTEST)])
    for term in fit.penalised:
        assert fit.laplace
        parameters = fit.laplace.parameters[term.label]
        if isinstance(term, FieldTerm):
            known[term.label] = parameters
        elif isinstance(term, RandomEffects) and term.term.intercept:
            known[replace(term.term, slopes=()).label] = term.as_intercept(parameters)
    return known


def summarise_reference(model: Model, fleet: IndexOptions) -> Standardisation:
    """Without clusters of their own, the index vessels borrow the fleet's design effect."""
    cluster = fleet.cluster
    is_modelled = bool(model.penalised) and model.main.allows_for_groups
    cluster = None if cluster == "vessel" or is_modelled else usable_cluster(model, cluster)
    if cluster and effective_clusters(model, cluster).median() < _MIN_CLUSTERS:
        cluster = None
    result = summarise(
        model, IndexOptions(None, cluster, fleet.average, applicable(fleet.at, model))
    )
    # They are compared with the fleet only in cells that they fished.
    notes = (note for note in result.warnings if not is_about(note, "empty cells"))
    return replace(result, warnings=tuple(notes))
