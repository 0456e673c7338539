"""Fishing power."""

from collections.abc import Iterator

from ...errors import listing
from ...report import style
from ...report.content import Content
from ...report.markup import code, see
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import BLUE, GREY, ORANGE, Drawings


def _answers(content: Content) -> Iterator[Answer]:
    if "power" in content:
        yield "How much did fishing power change?", " ".join(_creep(content))


def _creep(content: Content) -> Iterator[str]:
    shown = see("power.png")
    if "creep" not in content:
        yield f"Fishing power was estimated in too few years to give a rate of creep{shown}."
        return
    creep = content["creep"].iloc[0]
    rate = f"{creep['estimate']:z.1f}% a year"
    if creep["lower"] < creep["upper"]:
        rate += (
            f", with a 95% confidence interval of {creep['lower']:z.1f}% to {creep['upper']:z.1f}%"
        )
    if creep["basis"] == "assumed":
        yield f"Effort creep is assumed to be {rate}{shown}."
    elif content.record["summary"]["vessel_effect"]:
        yield f"Effort creep within vessels is {rate}{shown}."
    else:
        yield (
            f"The fleet's fishing power changes by {rate}{shown}. The model has no vessel term, so "
            "that includes any change in which vessels fish."
        )


def _methods(content: Content) -> Iterator[str]:
    if not (power := content.settings.get("power")):
        return
    if "creep" in power:
        yield f"Fishing power was assumed to change by {power['creep']:+.1%} a year."
        if sd := power.get("creep_sd"):
            yield (
                f"That rate has a standard deviation of {100 * sd:g} percentage points, which "
                "widens the confidence interval of the corrected index with the distance from "
                f"{content.record['summary']['base_year']}. This error is shared by all years. An "
                "assessment's yearly CV cannot express that, because it takes the years as "
                "independent. Scenarios with other rates show its effect."
            )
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
        if formula := content.record["summary"].get("reference_formula"):
            yield f"The index vessels' model was {code(formula)}."
        if "compared_cells" in content:
            strata = listing(content["compared_cells"].columns[1:-2]) or "grounds"
            yield (
                f"The two were compared only where both fished the same {strata} in the same year, "
                "and the power found there was taken to hold for the whole fleet."
            )
        if power["trend"] == "linear":
            yield (
                "It was smoothed to a constant annual rate, whose confidence interval allows for "
                "variation between years."
            )
    yield "The corrected index is the standardised index divided by fishing power."


def _change(content: Content) -> Iterator[str]:
    if "power_change" not in content:
        return
    test = content["power_change"].iloc[0]
    p = "p < 0.001" if test["p_value"] < 0.001 else f"p = {test['p_value']:.2g}"
    if test["p_value"] >= 0.05:
        yield (
            f"The annual estimates of power differ by no more than their errors ({p}). For a "
            "steady trend, the confidence interval of creep is the more powerful test."
        )
        if (content["power_change"]["p_value"] < 0.05).any():
            yield (
                "Year is significant in the analysis of deviance of CPUE divided by abundance, but "
                "that takes the abundance as exact, and has vessel as its only other term."
            )
    elif test["errors"] == "both series":
        yield f"The annual estimates of power differ by more than their errors ({p})."
    else:
        yield (
            f"The annual estimates of power differ by more than the fleet's errors ({p}), but the "
            "reference has no stated error, and noise in it would have the same effect."
        )


def power(content: Content) -> Drawings:
    table = content["power"]
    figure, (axes,) = style.panels(height=2.4)
    axes.axhline(1, color=GREY, lw=0.7)
    smoothed = content.settings["power"]["trend"] == "linear" and "annual" in table
    if smoothed:
        axes.plot(
            table["year"], table["annual"], "s", color=GREY, mfc="white", label="Annual estimates"
        )
    style.band(axes, table, "power", ("lower", "upper"), ORANGE, "Fitted trend")
    style.year_axis(
        axes, f"Fishing power ({content.record['summary']['base_year']} = 1)", from_zero=False
    )
    if smoothed:
        axes.legend()
    yield "power", "The fleet's fishing power, with its 95% confidence interval.", figure


def vessels(content: Content) -> Drawings:
    table = content["vessel_power"].sort_values("power")
    figure, (axes,) = style.panels()
    style.intervals(axes, table, "power")
    style.level_axis(axes, list(table["vessel"]), "Vessel, by power", most=60)
    axes.set_ylabel("Power (average vessel = 1)")
    yield "vessel_power", "Each vessel's relative power, with 95% confidence intervals.", figure


def vessel_series(content: Content) -> Drawings:
    figure, (axes,) = style.panels()
    wide = content["vessel_series"].pivot(index="year", columns="vessel", values="power")
    axes.plot(wide.index, wide.to_numpy(), color=BLUE, alpha=0.4, lw=0.7)
    fleet = content["power"]
    style.line(axes, fleet["year"], fleet["power"], color=ORANGE, lw=2.2, label="Fleet")
    style.ratio_axis(axes)
    style.year_axis(axes, "Fishing power", from_zero=False)
    axes.legend()
    yield "vessel_series", "Each vessel's own series of fishing power.", figure


_TABLES = {
    "power": "Annual fishing power, relative to the base year",
    "creep": "Effort creep, with its 95% confidence interval",
    "power_change": "Tests for a change in fishing power",
    "power_deviance": (
        "Analysis of deviance of CPUE divided by abundance, which is taken as exact"
    ),
    "compared_cells": "Where the fleet and the index vessels were compared",
    "reference": "The reference series of abundance",
    "reference_deviance": "Analysis of deviance for the index vessels",
    "reference_coefficients": "Coefficients of the index vessels' model",
    "vessel_power": "Each vessel's power, relative to the average vessel",
    "vessel_attributes": "Log vessel power regressed on each attribute",
    "interactions": "Tests of interactions with year",
    "vessel_series": "Each vessel's own annual power",
    "spatial_scales": "Comparison of spatial scales",
    "index_vessel_candidates": "Candidates for index vessel, best first",
}
SECTION = ReportSection(
    title="Fishing power",
    tables=_TABLES,
    unprinted=("compared_cells", "reference_coefficients", "vessel_power", "vessel_series"),
    about="These results give more detail of the fishing power of the fleet and of each vessel.",
    answers=[_answers],
    findings=[_change],
    abstract=[first_answer(_answers)],
    paragraphs=[_methods],
    annex=("vessel_power.png", "vessel_series.png", *(f"{name}.csv" for name in _TABLES)),
    references={
        "Mahévas": (
            "Mahévas, S., Sandon, Y., and Biseau, A. 2004. Quantification of annual variations in "
            "fishing power due to vessel characteristics. ICES Journal of Marine Science, 61: "
            "71–83."
        ),
    },
    figures={"power": power, "vessel_power": vessels, "vessel_series": vessel_series},
    headings={
        "power_change.errors": "Errors included",
        "power.annual": "Annual estimate",
        "creep.estimate": "Creep (% a year)",
        "creep.scatter": "SD between years (log scale)",
        "vessel_attributes.f": "F ratio",
        "percent_variance": "Variance explained (%)",
        "vessel_attributes.slope": "Slope (log power per unit)",
        "index_vessel_candidates.overlap": "Overlap with the fleet (0 to 1)",
        "species_share": "Species' share of the catch",
        "changed_attributes": "Attributes that changed",
    },
)
