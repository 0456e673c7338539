"""Forward selection of a model's terms."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import ModelError
from ...models.formula.terms import Formula, Term, involves, is_marginal, term_label
from ...models.model import Model
from ...models.spec import Spec
from ..comparison.criteria import comparable_aic


def stepwise(full: Model, criterion: str, min_gain: float) -> tuple[Spec, pd.DataFrame]:
    """Forward selection from year alone, on the full model's records. An interaction waits for
    the terms that it contains."""
    spec = full.spec
    # REML likelihoods do not compare across fixed effects. A quasi-likelihood has only deviances.
    is_restricted = spec.is_penalised and spec.main_family.has_likelihood
    ml = full.refit(reml=False) if is_restricted else full
    chosen, table = _forward(ml, criterion, min_gain)

    def reduced(formula: Formula) -> Formula:
        return formula.with_terms(t for t in chosen if set(t) in map(set, formula.terms))

    return spec.with_formulas(reduced), table


def _without_random(formula: Formula) -> Formula:
    return replace(formula, random=())


def _forward(full: Model, criterion: str, min_gain: float) -> tuple[list[Term], pd.DataFrame]:
    if np.ptp(full.data.rate) == 0:
        raise ModelError(
            "Every record has the same catch rate, so stepwise has nothing to explain. Check the "
            "catch and effort columns."
        )
    if criterion == "aic" and np.isnan(full.aic):
        raise ModelError(f'This {full.spec.family} model has no AIC. Set stepwise = "deviance".')
    chosen: list[Term] = [
        term for term in full.terms if len(term) == 1 and involves(term, ["year"])
    ]
    if not chosen:
        raise ModelError("stepwise keeps year in every model. Add year to the formula.")
    # Random effects take up whatever a missing term explains, so shares are measured without them.
    has_random = any(formula.random for formula in full.spec.formulas.values())
    fixed = full.refit(formulas=_without_random, correlation="none") if has_random else full
    null_deviance = fixed.refit(terms=[]).deviance

    def score(step: int, added: Term, terms: list[Term]) -> dict[str, object]:
        model = full.refit(terms=terms)
        df = sum(fit.rank for fit in model.fits.values())
        explained = 1 - (fixed.refit(terms=terms) if has_random else model).deviance / null_deviance
        return {
            "step": step,
            "term": term_label(added),
            "df": df,
            "aic": comparable_aic(model),
            "explained": explained,
        }

    current = pd.Series(score(0, chosen[0], chosen) | {"accepted": True})
    steps = [current.to_frame().T]
    while waiting := [term for term in full.terms if term not in chosen]:
        ready = [t for t in waiting if not any(is_marginal(other, [t]) for other in waiting)]
        trials = pd.DataFrame([score(len(steps), term, [*chosen, term]) for term in ready])
        if criterion == "aic":
            gains, needed = current["aic"] - trials["aic"], 1e-6
        else:
            gains, needed = trials["explained"] - current["explained"], max(min_gain, 1e-12)
            if has_random:  # a term must also improve the marginal likelihood of the whole model
                gains = gains.mask(trials["aic"] >= current["aic"], 0)
        best = int(gains.idxmax())
        steps.append(trials.assign(accepted=(trials.index == best) & (gains >= needed)))
        if gains[best] < needed:
            break
        chosen.append(ready[best])
        current = trials.iloc[best]
    return chosen, pd.concat(steps, ignore_index=True).infer_objects()
