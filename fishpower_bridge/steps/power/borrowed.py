"""The index vessels' random terms, whose variances they are too few to estimate."""

from dataclasses import replace

from ...models.formula.terms import Formula
from ...models.model import Model
from ...models.solvers.laplace.result import PenalisedFit
from ...models.spec import Spec
from ...models.terms.fields.term import FieldTerm
from ...models.terms.random import RandomEffects
from ..fitting.observations import main_effects


def with_known_variances(spec: Spec, fleet: Model) -> Spec:
    """`spec` with the fleet's random intercepts and fields, at its variances, and fixed vessels."""

    def borrowing(own: Formula, theirs: Formula) -> Formula:
        others = [term for term in theirs.random if term.groups != ("vessel",)]
        vessel = main_effects(["vessel"] if len(others) < len(theirs.random) else [])
        intercepts = tuple(replace(term, slopes=()) for term in others if term.intercept)
        return replace(own, written=own.written + vessel.written, random=intercepts)

    formulas = {
        name: borrowing(own, fleet.spec.formulas[name]) for name, own in spec.formulas.items()
    }
    known = {
        name: {
            replace(term.term, slopes=()).label: term.as_intercept(fit.parameters[term.label])
            for term in fit.penalised
            if isinstance(term, RandomEffects) and term.term.intercept
        }
        | {t.label: fit.parameters[t.label] for t in fit.penalised if isinstance(t, FieldTerm)}
        for name, fit in fleet.fits.items()
        if isinstance(fit, PenalisedFit)
    }
    presence = formulas.pop("presence", None)
    (formula,) = formulas.values()
    return replace(spec, formula=formula, presence=presence, known_variances=known)
