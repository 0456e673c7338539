"""The mixed model's variances, autocorrelation and random effects."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...report import style
from ...report.content import Content
from ...report.section import ReportSection
from ...report.style import BLUE, GREY, Drawings

_MAX_PANELS = 9


def residuals_and_effects(content: Content) -> Drawings:
    table, effects = content["autocorrelation"], content["random_effects"]
    figure, (left, right) = style.panels(2)
    left.axhline(0, color=GREY, lw=0.7)
    style.baseline(left, table["lag"], table["before"], "Residuals")
    left.plot(table["lag"], table["after"], "o-", color=BLUE, label="Normalised residuals")
    left.set(xlabel="Lag (hauls)", ylabel="Autocorrelation")
    left.xaxis.set_major_locator(style.ticks(integer=True, steps=[1, 5, 10]))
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


def effects_by_group(content: Content) -> Drawings:
    if "autocorrelation" in content:  # whose figure shows the effects already
        return
    table = content["random_effects"]
    keys = [key for key in ("part", "group", "effect") if key in table]
    effects = list(table[table["n"] > 0].groupby(keys, sort=False))[:_MAX_PANELS]
    figure, panels = style.panels(len(effects), columns=3, height=2.2)
    for axes, (key, rows) in zip(panels, effects, strict=True):
        ordered = np.sort(rows["estimate"].round(4))
        axes.axhline(0, color=GREY, lw=0.7)
        axes.plot(ndtri((np.arange(len(rows)) + 0.5) / len(rows)), ordered, ".", color=BLUE)
        name = " ".join(word for word in map(str, key) if word != "(Intercept)")
        axes.set(title=style.short(name, 32), xlabel="Normal quantile", ylabel="Predicted effect")
    caption = "Q-Q plots of the random effects. The points lie near a line if they are normal."
    yield "random_effects", caption, figure


def _variances(content: Content) -> pd.DataFrame:
    table = content["variance_components"]
    return table if table["boundary"].any() else table.drop(columns="boundary")


SECTION = ReportSection(
    title="Random effects",
    about="These results describe the random effects and any correlation of the residuals.",
    annex=(
        "variance_components.csv",
        "correlation_structures.csv",
        "random_effects.png",
        "autocorrelation.png",
    ),
    tables={
        "variance_components": "Variance components and correlation parameters",
        "correlation_structures": "Comparison of correlation structures for the residuals",
        "random_effects": "Predicted random effects",
        "autocorrelation": "Autocorrelation of residuals, before and after normalising",
    },
    unprinted=("random_effects", "autocorrelation"),
    references={
        "Mikkonen": (
            "Mikkonen, S., Rahikainen, M., Virtanen, J., Lehtonen, R., Kuikka, S., and Ahvonen, "
            "A. 2008. A linear mixed model with temporal covariance structures in modelling catch "
            "per unit effort of Baltic herring. ICES Journal of Marine Science, 65: 1645–1654."
        ),
    },
    figures={"autocorrelation": residuals_and_effects, "random_effects": effects_by_group},
    trimmed={"variance_components": _variances},
    headings={
        "boundary": "At its bound",
        "phi": "AR parameter (φ)",
        "correlation_structures.theta": "MA parameter (θ)",
        "r2": "R²",
        "r2_fixed": "R² of fixed effects",
        "r_adjusted": "Adjusted r",
        "edf": "Effective df",
        "sd": "SD",
        "in_index": "In the index",
    },
)
