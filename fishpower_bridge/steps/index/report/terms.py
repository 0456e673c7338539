"""A formula in words, so that a reviewer can check one against the other."""

import re
from collections.abc import Iterator

from ....errors import listing, named
from ....models.formula.parser import parse_formula
from ....models.formula.terms import Formula, RandomTerm, Smooth
from ....report.content import Content
from ....report.markup import code

_KINDS = {
    (False, False): "generalised linear model (GLM)",
    (False, True): "generalised linear mixed model (GLMM)",
    (True, False): "generalised additive model (GAM)",
    (True, True): "generalised additive mixed model (GAMM)",
}
_FUNCTIONS = {
    "poly": "a polynomial",
    "bs": "a B-spline",
    "ns": "a natural cubic spline",
    "periodic": "a periodic curve",
}
_BASES = {
    "tp": "a thin plate spline",
    "ts": "a thin plate spline with shrinkage",
    "ds": "a Duchon spline",
    "cr": "a cubic spline",
    "cs": "a cubic spline with shrinkage",
    "cc": "a cyclic cubic spline",
    "fs": "a random smooth",
    "re": "a random effect",
}
_PRODUCTS = {"te": "a tensor product smooth", "ti": "a tensor product interaction"}
_FAMILY_WORDS = {
    "-poisson-link": " (Poisson-link)",
    "quasipoisson": "quasi-Poisson",
    "poisson": "Poisson",
    "gaussian": "Gaussian",
    "tweedie": "Tweedie",
    "negbin": "negative binomial",
    "nbinom1": "negative binomial",
    "zinb": "zero-inflated negative binomial",
    "zip": "zero-inflated Poisson",
}
OTHER_FORMULAS = {
    "presence_formula": "The binomial component",
    "zi_formula": "The zero-inflation component",
    "dispersion_formula": "The dispersion",
}


def family_in_words(name: str) -> str:
    return re.sub("|".join(_FAMILY_WORDS), lambda found: _FAMILY_WORDS[found[0]], name)


def kind_of_model(content: Content) -> str:
    others = filter(None, map(content.settings["model"].get, OTHER_FORMULAS))
    formulas = [parse_formula(text) for text in (content.record["fit"]["formula"], *others)]
    is_smooth = [smooth.bs != ("re",) for formula in formulas for smooth in formula.smooths]
    has_fields = "space" in content.settings
    is_mixed = has_fields or not all(is_smooth) or any(formula.random for formula in formulas)
    return "spatial " * has_fields + _KINDS[any(is_smooth), is_mixed]


def in_words(formula: Formula) -> Iterator[str]:
    """The terms that are more than a column's name."""
    curves = (v for v in formula.variables if v.function in _FUNCTIONS)
    meanings = {v.label: _FUNCTIONS[str(v.function)] for v in curves}
    meanings |= {smooth.label: _smooth(smooth) for smooth in formula.smooths}
    if meanings:
        each = (f"{code(term)} is {meaning}" for term, meaning in meanings.items())
        yield f"In the formula, {listing(each, len(meanings))}."
    if crossed := [" × ".join(v.label for v in term) for term in formula.terms if len(term) > 1]:
        yield f"The fixed terms include the {named('interaction', crossed)}."
    if formula.random:
        yield f"The random effects are {listing(map(_random, formula.random), 20)}."


def _smooth(smooth: Smooth) -> str:
    kind = _PRODUCTS.get(smooth.kind) or _BASES.get(smooth.bs[0], "a smooth")
    return kind + (f" that varies with {smooth.by.label}" if smooth.by else "")


def _random(term: RandomTerm) -> str:
    if term.serial:
        time, *series = term.groups
        return f"an AR(1) series over {time}" + f" for each {' × '.join(series)}" * bool(series)
    effects = ["an intercept"] * term.intercept + [f"a slope of {v.label}" for v in term.slopes]
    return f"{listing(effects)} for each {' × '.join(term.groups)}"
