"""Which figures a run gets, and where in the report they go."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..catalogue import SECTIONS
from ..content import Content
from . import catchability, depletion, diagnostics, index, mixed, partial_f, r_check
from .style import SETTINGS

_DPI = 150
# Each is drawn if its table exists, and goes into that table's section.
_DRAWERS = (
    ("index", index.index),
    ("effort", index.effort),
    ("model_indices", index.models),
    ("cpue_at_age", index.at_age),
    ("power", index.power),
    ("vessel_power", index.vessels),
    ("vessel_series", index.vessel_series),
    ("autocorrelation", mixed.residuals_and_effects),
    ("catchability_effects", catchability.effects_and_effort),
    ("partial_f_effort", partial_f.effort_and_season),
    ("partial_f_lifetimes", partial_f.lifetimes),
    ("partial_f_cuts", partial_f.cuts),
    ("depletion_profile", depletion.profiles),
    ("depletion_ratios", depletion.efficiency),
    ("steps", diagnostics.steps),
    ("influence", diagnostics.influence),
    ("effects", diagnostics.cdi),
    ("residuals", diagnostics.residuals),
    ("implied_trends", diagnostics.implied),
    ("vessel_coverage", diagnostics.coverage),
    ("retrospective", diagnostics.retrospective),
    ("r_comparison", r_check.against_r),
)


@dataclass(frozen=True)
class Picture:
    section: str
    name: str
    caption: str
    png: bytes


def draw_all(content: Content) -> list[Picture]:
    # The user's own matplotlibrc must not change a report.
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        return list(_pictures(content))


def _pictures(content: Content) -> Iterator[Picture]:
    for table, draw in _DRAWERS:
        if table in content:
            section = (
                "lead"
                if table == "index"
                else next(s for s, names in SECTIONS.items() if table in names)
            )
            for name, caption, figure in draw(content):
                yield Picture(section, name, caption, _png(figure))


def _png(figure: Figure) -> bytes:
    """savefig() would draw the figure twice, once only to lay it out."""
    figure.set_dpi(_DPI)
    png = io.BytesIO()
    FigureCanvasAgg(figure).print_png(
        png, metadata={"Software": None}, pil_kwargs={"compress_level": 4}
    )
    return png.getvalue()
