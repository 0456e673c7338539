"""The methods section, written from the settings that were really used."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import listing
from .content import Content

# Keyed by the name that the text cites them by.
_REFERENCES = {
    "Bentley": "Bentley, N., Kendrick, T. H., Starr, P. J., and Breen, P. A. 2012. Influence plots "
    "and metrics: tools for better understanding fisheries catch-per-unit-effort "
    "standardizations. ICES Journal of Marine Science, 69: 84–88.",
    "Lenarz": "Lenarz, W. H., and Brown, B. E. 1973. Factors affecting estimates of relative "
    "catchabilities of fishing units in ICNAF Subarea 5 and Statistical Area 6. ICNAF Research "
    "Document 73/18.",
    "Mahévas": "Mahévas, S., Sandon, Y., and Biseau, A. 2004. Quantification of annual variations "
    "in fishing power due to vessel characteristics. ICES Journal of Marine Science, 61: 71–83.",
    "McCullagh": "McCullagh, P., and Nelder, J. A. 1989. Generalized Linear Models. Chapman and "
    "Hall, London.",
    "Mikkonen": "Mikkonen, S., Rahikainen, M., Virtanen, J., Lehtonen, R., Kuikka, S., and "
    "Ahvonen, A. 2008. A linear mixed model with temporal covariance structures in modelling catch "
    "per unit effort of Baltic herring. ICES Journal of Marine Science, 65: 1645–1654.",
    "Rijnsdorp": "Rijnsdorp, A. D., Daan, N., and Dekker, W. 2006. Partial fishing mortality per "
    "fishing trip: a useful indicator of effective fishing effort in mixed demersal fisheries. "
    "ICES Journal of Marine Science, 63: 556–566.",
    "Bez": "Bez, N., De Oliveira, E., and Duhamel, G. 2006. Repetitive fishing, local depletion, "
    "and fishing efficiencies in the Kerguelen Islands fisheries. ICES Journal of Marine Science, "
    "63: 532–542.",
}
_FAMILIES = {
    "gamma": "a Gamma model of CPUE with a log link",
    "lognormal": "a normal model of log CPUE",
    "poisson": "a Poisson model of catch, with log effort as offset",
    "quasipoisson": "a quasi-Poisson model of CPUE with a log link",
    "negbin": "a negative binomial model of catch, with log effort as offset",
    "tweedie": "a Tweedie model of CPUE with a log link",
    "delta-gamma": (
        "a logistic model of whether there was a catch and a Gamma model of positive CPUE"
    ),
    "delta-lognormal": (
        "a logistic model of whether there was a catch and a lognormal model of positive CPUE"
    ),
}
_CORRELATIONS = {"none": "independent", "ar1": "AR(1)", "arma11": "ARMA(1,1)"}


def paragraphs(content: Content) -> list[str]:
    writers = (_model, _index, _power, _catchability, _partial_f, _depletion)
    return [text for writer in writers if (text := " ".join(writer(content)))]


def references(texts: list[str]) -> list[str]:
    return sorted(
        entry for name, entry in _REFERENCES.items() if any(f"{name} " in t for t in texts)
    )


def _selection(select: Mapping[str, Any]) -> Iterator[str]:
    rules = {
        "where": "records where {}",
        "min_species_share": "records in which the species was at least {:.0%} of the catch",
        "every_year": "vessels present in every year",
        "min_years": "vessels with at least {} years",
        "min_records": "vessels with at least {} records",
        "min_catch_share": "vessels with at least {:.1%} of the fleet's catch",
    }
    if used := [text.format(select[key]) for key, text in rules.items() if select.get(key)]:
        yield f"The fit was restricted to {listing(used)}."


def _model(content: Content) -> Iterator[str]:
    if not (model := content.settings.get("model")):
        return
    fit = content.record["fit"]
    yield (
        f"The fleet's catch rates were standardised with {_FAMILIES[fit['family']]} (McCullagh "
        f"and Nelder 1989), fitted to {fit['n']:,} records with the terms {fit['formula']}."
    )
    yield from _selection(content.settings["select"])
    sentences = {
        "presence_formula": "The logistic part had the terms {}.",
        "zeros": "Records with zero catch were left out of the fit.",
        "weights": "Records were weighted by {}.",
        "drop_last_years": "The last {} year(s) were left out.",
        "stepwise": "Terms were chosen by forward selection on {}, with year always kept.",
        "cluster": "Standard errors of the index are clustered by {}.",
    }
    yield from (text.format(model[key]) for key, text in sentences.items() if model.get(key))
    if "tweedie_power" in fit:
        how = "fixed at" if "tweedie_power" in model else "estimated by profile likelihood as"
        yield f"The Tweedie power was {how} {fit['tweedie_power']:.3g}."
    if "correlation" in fit:
        yield (
            f"The mixed model was fitted by {fit['method'].upper()}, with "
            f"{_CORRELATIONS[fit['correlation']]} residuals over successive hauls (Mikkonen et "
            "al. 2008)."
        )
    if "biomass_exponent" in content:
        yield (
            "The exponent of CPUE on biomass comes from regressing the year effects on log biomass."
        )


def _index(content: Content) -> Iterator[str]:
    if "index" not in content:
        return
    yield (
        "The index is the mean prediction for the fitted records in each year, scaled to a "
        "geometric mean of 1."
    )
    terms = [set(term.split(":")) for term in content["deviance"]["term"]]
    if any({"year", "area"} <= term for term in terms):
        weights = (
            "by their given sizes" if content.settings["model"].get("area_weights") else "equally"
        )
        yield f"Every record was predicted in every area, and the areas were weighted {weights}."
    yield (
        "Its standard errors are those of the centred log index. The conversion factor is the "
        "fleet's raw CPUE over the corrected index, set to 1 in "
        f"{content.record['summary']['base_year']}; effective effort is the whole fleet's nominal "
        "effort times that factor."
    )
    if "influence" in content:
        yield "The influence of each term follows Bentley et al. (2012)."


def _power(content: Content) -> Iterator[str]:
    if not (power := content.settings.get("power")):
        return
    if "creep" in power:
        yield f"Fishing power was assumed to change by {power['creep']:+.1%} a year."
    else:
        vessels = (
            "the standardised CPUE of the index vessels "
            f"({listing(power.get('index_vessels', []))})"
        )
        source = (
            f"the abundance series in {power['abundance']['file']}"
            if "abundance" in power
            else vessels
        )
        yield (
            f"Annual fishing power is the fleet's index divided by {source} (Mahévas et al. 2004)."
        )
        if power["trend"] == "linear":
            yield (
                "It was smoothed to a constant annual rate, with limits that allow for scatter "
                "between years."
            )
    yield "The corrected index is the index divided by fishing power."


def _catchability(content: Content) -> Iterator[str]:
    if settings := content.settings.get("catchability"):
        yield (
            "Relative catchabilities come from a linear model of the log of positive CPUE on "
            f"{listing(settings['factors'])} (Lenarz and Brown 1973), "
            f"{'with' if settings['bias_correction'] else 'without'} a correction for "
            "back-transformation."
        )


def _partial_f(content: Content) -> Iterator[str]:
    if settings := content.settings.get("partial_f"):
        main = content["partial_f_models"].iloc[0]
        yield (
            f"The fishing mortality in {settings['assessment']['file']} was shared among trips by "
            f"their landings (Rijnsdorp et al. 2006). F per day of {main['n']:,} trips was fitted "
            f"by a quasi-Poisson model with the terms {main['formula']}."
        )
        if settings["down_weight"]:
            yield "The last years, in which F has not converged, were down-weighted."
        vessel = content.record["summary"]["standard_vessel"]
        traits = listing(
            f"{k} {v:.5g}" if isinstance(v, float) else f"{k} {v}" for k, v in vessel.items()
        )
        yield (
            f"The standard vessel fishes in the first year{f' and has {traits}' if traits else ''}."
        )


def _depletion(content: Content) -> Iterator[str]:
    if s := content.settings.get("depletion"):
        yield (
            f"A series is at least {s['min_tows']} tows of one vessel, each with a catch and "
            f"lasting {s['min_minutes']:g} minutes or more, all within {s['max_distance_nm']:g} "
            f"nautical mile(s) and at most {s['max_gap_days']:g} day(s) apart (Bez et al. 2006). "
            "A Beta distribution of efficiency was fitted to the ratios of successive CPUEs by "
            f"maximum likelihood, with limits from {s['bootstrap']} bootstrap samples of whole "
            "series."
        )
