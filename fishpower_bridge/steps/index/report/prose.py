"""How the model was fitted, and how it became an index."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ....errors import count, listing
from ....models.families import FAMILIES, Support
from ....report.content import Content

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
    yield (
        f"The fleet's catch rates were standardised with {family} (McCullagh "
        f"and Nelder 1989), fitted to {count(fit['n'], 'record')} with the terms "
        f"{fit['formula']}."
    )
    if where := content.settings["data"].get("where"):
        yield f"The fleet is the records where {where}."
    yield from _selection(content.settings["select"])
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
    sentences = {
        "presence_formula": f"The model of presence {'chose from' if criterion else 'had'} the "
        "terms {}.",
        "zi_formula": "The probability of an extra zero had a logit link and the terms {}.",
        "dispersion_formula": "The logarithm of the dispersion had the terms {}.",
        "zeros": "Any record with zero catch was left out of the fit.",
        "weights": "Records were weighted by {}.",
        "cluster": "Standard errors of the year effects are clustered by {}; those in the table "
        "of coefficients are not.",
    }
    yield from (text.format(model[key]) for key, text in sentences.items() if model.get(key))


def index(content: Content) -> Iterator[str]:
    if "index" not in content:
        return
    apart = ", without the index vessels," * _has_index_vessels(content)
    yield (
        "The standard errors are those of the centred log index. The conversion factor is the "
        f"fleet's raw CPUE over the {_exported(content)}, set to 1 in "
        f"{content.record['summary']['base_year']}. Effective effort is the nominal effort of all "
        f"the fleet's records with a known catch{apart} times that factor."
    )
    if "influence" in content:
        yield "The influence of each term follows Bentley et al. (2012)."


def tuning(content: Content) -> Iterator[str]:
    if "index" not in content:
        return
    if "tuning_effort" in content:
        settings = content.settings["tuning"]
        covers = settings.get("covers", "except_index_vessels")
        apart = " but the index vessels'" * (covers != "all" and _has_index_vessels(content))
        covered = {"fitted": "the fitted records", "totals": f"all known catches{apart}"}
        yield (
            f"The tuning file has the catch at age from {settings['catch_at_age']['file']}, with "
            "the effective effort of what that is taken to cover: "
            f"{covered.get(covers, f'all records{apart}')}."
        )
    elif "cpue_at_age" not in content and "index_at_age" not in content:
        yield (
            f"The tuning file holds the {_exported(content)} without ages, which SAM can use and "
            "XSA cannot."
        )


def _exported(content: Content) -> str:
    return "corrected index" if "power" in content else "index"


def _has_index_vessels(content: Content) -> bool:
    return bool(content.settings.get("power", {}).get("index_vessels"))


def _selection(select: Mapping[str, Any]) -> Iterator[str]:
    rules: dict[str, Callable[[Any], str]] = {
        "where": lambda text: f"records where {text}",
        "min_species_share": lambda share: (
            f"records in which the species was at least {100 * share:g}% of the catch"
        ),
        "every_year": lambda _: "vessels present in every year",
        "min_years": lambda n: f"vessels with at least {count(n, 'year')}",
        "min_records": lambda n: f"vessels with at least {count(n, 'record')}",
        "min_catch_share": lambda share: (
            f"vessels with at least {100 * share:g}% of the catch that remained"
        ),
    }
    if used := [describe(select[key]) for key, describe in rules.items() if select.get(key)]:
        yield f"The fit was restricted to {listing(used)}."
