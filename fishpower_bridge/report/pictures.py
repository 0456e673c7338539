"""The sections' figures as PNG files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..collector import uncollected
from .content import Content
from .gallery import Picture, drawings, with_figures
from .png import as_png
from .ruler import Ruler
from .style import SETTINGS

_DPI = 150


def pictures_of(content: Content, table: str) -> list[Picture]:
    with _report_style():
        return [
            Picture(f"figures/{name}.png", caption, _png(figure))
            for name, caption, figure in drawings(content, table)
        ]


def figure_names(content: Content) -> list[str]:
    with _report_style():
        return [name for table in with_figures(content) for name, *_ in drawings(content, table)]


def figure_named(content: Content, name: str) -> Figure | None:
    """A name is known only once its figure is built, and most begin with that of their table."""
    tables = sorted(with_figures(content), key=lambda table: not name.startswith(table))
    built = (drawing for table in tables for drawing in drawings(content, table))
    with _report_style():
        return next((figure for own, _, figure in built if own == name), None)


@contextmanager
def _report_style() -> Iterator[None]:
    """The user's own matplotlibrc must not change a report."""
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings(), uncollected():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def _png(figure: Figure) -> bytes:
    """savefig() would draw the figure twice, once only to lay it out."""
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    for axes in figure.axes:
        # The tick labels lie beyond them, and measuring a spine places every tick again.
        axes.spines[:].set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis):
            axes.add_artist(Ruler(axis))
    canvas.draw()
    return as_png(Image.fromarray(np.asarray(canvas.buffer_rgba())), _DPI)
