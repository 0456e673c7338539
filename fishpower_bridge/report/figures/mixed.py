"""The mixed model's autocorrelation and random effects."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from ..content import Content
from . import style
from .style import BLUE, GREY, Drawings


def residuals_and_effects(content: Content) -> Drawings:
    table, effects = content["autocorrelation"], content["random_effects"]
    figure, (left, right) = style.panels(2)
    left.axhline(0, color=GREY, lw=0.7)
    style.baseline(left, table["lag"], table["before"], "Residuals")
    left.plot(table["lag"], table["after"], "o-", color=BLUE, label="Normalised residuals")
    left.set(xlabel="Lag (hauls)", ylabel="Autocorrelation")
    left.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 5, 10]))
    left.legend()
    names = pd.Index(effects["effect"].unique())
    jitter = np.random.default_rng(1).uniform(-0.2, 0.2, len(effects))
    right.axhline(0, color=GREY, lw=0.7)
    right.plot(
        names.get_indexer(effects["effect"]) + jitter,
        effects["estimate"],
        ".",
        color=BLUE,
        alpha=0.6,
    )
    style.level_axis(right, list(names), "Random effect", most=25)
    right.set_ylabel("Predicted effect on log CPUE")
    yield (
        "mixed_model",
        "Autocorrelation before and after the model allows for it, and the predicted random "
        "effects.",
        figure,
    )
