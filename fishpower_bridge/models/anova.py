"""What each term explains: in sequence, or after all the others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..errors import ModelError
from .fit import Fit
from .formula.terms import Term, is_marginal, term_label
from .part import Part
from .solvers.glm.estimate import fit_glm


def sequential(part: Part) -> pd.DataFrame:
    """R's anova(test = "Chisq"), with a first row for the intercept alone.

    The deviances are those of the fixed terms alone, since random effects would take up whatever a
    missing term explains. With random terms or smooths, the tests are Wald tests in the full model.
    """
    terms, fit = part.design.terms, part.fit
    steps = [_step(part, terms[:i]) for i in range(len(terms) + 1)]
    ranks, left = [rank for rank, _ in steps], [deviance for _, deviance in steps]
    table = pd.DataFrame(
        {
            "term": [block.label for block in part.design.blocks],
            "df": pd.Series(ranks).diff().astype("Int64"),
            "deviance": -pd.Series(left).diff(),
            "residual_df": fit.n - np.array(ranks),
            "residual_deviance": left,
        }
    )
    table = _tested(table, fit, null_deviance=left[0])
    if (squares := fit.sequential_squares()) is None:
        return table
    wald = [np.nan, *(squares[span].sum() / fit.dispersion for span in part.design.spans[1:])]
    df = table["df"].astype(float)
    return table.assign(p_value=chdtrc(df.mask(df == 0), wald), wald=wald)


def marginal(part: Part) -> pd.DataFrame:
    """R's drop1(): each term that no interaction contains, given all the others."""
    terms, full = part.design.terms, part.fit
    if full.penalised:
        raise ModelError(
            f"This analysis takes fixed terms only, and not {full.penalised[0].source}. Use ns() "
            "for a curve, and a factor for a random term."
        )
    rows = []
    for term in terms:
        if not is_marginal(term, terms):
            rank, deviance = _summary(_with_terms(part, [t for t in terms if t != term]))
            rows.append((term_label(term), full.rank - rank, deviance - full.deviance))
    table = pd.DataFrame(rows, columns=["term", "df", "deviance"])
    return _tested(table, full, null_deviance=_with_terms(part, []).deviance)


def _with_terms(part: Part, terms: Sequence[Term]) -> Fit:
    """The fit of these fixed terms, without any random term or smooth."""
    fit = part.fit
    if len(terms) == len(part.design.terms) and not (fit.penalised or fit.allows_for_groups):
        return fit
    design = part.design.select(terms)
    if fit.laplace:
        return fit.refit(design, part.response, [term.source for term in fit.penalised])
    return fit_glm(design, part.response, fit.family)


def _step(part: Part, terms: Sequence[Term]) -> tuple[int, float]:
    """A smaller model may not converge where the full one does. Its deviance is then missing."""
    try:
        return _summary(_with_terms(part, terms))
    except ModelError:
        return int(part.design.select(terms).aliasing.kept.sum()), np.nan


def _summary(fit: Fit) -> tuple[int, float]:
    return fit.rank, fit.deviance


def _tested(table: pd.DataFrame, fit: Fit, null_deviance: float) -> pd.DataFrame:
    df = table["df"].astype(float)
    deviance = table["deviance"].clip(lower=0).mask(df == 0, 0.0)
    scale = np.nan if fit.is_exact and not fit.family.fixed_dispersion else fit.dispersion
    return table.assign(
        deviance=deviance,
        p_value=chdtrc(df.mask(df == 0), deviance / scale),
        share=deviance / null_deviance,
    )
