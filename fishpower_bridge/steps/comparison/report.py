"""The report's chapter on the choice of model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import quoted
from ...report import style
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection
from ...report.style import INDEX_LABEL, Drawings
from ..diagnostics.figures import residual_panels


def _answers(content: Content) -> Iterator[Answer]:
    if "model_sensitivity" not in content:
        return
    table = content["model_sensitivity"].iloc[1:].dropna(subset="largest_relative_change")
    if len(table):
        row = table.loc[table["largest_relative_change"].abs().idxmax()]
        yield (
            "Does the choice of model matter?",
            f"In {row['first_year']}-{row['last_year']}, the other models change the index by up "
            f"to {abs(row['largest_relative_change']):.0%}, with the model {quoted([row['model']])}"
            f"{see('model_indices.png', 'models.csv')}.",
        )


def _methods(content: Content) -> Iterator[str]:
    if "models" not in content:
        return
    table = content["models"]
    if len(table) > 1:
        yield (
            "The models were compared by AIC and BIC, with all likelihoods on one scale. For this, "
            "models with random effects or smooths were refitted by maximum likelihood."
        )
    if len(apart := table["model"][table["group"] != 1]):
        yield (
            f"The AIC of {quoted(apart)} cannot be compared with the main model's, because the "
            "records, the response or the weights differ. Cross-validation can rank models that "
            "differ in their weights, or in records with missing covariates."
        )
    if len(lacking := table["model"][table["aic"].isna()]):
        yield f"There is no likelihood, and so no AIC, for {quoted(lacking)}."
    if unit := content.record["summary"].get("cv_unit"):
        yield (
            f"Cross-validation held out whole {unit} in "
            f"{content.settings['model']['cross_validate']} folds. The score is the mean log "
            "probability of the held-out catches, and a higher score is better."
        )


def _ranking(content: Content) -> pd.DataFrame:
    table = content["models"]
    groups = [name for name in ("group", "cv_group") if name in table and table[name].nunique() < 2]
    return table.drop(columns=["engine", "loglik", "bic", "cv_n", *groups], errors="ignore")


def _failed_checks(content: Content) -> pd.DataFrame:
    """One row for each rival."""
    table = content["model_checks"]
    failed = table["finding"].where(~table["passed"]).groupby(table["model"], sort=False)
    findings = failed.agg(lambda texts: " ".join(texts.dropna()) or "No check failed.")
    return pd.DataFrame({"failed": failed.count(), "finding": findings}).reset_index()


def indices(content: Content) -> Drawings:
    figure, (axes,) = style.panels(height=2.4)
    table = content["model_indices"]
    style.lines_by(axes, table, "model", "year", "index")
    if "lower" in table:
        models = list(table.groupby("model", sort=False))
        for (_, rows), colour in zip(models, style.colours(len(models)), strict=True):
            axes.fill_between(
                rows["year"], rows["lower"], rows["upper"], color=colour, alpha=0.1, lw=0
            )
        axes.set_ylim(top=min(axes.get_ylim()[1], 3 * table["index"].max()))
    style.year_axis(axes, INDEX_LABEL)
    style.legend_beside(figure, axes)
    yield "models", "The index from each model, with 95% confidence intervals.", figure


def recent_years(content: Content) -> Drawings:
    table = content["model_indices"]
    recent = table[table["year"] >= content["model_sensitivity"]["first_year"].iloc[0]]
    models = list(recent.groupby("model", sort=False))
    figure, (axes,) = style.panels()
    shifts = np.linspace(-0.3, 0.3, len(models) + 2)[1:-1]
    for (name, rows), colour, shift in zip(models, style.colours(len(models)), shifts, strict=True):
        axes.vlines(rows["year"] + shift, rows["lower"], rows["upper"], color=colour, lw=1)
        axes.plot(
            rows["year"] + shift, rows["index"], "o", color=colour, label=style.short(name, 30)
        )
    axes.set_ylim(top=min(axes.get_ylim()[1], 3 * recent["index"].max()))
    style.year_axis(axes, INDEX_LABEL)
    style.legend_beside(figure, axes)
    caption = "The last five years under each model, with 95% confidence intervals."
    yield "model_sensitivity", caption, figure


def residuals(content: Content) -> Drawings:
    for i, (name, table) in enumerate(content["model_residuals"].groupby("model", sort=False), 1):
        caption = f"Quantile residuals of the model {quoted([name])}."
        yield f"model_residuals_{i}", caption, residual_panels(table.dropna(axis=1, how="all"))


SECTION = ReportSection(
    title="Choice of model",
    about="These results compare the main model with the alternatives.",
    annex=(
        "model_sensitivity.png",
        "model_sensitivity.csv",
        "model_checks.csv",
        "model_residuals.png",
    ),
    tables={
        "models": "Comparison of the models; a lower AIC or BIC and a higher score are better",
        "model_sensitivity": "How far the choice of model moves the last five years",
        "model_checks": "Checks of the other models",
        "model_indices": "Each model's index, with 95% confidence intervals",
        "model_residuals": "Quantile residuals of the other models",
    },
    unprinted=("model_indices", "model_residuals"),
    trimmed={"models": _ranking, "model_checks": _failed_checks},
    answers=[_answers],
    paragraphs=[_methods],
    figures={
        "model_indices": indices,
        "model_sensitivity": recent_years,
        "model_residuals": residuals,
    },
    headings={
        "models.group": "Group for AIC",
        "delta_bic": "ΔBIC",
        "mean_se_log": "Mean SE (log scale)",
        "cv_score": "Cross-validation score",
        "cv_se": "SE of the score",
        "delta_cv": "Score below the best",
        "delta_cv_se": "SE of that difference",
        "cv_n": "Records scored",
        "cv_group": "Group for the score",
        "model_checks.failed": "Checks failed",
        "last_index": "Index in the last year",
        "last_relative_change": "Change from the main model, last year",
        "largest_relative_change": "Largest change from the main model",
        "years_outside": "Years outside the main model's interval",
        "model_sensitivity.trend": "Trend per year",
        "two_over_three": "Last two years over the three before",
    },
)
