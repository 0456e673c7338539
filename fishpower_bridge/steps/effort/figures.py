"""Effort, and CPUE at age."""

import numpy as np
import pandas as pd

from ...report import style
from ...report.content import Content
from ...report.style import BLUE, GREY, Drawings

_MAX_AGE_PAIRS = 9


def effort(content: Content) -> Drawings:
    table = content["effort"]
    figure, (left, right) = style.panels(2, height=2.5)
    style.baseline(left, table["year"], table["nominal_effort"], "Nominal")
    style.band(
        left, table, "effective_effort", ("effective_lower", "effective_upper"), BLUE, "Effective"
    )
    style.year_axis(left, f"Effort ({content.effort_unit})")
    left.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    left.legend()
    right.axhline(1, color=GREY, lw=0.7)
    style.band(right, table, "conversion_factor", ("lower", "upper"), BLUE, "")
    style.year_axis(
        right, f"Conversion factor ({content.record['summary']['base_year']} = 1)", from_zero=False
    )
    yield (
        "effort",
        "Nominal and effective effort (left), and the conversion factor between them (right), with "
        "95% confidence intervals.",
        figure,
    )


def at_age(content: Content) -> Drawings:
    table = content["cpue_at_age"]
    table = table[table["cpue"] > 0].assign(cohort=lambda t: t["year"] - t["age"])
    if table["age"].nunique() > 1:
        yield from _cohorts(table)
        yield from _consistency(table)


def _cohorts(table: pd.DataFrame) -> Drawings:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    figure, (axes,) = style.panels(height=3)
    scale = ScalarMappable(Normalize(table["cohort"].min(), table["cohort"].max()), "viridis")
    for cohort, rows in table.groupby("cohort"):
        axes.plot(rows["year"], rows["cpue"], "o-", color=scale.to_rgba(cohort), ms=2, lw=1)
    style.ratio_axis(axes)
    style.year_axis(axes, "Numbers per unit of effective effort", from_zero=False)
    figure.colorbar(scale, ax=axes, label="Cohort", ticks=style.ticks(integer=True))
    yield "cohorts", "CPUE at age. Each line follows one cohort as it ages.", figure


def _consistency(table: pd.DataFrame) -> Drawings:
    logs = np.log(table.pivot(index="cohort", columns="age", values="cpue"))
    pairs = {age: logs[[age, age + 1]].dropna() for age in logs if age + 1 in logs}
    usable = [(age, pair) for age, pair in pairs.items() if len(pair) > 2 and pair.std().min() > 0]
    if not (usable := usable[:_MAX_AGE_PAIRS]):
        return
    figure, grid = style.panels(len(usable), 3, height=2)
    for axes, (age, pair) in zip(grid, usable, strict=True):
        x, y = pair[age], pair[age + 1]
        axes.plot(x, y, "o", color=BLUE)
        ends = x.agg(["min", "max"])
        axes.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color=GREY, lw=1)
        axes.set(
            xlabel=f"log CPUE at age {age}",
            ylabel=f"log CPUE at age {age + 1}",
            title=f"r = {x.corr(y):.2f}",
        )
    yield (
        "internal_consistency",
        "Internal consistency: the log CPUE of each cohort at one age against that at the next.",
        figure,
    )
