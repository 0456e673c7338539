"""The index by quarter or month."""

from collections.abc import Iterator

from ...report import style
from ...report.content import Content
from ...report.style import BLUE, GREY, INDEX_LABEL, Drawings


def methods(content: Content) -> Iterator[str]:
    if "index_by_period" not in content:
        return
    period = content.settings["model"]["period"]
    yield (
        f"For the index by {period}, the model was refitted with a free effect for each {period} "
        f"of each year, and every fitted record was predicted in each {period} that had a catch. "
        "That index follows the data within each year, seasonal pattern included, and has its own "
        "geometric mean of 1."
    )
    if "power" in content:
        yield f"To correct it, each {period} was divided by its year's fishing power."


def figure(content: Content) -> Drawings:
    table, annual = content["index_by_period"], content["index"]
    period = content.settings["model"]["period"]
    drawing, (axes,) = style.panels(height=3)
    limits = table["corrected_lower"], table["corrected_upper"]
    style.shade(axes, table["time"], *limits)
    axes.plot(table["time"], table["corrected"], ".-", color=BLUE, lw=1, label=f"By {period}")
    years = annual["year"]
    axes.hlines(annual["corrected"], years, years + 1, color=GREY, label="Annual")
    axes.set_ylim(top=min(axes.get_ylim()[1], 2 * table["corrected"].max()))
    style.year_axis(axes, INDEX_LABEL)
    axes.legend(loc="lower left", ncols=2)
    name = "corrected index" if "power" in content else "index"
    yield "index_by_period", f"The {name} by {period}, with 95% confidence intervals.", drawing
