import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from fishpower_bridge.report import pictures, style
from tests.helpers import MODEL


def shared_axes_with_a_multiplier():
    figure, (left, right) = style.panels(2, sharey=True)
    left.plot([2001, 2002, 2003], [1e7, 3e7, 2e7])
    style.year_axis(left, "A title that is far longer than the height of the panel beside it")
    right.plot([-1e8, 1e8], [1e7, 2e7])
    right.invert_xaxis()
    return figure


def levels_on_a_ratio_scale():
    figure, grid = style.panels(3, 3)
    for axes, n in zip(grid, (3, 20, 60), strict=True):
        effect = np.geomspace(0.5, n, n)
        style.intervals(axes, pd.DataFrame({"lower": effect / 2, "upper": effect}), "upper")
        style.level_axis(axes, [f"Vessel {i}" for i in range(n)], "Vessel")
    return figure


def an_image_with_a_colour_bar():
    figure, (axes,) = style.panels()
    bar = figure.colorbar(axes.imshow(np.arange(1, 7).reshape(2, 3)), ax=axes, label="Records")
    style.ratio_axis(bar.ax)
    style.level_axis(axes, ["a", "two\nlines"], "", which="y")
    return figure


@pytest.mark.parametrize(
    "build", [shared_axes_with_a_multiplier, levels_on_a_ratio_scale, an_image_with_a_colour_bar]
)
def test_a_picture_has_the_pixels_that_matplotlib_would_save(build):
    with pictures._report_style():
        ours = Image.open(io.BytesIO(pictures._png(build())))
        build().savefig(saved := io.BytesIO(), dpi=150)
    theirs = Image.open(saved)
    assert np.array_equal(ours, theirs.convert("RGB"))
    assert ours.info["dpi"] == pytest.approx(theirs.info["dpi"])


def test_one_figure_is_plotted_without_building_the_others(project, fleet, monkeypatch):
    results, built, blank = project.run(fleet, MODEL), [], style.blank
    monkeypatch.setattr(style, "blank", lambda height: built.append(blank(height)) or built[-1])
    assert [results.plot("effort")] == built
