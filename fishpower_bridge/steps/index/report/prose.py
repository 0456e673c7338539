"""The model, and how it was fitted."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ....errors import listing
from ....models.families import FAMILIES, Support
from ....models.formula.parser import parse_formula
from ....models.smoothing import GCV
from ....report.content import Content
from ....report.markup import code
from .terms import OTHER_FORMULAS, in_words, kind_of_model

_CORRELATIONS = {"none": "independent", "ar1": "AR(1)", "arma11": "ARMA(1,1)"}


def model(content: Content) -> Iterator[str]:
    if not (model := content.settings.get("model")):
        return
    fit = content.record["fit"]
    response = "catch" if "offset(" in fit["formula"] else "CPUE"
    known = FAMILIES[fit["family"]]
    link = fit.get("link") or list(known.components.values())[-1].link.name
    article = "an" if link.startswith("i") else "a"
    family = known.description.format(response=response, link=f"{article} {link} link")
    if family.startswith(f"{FAMILIES['binomial'].description} and"):
        family = f"a delta (hurdle) model, made of {family}"
    yield (
        f"CPUE was standardised with a {kind_of_model(content)}, following McCullagh and Nelder "
        f"(1989). It was {family}. The formula was {code(fit['formula'])}."
    )
    # The hint on R's slopes is for the analyst, and not for the document's readers.
    reading = content.record["summary"].get("formula_reading", "")
    yield from filter(None, [re.sub(r" [^.]*as\.numeric\(\w+\)\.", "", reading)])
    yield from in_words(parse_formula(fit["formula"]))
    yield from _settings(model, has_index="index" in content)
    if "tweedie_power" in fit:
        how = "fixed at" if "tweedie_power" in model else "estimated as"
        yield f"The Tweedie power was {how} {fit['tweedie_power']:.3g}."
    if "hurdle_effort" in fit:
        yield (
            "The mean of a truncated count is not in proportion to effort. It was predicted at an "
            f"effort of {fit['hurdle_effort']:.4g} for each record."
        )
    if known.support is Support.BINARY:
        yield "The index is the mean probability of a catch, and not a catch rate."
    if known.is_logged and model.get("dispersion_formula"):
        yield "Each prediction is a mean: half its variance was added on the log scale."
    if "correlation" in fit:
        yield (
            f"The mixed model was fitted by {fit['method'].upper()}, with "
            f"{_CORRELATIONS[fit['correlation']]} residuals over successive hauls (Mikkonen et "
            "al. 2008)."
        )
    if "biomass_exponent" in content:
        term = content["biomass_exponent"]["term"].iloc[0]
        yield f"The exponent comes from regressing freely estimated year effects on {term}."


def _settings(model: Mapping[str, Any], has_index: bool) -> Iterator[str]:
    if criterion := model.get("stepwise"):
        name = "AIC" if criterion == "aic" else criterion
        kept = ", with year always kept" * has_index
        yield f"Terms were chosen by forward selection on {name}{kept}."
    if years := model.get("drop_last_years"):
        yield f"The last {'year was' if years == 1 else f'{years} years were'} left out."
    for key, component in OTHER_FORMULAS.items():
        if formula := model.get(key):
            is_chosen = criterion and key == "presence_formula"
            yield f"{component} {'chose from' if is_chosen else 'had'} the terms {code(formula)}."
    sentences = {
        "zeros": "Any record with zero catch was left out of the fit.",
        "weights": "Records were weighted by {}.",
        "cluster": "Standard errors of the year effects are clustered by {}; those in the table "
        "of coefficients are not.",
    }
    yield from (text.format(model[key]) for key, text in sentences.items() if model.get(key))


def estimation(content: Content) -> Iterator[str]:
    fit = content.record["fit"]
    if not fit or fit["engine"] != "laplace" or "method" not in fit:
        return
    criterion = "restricted likelihood (REML)" if fit["method"] == "reml" else "likelihood"
    if fit["method"] == GCV:
        yield (
            "The smoothing parameters and variances minimise the generalised cross-validation "
            "score (GCV), or the unbiased risk estimate (UBRE) for a family with no dispersion."
        )
    else:
        smoothing = " and the smoothing parameters" * ("smooths" in content)
        yield (
            f"The variances{smoothing or ' of the random effects'} were estimated by "
            f"maximising the {criterion}, with the Laplace approximation."
        )
    if "smooths" in content:
        yield "The smooths are penalised regression splines (Wood 2017)."
    if "gamma" in fit:
        yield f"In that choice, the number of records is divided by gamma = {fit['gamma']:g}."
    if "select" in fit:
        yield "Each smooth has a second penalty, which can remove it from the model (select)."
    if "variance_components" not in content or "index" not in content:
        return
    roles = content["variance_components"].groupby("in_index")["group"].unique()
    if "at its estimate" in roles:
        groups = listing(roles["at its estimate"])
        yield f"The effects of {groups} enter the index at their estimates."
    if "at zero" in roles:
        yield (
            f"The effects of {listing(roles['at zero'])} are treated as random variation in "
            "catchability. They are set to zero in the index, and widen its confidence intervals."
        )
