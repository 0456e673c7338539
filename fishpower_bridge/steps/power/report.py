"""Fishing power."""

from collections.abc import Iterator

from ...errors import listing
from ...report import style
from ...report.content import Content
from ...report.section import Section
from ...report.style import BLUE, GREY, ORANGE, Drawings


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
            yield f"The index vessels' model was {formula}."
        if "compared_cells" in content:
            strata = listing(content["compared_cells"].columns[1:-2]) or "grounds"
            yield (
                f"The two were compared only where both fished the same {strata} in the same year, "
                "and the power found there was taken to hold for the whole fleet."
            )
        if power["trend"] == "linear":
            yield (
                "It was smoothed to a constant annual rate, with limits that allow for scatter "
                "between years."
            )
    yield "The corrected index is the index divided by fishing power."


def _change(content: Content) -> Iterator[str]:
    if "power_change" not in content:
        return
    test = content["power_change"].iloc[0]
    p = "p < 0.001" if test["p_value"] < 0.001 else f"p = {test['p_value']:.2g}"
    if test["p_value"] >= 0.05:
        yield (
            f"The annual estimates of power differ by no more than their errors ({p}); "
            "the limits of creep are the sharper test of a steady trend."
        )
        if (content["power_change"]["p_value"] < 0.05).any():
            yield (
                "Year is significant in the analysis of deviance of CPUE divided by abundance, but "
                "that takes the abundance as exact, and allows for no term but vessel."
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
    figure, (axes,) = style.panels()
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
    yield "power", "The fleet's fishing power, with 95% limits where it is estimated.", figure


def vessels(content: Content) -> Drawings:
    table = content["vessel_power"].sort_values("power")
    figure, (axes,) = style.panels()
    style.intervals(axes, table, "power")
    style.level_axis(axes, list(table["vessel"]), "Vessel, by power", most=60)
    axes.set_ylabel("Power (average vessel = 1)")
    yield "vessel_power", "Each vessel's relative fishing power, with 95% limits.", figure


def vessel_series(content: Content) -> Drawings:
    figure, (axes,) = style.panels()
    wide = content["vessel_series"].pivot(index="year", columns="vessel", values="power")
    axes.plot(wide.index, wide.to_numpy(), color=BLUE, alpha=0.4, lw=0.7)
    axes.plot(
        content["power"]["year"], content["power"]["power"], color=ORANGE, lw=2.2, label="Fleet"
    )
    style.ratio_axis(axes)
    style.year_axis(axes, "Fishing power", from_zero=False)
    axes.legend()
    yield "vessel_series", "Each vessel's own series of fishing power.", figure


SECTION = Section(
    title="Fishing power",
    tables={
        "power": "Annual fishing power, relative to the base year",
        "creep": "Creep, in % a year",
        "power_change": "Tests that power was the same in every year, and the errors each counts",
        "power_deviance": (
            "Analysis of deviance of CPUE divided by abundance, which is taken as exact"
        ),
        "compared_cells": "Where the fleet and the index vessels were compared",
        "reference": "The reference series of abundance",
        "reference_deviance": "Analysis of deviance for the index vessels",
        "reference_coefficients": "Coefficients of the index vessels' model",
        "vessel_power": "Each vessel's power, relative to the average vessel",
        "vessel_attributes": "Log vessel power regressed on each attribute",
        "interactions": "Tests of interactions, taking records as independent unless clustered",
        "vessel_series": "Each vessel's own annual power",
        "spatial_scales": "Spatial scales compared",
        "index_vessel_candidates": "Candidates for index vessel, best first",
    },
    unprinted=("compared_cells", "reference_coefficients", "vessel_power", "vessel_series"),
    paragraphs=[_methods, _change],
    references={
        "Mahévas": (
            "Mahévas, S., Sandon, Y., and Biseau, A. 2004. Quantification of annual variations in "
            "fishing power due to vessel characteristics. ICES Journal of Marine Science, 61: "
            "71–83."
        ),
    },
    figures={"power": power, "vessel_power": vessels, "vessel_series": vessel_series},
    headings={
        "power.annual": "Annual estimate",
        "creep.estimate": "Creep (% a year)",
        "creep.scatter": "Scatter between years (log scale)",
        "vessel_attributes.f": "F ratio",
        "percent_variance": "Variance explained (%)",
        "vessel_attributes.slope": "Slope (log power per unit)",
        "index_vessel_candidates.overlap": "Overlap with the fleet (0 to 1)",
        "species_share": "Species' share of the catch",
        "changed_attributes": "Attributes that changed",
    },
)
