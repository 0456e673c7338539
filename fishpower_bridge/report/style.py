"""One look for all figures, in Okabe and Ito's colours, which the colour-blind can tell apart.

Matplotlib is imported only to draw, since the terminal summary needs the sections too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .text import visible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#707070"
PALETTE = (BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000")
WIDTH = 7.0  # inches: the text width of an A4 page
SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or each layout pass measures the axes again, to place the title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.markersize": 3.5,
    "lines.linewidth": 1.4,
    "text.hinting": "no_hinting",  # which is a tenth of the time to draw, and unseen in print
    # A vessel called $1$ is a name, not mathematics.
    "text.parse_math": False,
}
INDEX_LABEL = "Index (geometric mean 1)"
MAX_PANELS = 4
_MAX_LABELS = 40
_MAX_LABEL_LENGTH = 18

# A figure with its file name and caption.
Drawing = tuple[str, str, "Figure"]
Drawings = Iterator[Drawing]


def blank(height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure((WIDTH, height), layout="constrained")


def panels(
    n: int = 1, columns: int = 2, height: float = 2.8, **shared: Any
) -> tuple[Figure, list[Axes]]:
    columns = min(n, columns)
    rows = -(-n // columns)
    figure = blank(height * rows)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in axes[n:]:
        spare.remove()
    return figure, axes[:n]


def colours(n: int) -> list[Any]:
    return list(PALETTE[:n]) if n <= len(PALETTE) else ramp(n)


def ramp(n: int) -> list[Any]:
    """For series that have an order."""
    from matplotlib import colormaps

    return list(colormaps["viridis"](np.linspace(0, 0.9, n)))


def short(text: object, length: int = _MAX_LABEL_LENGTH) -> str:
    """Also keeps a leading underscore from hiding a legend entry."""
    text = visible(str(text))
    if len(text) > length:
        text = text[: length - 1] + "…"
    return f" {text}" if text.startswith("_") else text


def ticks(*most: int, **options: Any) -> Any:
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator(*most, **options)


def year_axis(axes: Axes, ylabel: str, from_zero: bool = True) -> None:
    axes.xaxis.set_major_locator(ticks(nbins="auto", integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="Year", ylabel=ylabel)
    if from_zero:
        axes.set_ylim(bottom=0)


def baseline(axes: Axes, x: pd.Series, y: pd.Series, label: str) -> None:
    """The unadjusted series that an estimate is set against. It stands apart in greyscale too."""
    axes.plot(x, y, "s--", color=GREY, mfc="white", label=label)


def shade(axes: Axes, x: pd.Series, lower: pd.Series, upper: pd.Series, colour: str = BLUE) -> None:
    """Confidence intervals as a band, or as a bar for a point between two gaps."""
    axes.fill_between(x, lower, upper, color=colour, alpha=0.2, lw=0)
    if (alone := lower.notna() & lower.shift(1).isna() & lower.shift(-1).isna()).any():
        axes.vlines(x[alone], lower[alone], upper[alone], color=colour, alpha=0.2, lw=5)


def band(
    axes: Axes, table: pd.DataFrame, value: str, limits: Sequence[str], colour: str, label: str
) -> None:
    shade(axes, table["year"], table[limits[0]], table[limits[1]], colour)
    axes.plot(table["year"], table[value], "o-", color=colour, label=label)
    # One extreme confidence interval must not flatten the series.
    axes.set_ylim(
        top=min(axes.get_ylim()[1], 3 * max(np.nanmax(line.get_ydata()) for line in axes.lines)),
        auto=None,
    )


def ratio_axis(axes: Axes, which: str = "y") -> None:
    """A log scale with plain numbers, so that halving and doubling look alike."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

    axis = axes.yaxis if which == "y" else axes.xaxis
    axes.set(**{f"{which}scale": "log"})
    low, high = axes.get_ylim() if which == "y" else axes.get_xlim()
    steps = (1,) if high / low > 300 else (1, 2, 5)
    axis.set_major_locator(
        LogLocator(subs=steps) if high / low > 6 else MaxNLocator(5, steps=[1, 2, 5, 10])
    )
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def level_axis(
    axes: Axes, levels: Sequence[object], name: str, most: int = _MAX_LABELS, which: str = "x"
) -> None:
    """Labels every level, or where there are too many, says how many there are."""
    from matplotlib.ticker import FixedFormatter, FixedLocator

    axis = axes.xaxis if which == "x" else axes.yaxis
    axes.set(**{f"{which}lim": (-0.7, len(levels) - 0.3)})
    if len(levels) > most:
        axis.set_ticks([])
        axis.set_label_text(f"{name} ({len(levels):,} levels)")
        return
    labels = [short(level) for level in levels]
    upright = which == "x" and sum(map(len, labels)) + len(labels) > 1.5 * most
    # set_ticks() would make the artists of every tick.
    axis.set_major_locator(FixedLocator(range(len(levels))))
    axis.set_major_formatter(FixedFormatter(labels))
    axis.set_tick_params(labelrotation=90 * upright, labelsize=7 if len(levels) > 15 else 8)
    axis.set_label_text(name)


def intervals(axes: Axes, table: pd.DataFrame, value: str) -> None:
    """Estimates with their confidence intervals, one for each level, on a ratio scale."""
    x, many = np.arange(len(table)), len(table) > 100
    axes.axhline(1, color=GREY, lw=0.7)
    axes.vlines(x, table["lower"], table["upper"], color=BLUE, lw=0.4 if many else 1, alpha=0.6)
    axes.plot(x, table[value], "o", color=BLUE, ms=1.2 if many else 3.5)
    if table[value].notna().any():
        low = max(np.fmin(table["lower"].min(), table[value].min()), table[value].min() / 3)
        high = min(np.fmax(table["upper"].max(), table[value].max()), table[value].max() * 3)
        axes.set_ylim(min(low, 1) / 1.05, max(high, 1) * 1.05)
        ratio_axis(axes)


def line(axes: Axes, x: pd.Series, y: pd.Series, **look: Any) -> None:
    """A series with gaps, such as a survey of every second year, is marked and joined."""
    known = y.notna().to_numpy()
    look.setdefault("marker", "" if known.all() and len(y) > 1 else "o")
    axes.plot(x.to_numpy()[known], y.to_numpy()[known], **look)


def lines_by(
    axes: Axes, table: pd.DataFrame, by: str, x: str, y: str, ordered: bool = False
) -> None:
    groups = list(table.groupby(by, sort=False))
    for (name, rows), colour in zip(
        groups, (ramp if ordered else colours)(len(groups)), strict=True
    ):
        line(axes, rows[x], rows[y], color=colour, label=short(name, 30))


def legend_beside(figure: Figure, axes: Axes, title: str | None = None) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if 0 < len(labels) <= 30:
        figure.legend(
            handles,
            labels,
            loc="outside right upper",
            title=title,
            ncols=1 + (len(labels) > 15),
            alignment="left",
        )
