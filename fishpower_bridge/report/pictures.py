"""The sections' figures as PNG files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy
from PIL import Image

from ..collector import uncollected
from .content import Content
from .outline import SECTIONS
from .style import SETTINGS

_DPI = 150
_DROP = 20  # points from an axis to its title
_SECTION_OF = {table: section for section in SECTIONS for table in section.figures}


@dataclass(frozen=True)
class Picture:
    table: str  # that it is drawn from
    file: str
    caption: str
    png: bytes


def with_figures(content: Content) -> list[str]:
    """The tables that have figures."""
    return [table for table in _SECTION_OF if table in content]


def pictures_of(content: Content, table: str) -> list[Picture]:
    section = _SECTION_OF[table]
    with _report_style():
        return [
            Picture(table, f"figures/{name}.png", caption, _png(figure))
            for name, caption, figure in section.figures[table](content)
        ]


def figures_of(content: Content) -> dict[str, Figure]:
    """By the names of their files."""
    with _report_style():
        return {
            name: figure
            for table in with_figures(content)
            for name, _, figure in _SECTION_OF[table].figures[table](content)
        }


@contextmanager
def _report_style() -> Iterator[None]:
    """The user's own matplotlibrc must not change a report."""
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings(), uncollected():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def _png(figure: Figure) -> bytes:
    """savefig() would draw the figure twice, once only to lay it out."""
    figure.set_dpi(_DPI)
    for axes in figure.axes:
        # The tick labels lie beyond them, and measuring a spine places every tick again.
        axes.spines[:].set_in_layout(False)
        _pin_titles(axes)
    canvas, png = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    opaque = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    opaque.save(png, "png", dpi=(_DPI, _DPI), compress_level=2)
    return png.getvalue()


def _pin_titles(axes: Axes) -> None:
    """Matplotlib measures every tick label three times over to place an axis's title, even an
    empty one. Under a row of level labels, its place is known."""
    if not axes.get_ylabel():
        axes.yaxis.set_label_coords(0, 0.5)
    if not axes.get_xlabel() or not axes.xaxis.get_major_ticks(1)[0].label1.get_rotation():
        below = offset_copy(axes.transAxes, axes.get_figure(root=True), y=-_DROP, units="points")
        axes.xaxis.set_label_coords(0.5, 0, below)
