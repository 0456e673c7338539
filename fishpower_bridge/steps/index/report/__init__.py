"""The index and effort. It is long enough to keep its answers, prose and figures apart."""

import pandas as pd

from ....report.content import Content
from ....report.section import Section
from ...periods import report as periods
from . import answers, figures, population, prose


def _index(content: Content) -> pd.DataFrame:
    table = content["index"]
    return table if "power" in content else table.loc[:, ~table.columns.str.startswith("corrected")]


def _effort(content: Content) -> pd.DataFrame:
    """The limits then follow their own factor."""
    table = content["effort"]
    rest = table.drop(columns=["effective_effort", "effective_lower", "effective_upper"])
    return rest.join(table["effective_effort"])


SECTION = Section(
    title="Index and effort",
    tables={
        "index": "Standardised index, with 95% limits",
        "index_by_period": "The index by quarter or month, with 95% limits",
        "index_by_region": "The index by region, with 95% confidence intervals",
        "covariates": "The role of each covariate in the index",
        "effort": "Nominal and effective effort; lower and upper are the conversion factor's",
        "biomass_exponent": "Exponent of CPUE on biomass",
        "tuning_effort": "Effective effort of the records that the catch at age covers",
        "cpue_at_age": "Catch at age per unit of effective effort",
        "deviance": "Sequential analysis of deviance of the fixed terms",
        "coefficients": "Coefficients, with the first level as reference",
        "separation": "Levels fitted at the boundary",
        "filled_cells": "Empty cells that were filled in",
        "stepwise": "Forward selection of terms",
    },
    unprinted=(
        "index_by_period",
        "index_by_region",
        "tuning_effort",
        "cpue_at_age",
        "coefficients",
    ),
    answers=[answers.answers],
    paragraphs=[prose.model, population.definition, prose.index, periods.methods, prose.tuning],
    references={
        "McCullagh": (
            "McCullagh, P., and Nelder, J. A. 1989. Generalized Linear Models. Chapman and Hall, "
            "London."
        ),
    },
    figures={
        "index": figures.index,
        "index_by_period": periods.figure,
        "index_by_region": population.regions_figure,
        "effort": figures.effort,
        "cpue_at_age": figures.at_age,
    },
    trimmed={"index": _index, "effort": _effort},
    headings={
        "index.nominal": "Raw CPUE of these records",
        "wald": "Wald statistic in the full model",
        "index.raw": "Raw CPUE",
        "index.index": "Standardised index",
        "effort.standardisation": "Factor from the model",
    },
)
