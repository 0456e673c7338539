"""The figure of the index."""

from ....report import style
from ....report.content import Content
from ....report.style import BLUE, INDEX_LABEL, ORANGE, Drawings
from .compared import on_one_scale


def index(content: Content) -> Drawings:
    """It leads with the corrected index, which without [power] is the index itself."""
    table, others = content["index"], on_one_scale(content)
    is_corrected = "power" in content
    colour, label = (
        (ORANGE, "Corrected for fishing power") if is_corrected else (BLUE, "Standardised")
    )
    figure, (axes,) = style.panels(height=3.0)
    style.baseline(axes, table["year"], others["raw"], "Nominal CPUE")
    if is_corrected:
        style.line(axes, table["year"], others["index"], color=BLUE, lw=1, label="Standardised")
    style.band(axes, table, "corrected", ("corrected_lower", "corrected_upper"), colour, label)
    style.year_axis(axes, INDEX_LABEL)
    axes.legend(loc="lower left", ncols=3, reverse=True)
    caption = (
        f"The {'corrected ' * is_corrected}index with its 95% confidence interval, and the "
        "fleet's nominal CPUE. The series are scaled over their common years."
    )
    yield "index", caption, figure
