"""Figures for local depletion."""

from ..content import Content
from . import style
from .style import BLUE, ORANGE, Drawings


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
