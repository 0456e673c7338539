"""The model of the index vessels, whose power is taken not to change."""

from dataclasses import replace

from ...errors import is_about
from ...models.formula.terms import Formula, RandomTerm, Term, involves
from ...models.model import Model
from ...models.spec import Spec
from ...models.terms.fields.term import FieldTerm
from ...models.terms.random import RandomEffects
from ..fitting.observations import main_effects
from ..index.clusters import effective_clusters, usable_cluster
from ..index.marginal_means import IndexOptions
from ..index.standardise import Standardisation, summarise
from .cells import crossing_year

_MIN_CLUSTERS = 5


def reference_spec(fleet: Standardisation, formula: Formula | None) -> Spec:
    """The index vessels' model is the fleet's, with `formula` if one is given.

    So few vessels cannot give random slopes or a correlation. Their hauls are taken to be as
    correlated as the fleet's.
    """
    spec, fit = fleet.model.spec, fleet.model.main.mixed
    derived = (
        spec
        if formula is None
        else replace(
            spec, formula=_with_trends(formula, fleet.model), presence=None, correlation="none"
        )
    )
    if fleet.model.penalised:
        return with_known_variances(derived, fleet.model)
    if not fit:
        return derived
    if spec.correlation == "none":
        written = derived.formula.written + main_effects(["vessel"]).written
        return replace(derived, formula=replace(derived.formula, written=written, random=()))
    # The correlation needs a group to run within.
    intercept = RandomTerm(True, (), spec.formula.random[0].groups, True)
    return replace(spec, formula=replace(derived.formula, random=(intercept,)), known_arma=fit.arma)


def _with_trends(formula: Formula, fleet: Model) -> Formula:
    """Fixed terms only, and with any by which the fleet's trend differs between strata."""
    main, strata = fleet.spec.formula, crossing_year(fleet)

    def needed(variables: Term) -> bool:
        others = {v.column for v in variables if not involves((v,), ["year"])}
        return bool(others) and others <= strata.keys()

    smooths = [s for s in main.smooths if needed(s.all_variables) and s.label not in str(formula)]
    return replace(
        formula,
        written=(*formula.written, *filter(needed, main.written)),
        random=(),
        smooths=(*formula.smooths, *smooths),
    )


def summarise_reference(model: Model, cluster: str | None) -> Standardisation:
    """Without clusters of their own, the index vessels borrow the fleet's design effect."""
    cluster = None if cluster == "vessel" else usable_cluster(model, cluster)
    if cluster and effective_clusters(model, cluster).median() < _MIN_CLUSTERS:
        cluster = None
    result = summarise(model, IndexOptions(None, cluster))
    # They are compared with the fleet only in cells that they fished.
    notes = (note for note in result.warnings if not is_about(note, "empty cells"))
    return replace(result, warnings=tuple(notes))


def with_known_variances(spec: Spec, fleet: Model) -> Spec:
    """`spec` with the fleet's random intercepts and fields, at its variances, and fixed vessels."""

    def borrowing(of_vessels: Formula, theirs: Formula) -> Formula:
        others = [term for term in theirs.random if term.groups != ("vessel",)]
        vessel = main_effects(["vessel"] if len(others) < len(theirs.random) else [])
        intercepts = tuple(replace(term, slopes=()) for term in others if term.intercept)
        return replace(of_vessels, written=of_vessels.written + vessel.written, random=intercepts)

    formulas = {
        name: borrowing(formula, fleet.spec.formulas[name])
        for name, formula in spec.formulas.items()
    }
    known = {
        name: {
            replace(term.term, slopes=()).label: term.as_intercept(fit.parameters[term.label])
            for term in fit.penalised
            if isinstance(term, RandomEffects) and term.term.intercept
        }
        | {t.label: fit.parameters[t.label] for t in fit.penalised if isinstance(t, FieldTerm)}
        for name, fit in fleet.laplace_fits.items()
    }
    presence = formulas.pop("presence", None)
    (formula,) = formulas.values()
    return replace(spec, formula=formula, presence=presence, known_variances=known)
