"""The index. It is long enough to keep its answers, prose and figures apart."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....report.content import Content
from ....report.section import ReportSection
from ...periods import report as periods
from . import answers, figures, population, prose
from .compared import on_one_scale


def _index(content: Content) -> pd.DataFrame:
    """One table, whose errors are those of the series that the assessment should use."""
    table = content["index"].set_index("year")
    series = {"standardised": table["index"], "corrected": table["corrected"]}
    columns = {
        "n": table["n"],
        "raw": on_one_scale(content)["raw"],
        **(series if "power" in content else {"index": table["index"]}),
        "cv": np.sqrt(np.expm1(table["corrected_se_log"] ** 2)),
        **{name: table[f"corrected_{name}"] for name in ("se_log", "lower", "upper")},
    }
    return pd.DataFrame(columns)[table["n"] > 0].reset_index()


def _caption(content: Content) -> Iterator[str]:
    head, name = (
        ("Corrected index", "corrected") if "power" in content else ("Standardised index", "index")
    )
    yield (
        f'The series to use is in bold, under "{head}"; in the file it is the column {name}. The '
        "CV, the standard error (SE) and the 95% confidence interval are those of that series. "
        "Nominal CPUE is that of all the fleet's records, on the same scale."
    )
    export = content.settings["export"]
    if export.get("min_cv") or export.get("process_error"):
        yield "The exported errors are wider, by the settings min_cv and process_error."


SECTION = ReportSection(
    title="Standardised index",
    about="These results give more detail of the index.",
    answers=[answers.answers],
    abstract=[answers.abstract],
    paragraphs=[prose.model, prose.estimation, population.definition, periods.methods],
    references={
        "McCullagh": (
            "McCullagh, P., and Nelder, J. A. 1989. Generalized Linear Models. Chapman and Hall, "
            "London."
        ),
        "(Thorson": (
            "Thorson, J. T. 2018. Three problems with the conventional delta-model for biomass "
            "sampling data, and a computationally efficient alternative. Canadian Journal of "
            "Fisheries and Aquatic Sciences, 75: 1369-1382."
        ),
    },
    tables={
        "index": "The index of abundance",
        "index_by_period": "The index by quarter or month, with 95% confidence intervals",
        "index_by_region": "The index by region, with 95% confidence intervals",
        "covariates": "The role of each covariate in the index",
        "biomass_exponent": "The exponent of CPUE on biomass",
        "filled_cells": "Combinations of levels that had no records, and were filled in",
    },
    unprinted=("index_by_period", "index_by_region"),
    trimmed={"index": _index},
    captions={"index": _caption},
    headings={
        "index.raw": "Nominal CPUE",
        "index.index": "Standardised index",
        "index.standardised": "Standardised index",
    },
    emphasised=("index.index", "index.corrected"),
    figures={
        "index": figures.index,
        "index_by_period": periods.figure,
        "index_by_region": population.regions_figure,
    },
    lead=("index",),
    annex=("covariates.csv", "filled_cells.csv"),
    essential=("index.png", "index.csv"),
)
