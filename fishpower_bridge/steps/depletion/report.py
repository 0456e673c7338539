"""Local depletion."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...errors import count
from ...report import style
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import BLUE, ORANGE, Drawings


def _answers(content: Content) -> Iterator[Answer]:
    if "depletion" not in content:
        return
    table, parts = content["depletion"], []
    groups = table.loc[:, :"series"].iloc[:, :-1].astype(str).agg(" ".join, axis=1)
    for name, row in zip(groups, table.head(4).itertuples(), strict=False):
        group = "" if name == "all" else f" of the group '{name}'"
        parts.append(f"In the {row.series:,} series{group}, {_found(row)}.")
    if more := len(table) - len(parts):
        parts.append(f"The table has {count(more, 'more group')}.")
    yield (
        "Do repeated tows cause local depletion?",
        f"Local depletion was estimated from series of repeated tows{see('depletion.csv')}. "
        + " ".join(parts),
    )


def _found(row: Any) -> str:
    if pd.isna(row.mean_efficiency):
        return "there are too few tows to estimate efficiency"
    change = f"CPUE {'falls' if row.depletion_rate > 0 else 'rises'} {abs(row.depletion_rate):.0%}"
    if row.leaves_after_poor_tow:
        return (
            f"{change} per tow, but skippers seem to leave after a poor tow, so this does not show "
            "depletion"
        )
    return (
        f"{change} per tow, and a tow takes {row.mean_efficiency:.2f} of the fish (95% confidence "
        f"interval {row.lower:.2f} to {row.upper:.2f})"
    )


def _methods(content: Content) -> Iterator[str]:
    if not (s := content.settings.get("depletion")):
        return
    yield (
        f"A series is at least {s['min_tows']} tows of one vessel, each with a catch and lasting "
        f"{_amount(s['min_minutes'], 'minute')} or more, all within "
        f"{_amount(s['max_distance_nm'], 'nautical mile')} and at most "
        f"{_amount(s['max_gap_days'], 'day')} apart (Bez et al. 2006)."
    )
    if content["depletion"]["mean_efficiency"].notna().any():
        yield (
            "A Beta distribution of efficiency was fitted to the ratios of successive CPUEs by "
            f"maximum likelihood, with confidence intervals from {s['bootstrap']} bootstrap "
            "samples of whole series."
        )
    if content["depletion"]["last_tow_p"].notna().any():
        yield (
            "To see whether skippers leave after a poor tow, each series' last ratio was compared "
            "with its earlier ones."
        )


def _amount(value: float, unit: str) -> str:
    return f"{value:g} {unit}{'s' * (value != 1)}"


def profiles(content: Content) -> Drawings:
    groups = list(content["depletion_profile"].groupby("group", sort=False))[: len(style.PALETTE)]
    figure, (left, right) = style.panels(2, sharey=True)
    most = content["depletion_profile"]["n"].max()
    for (name, rows), colour in zip(groups, style.PALETTE, strict=False):
        for axes, column in ((left, "relative_cpue"), (right, "relative_duration")):
            axes.plot(rows["rank"], rows[column], color=colour, lw=1, label=style.short(name, 30))
            axes.scatter(rows["rank"], rows[column], 5 + 50 * rows["n"] / most, colour)
            axes.set_xlabel("Rank of the tow in its series")
            axes.locator_params(axis="x", integer=True)
    left.set(title="CPUE", ylabel="Relative to the series' mean", ylim=(0, None))
    right.set_title("Tow duration")
    right.legend()
    yield (
        "depletion_profile",
        "The mean profile of repeated tows. A point's area shows how many series reach that rank.",
        figure,
    )


def efficiency(content: Content) -> Drawings:
    groups = list(content["depletion_ratios"].groupby("group", sort=False))[: style.MAX_PANELS]
    surfaces = content["depletion_surface"]
    figure, grid = style.panels(2 * len(groups), height=2.4)
    for (name, rows), left, right in zip(groups, grid[::2], grid[1::2], strict=True):
        left.bar(
            rows["ratio"], rows["observed"], 2 * rows["ratio"].iloc[0], color="#D0D0D0", ec="white"
        )
        left.plot(rows["ratio"], rows["likelihood"], color=BLUE, label="Likelihood")
        left.plot(rows["ratio"], rows["least_squares"], "--", color=ORANGE, label="Least squares")
        left.set(xlabel="Ratio of successive CPUEs", ylabel="Density", title=style.short(name, 40))
        surface = surfaces[surfaces["group"] == name].pivot(
            index="beta_n", columns="mean_efficiency", values="loglik"
        )
        drop = surface.max(axis=None) - surface
        contours = right.contour(
            surface.columns, surface.index, drop, [0.5, 3, 10], colors=BLUE, linewidths=0.8
        )
        right.clabel(contours, fontsize=7, fmt="%g")
        right.set(xlabel="Mean efficiency", ylabel="Beta n")
    grid[0].legend()
    yield (
        "efficiency",
        "The fitted distribution of ratios, and the fall in log-likelihood from its maximum.",
        figure,
    )


SECTION = ReportSection(
    title="Local depletion",
    about="These results give more detail of the series of repeated tows.",
    abstract=[first_answer(_answers)],
    annex=("depletion_profile.csv", "depletion_windows.csv", "depletion_vessels.csv"),
    tables={
        "depletion": "Depletion rate and fishing efficiency",
        "depletion_differences": "Differences in mean efficiency",
        "depletion_profile": "Mean CPUE and tow duration by rank in the series",
        "depletion_windows": "Depletion rate for other windows",
        "depletion_vessels": "Vessels by stability of efficiency, steadiest first",
        "depletion_ratios": "Density of the ratio of successive CPUEs",
        "depletion_surface": "Log-likelihood surface of the efficiency",
    },
    headings={
        "depletion_rate": "Depletion rate per tow",
        "weighted_rate": "Weighted rate per tow",
        "sd_efficiency": "SD of efficiency",
        "ls_beta_n": "Beta n, least squares",
        "ls_beta_p": "Beta p, least squares",
        "ls_mean_efficiency": "Mean efficiency, least squares",
        "repeated_share": "Share of tows repeated",
        "depletion_profile.n": "Series",
        "distance_nm": "Distance (nautical miles)",
        "gap_days": "Gap (days)",
        "last_tow": "Last ratio / earlier ones",
        "last_tow_p": "p, last tow",
        "leaves_after_poor_tow": "Leave after a poor tow",
    },
    unprinted=("depletion_ratios", "depletion_surface"),
    answers=[_answers],
    paragraphs=[_methods],
    references={
        "Bez": (
            "Bez, N., De Oliveira, E., and Duhamel, G. 2006. Repetitive fishing, local depletion, "
            "and fishing efficiencies in the Kerguelen Islands fisheries. ICES Journal of Marine "
            "Science, 63: 532–542."
        ),
    },
    figures={"depletion_profile": profiles, "depletion_ratios": efficiency},
)
