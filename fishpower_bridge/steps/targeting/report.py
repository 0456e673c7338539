"""What the fleet targeted, and what allowing for it did to the index."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import count, listing
from ...report import style
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection
from ...report.style import BLUE, GREY, INDEX_LABEL, Drawings

_MOST_SPECIES = 20
_DISTINCT = 0.5  # a mean silhouette


def _answers(content: Content) -> Iterator[Answer]:
    if "targeting_index" not in content:
        return
    table = content["targeting_index"]
    first, last = table["year"].iloc[[0, -1]]
    step = table["step"].iloc[-1] / table["step"].iloc[0] - 1
    yield (
        "Does targeting matter?",
        f"Allowing for targeting changes the index for {last}, relative to {first}, by "
        f"{step:+z.0%}{see('targeting_index.png')}. "
        f"{_largest_shift(content)}{_caveat(content)}".strip(),
    )


def _caveat(content: Content) -> str:
    risk = "Some of this may be a change in the other species' abundance"
    if "targeting_scores" in content:
        return f"{risk}."
    if "targeting_number" in content:
        width = content["targeting_number"].query("chosen")["silhouette"].iloc[0]
        return f" {risk}, since the tactics overlap (silhouette {width:.2f})." * int(
            width < _DISTINCT
        )
    return ""


def _largest_shift(content: Content) -> str:
    if "tactic_effort" not in content:
        return ""
    shares = content["tactic_effort"].pivot(index="year", columns="tactic", values="effort_share")
    shares = shares.dropna()
    change = (shares.iloc[-1] - shares.iloc[0]).abs()
    tactic = "selected" if "selected" in shares else change.idxmax()
    named = {"selected": "The selected records", "none": "Records with no other catch"}
    if tactic not in named:
        composition = content["tactic_composition"].query("tactic == @tactic")
        named[tactic] = (
            f"Tactic {tactic}, led by {composition.loc[composition['share'].idxmax(), 'species']},"
        )
    return (
        f"{named[tactic]} had {shares[tactic].iloc[0]:.0%} of the effort in {shares.index[0]} and "
        f"{shares[tactic].iloc[-1]:.0%} in {shares.index[-1]}."
    )


def _methods(content: Content) -> Iterator[str]:
    if not (settings := content.settings.get("targeting")):
        return
    facts, unit = content.record["summary"]["targeting"], settings["by"]
    species = ["the modelled species" if name == "catch" else name for name in facts["species"]]
    left_out = "" if settings["include_modelled"] else ", leaving out the modelled species"
    yield (
        f"Targeting was inferred from the catches of {listing(species, 12)} in each of "
        f"{count(facts['units'], unit)}{left_out}."
    )
    if settings["method"] == "stephens-maccall":
        rule = ", which balances false positives and false negatives" * facts["by_rule"]
        yield (
            "A logistic regression predicted the presence of the modelled species from theirs "
            "(Stephens and MacCall 2004). Records were fitted where that probability was above "
            f"{facts['threshold']:.3g}{rule}."
        )
        return
    tried = content["targeting_number"]
    number = int(tried.query("chosen")["number"].iloc[0])
    if settings["method"] == "cluster":
        rule = ", the number with the widest mean silhouette" * facts["by_rule"]
        if not tried.loc[tried["silhouette"].idxmax(), "chosen"]:
            rule += " among those that leave no very small cluster"
        yield (
            "The arcsine square roots of their shares were clustered (after He et al. 1997) by "
            f"k-means into {number} tactics{rule}."
        )
    else:
        rule = " (those with an eigenvalue above 1, from one to four)" * facts["by_rule"]
        yield (
            f"The model has {count(number, 'principal component')} of the fourth roots of their "
            f"shares{rule}, after Winker et al. (2013)."
        )
    if none := facts["no_other_catch"]:
        yield f"The {count(none, 'record')} with none of these species had a level of their own."
    yield "The confidence intervals of the index treat the composition as known."


def _step(content: Content) -> Drawings:
    table = content["targeting_index"]
    figure, (axes,) = style.panels()
    style.baseline(axes, table["year"], table["without"], "Without targeting")
    axes.plot(table["year"], table["index"], "o-", color=BLUE, label="With targeting")
    style.year_axis(axes, INDEX_LABEL)
    axes.legend()
    yield "targeting_index", "The index before and after allowing for targeting.", figure


def _wide(table: pd.DataFrame, rows: str, values: str, tactics: pd.Series) -> pd.DataFrame:
    return table.pivot(index=rows, columns="tactic", values=values).reindex(columns=tactics)


def _tactics(content: Content) -> Drawings:
    tactics = content["tactics"]["tactic"]
    colours = style.colours(len(tactics))
    figure, (left, right) = style.panels(2, height=3.2)
    shares = _leading(_wide(content["tactic_composition"], "species", "share", tactics))
    _bars(left, shares, colours, "Mean share of the composition")
    effort = _wide(content["tactic_effort"], "year", "effort_share", tactics).fillna(0)
    below = effort.cumsum(axis=1) - effort
    for name, colour in zip(tactics, colours, strict=True):
        right.bar(effort.index, effort[name], bottom=below[name], color=colour, label=name)
    style.year_axis(right, "Share of effort")
    style.legend_beside(figure, right, "Tactic")
    yield "tactics", "What each tactic catches, and its share of each year's effort.", figure


def _components(content: Content) -> Drawings:
    scores = content["targeting_scores"].set_index("year")
    colours = style.colours(scores.shape[1])
    figure, (left, right) = style.panels(2, height=3.2)
    loadings = content["targeting_species"].set_index("species")[list(scores)].dropna()
    _bars(left, _leading(loadings), colours, "Loading")
    for name, colour in zip(scores, colours, strict=True):
        right.plot(scores.index, scores[name], "o-", color=colour, label=name)
    style.year_axis(right, "Mean score, weighted by effort", from_zero=False)
    style.legend_beside(figure, right)
    yield "targeting_scores", "What each component stands for, and its mean by year.", figure


def _leading(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[table.abs().max(axis=1).nlargest(_MOST_SPECIES).index[::-1]]


def _bars(axes: "style.Axes", table: pd.DataFrame, colours: list[object], label: str) -> None:
    height = 0.8 / table.shape[1]
    for i, (name, colour) in enumerate(zip(table, colours, strict=True)):
        places = np.arange(len(table)) + 0.4 - (i + 0.5) * height
        axes.barh(places, table[name].fillna(0), height, color=colour)
    axes.axvline(0, color=GREY, lw=0.7)
    style.level_axis(axes, list(table.index), "", which="y")
    axes.set_xlabel(label)


SECTION = ReportSection(
    title="Targeting",
    about="These results describe the catch composition from which targeting was inferred.",
    annex=("targeting_index.csv", "tactics.csv", "targeting_species.csv", "targeting_number.csv"),
    tables={
        "targeting_index": "The index without and with targeting",
        "tactics": "Each tactic's records, and its catch rate of the modelled species",
        "tactic_composition": "Each tactic's mean composition",
        "tactic_effort": "Each tactic's share of effort, by year",
        "targeting_scores": "Mean scores on the principal components, by year",
        "targeting_species": "The species in the composition",
        "targeting_number": "The choice of the number of clusters or components",
    },
    unprinted=("tactic_composition", "tactic_effort", "targeting_scores"),
    headings={
        "targeting_index.without": "Without targeting",
        "targeting_index.index": "With targeting",
        "targeting_index.step": "Ratio",
        "tactics.effort_share": "Share of effort",
        "tactics.zero_share": "Share with no catch",
        "tactics.cpue": "Nominal CPUE",
        "tactics.effect": "Standardised CPUE, relative to the first tactic",
        "targeting_species.coefficient": "Log odds",
        "targeting_number.smallest_share": "Smallest cluster's share",
    },
    answers=[_answers],
    paragraphs=[_methods],
    references={
        "He et al.": (
            "He, X., Bigelow, K. A., and Boggs, C. H. 1997. Cluster analysis of longline sets and "
            "fishing strategies within the Hawaii-based fishery. Fisheries Research 31: 147-158."
        ),
        "Stephens": (
            "Stephens, A., and MacCall, A. 2004. A multispecies approach to subsetting logbook "
            "data for purposes of estimating CPUE. Fisheries Research 70: 299-310."
        ),
        "Winker": (
            "Winker, H., Kerwath, S. E., and Attwood, C. G. 2013. Comparison of two approaches to "
            "standardize catch-per-unit-effort for targeting behaviour in a multispecies "
            "hand-line fishery. Fisheries Research 139: 118-131."
        ),
    },
    figures={"targeting_index": _step, "tactic_effort": _tactics, "targeting_scores": _components},
)
