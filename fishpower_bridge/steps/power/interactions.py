"""Tests of the additive model, and each vessel's own power where it fails (Mahévas et al. 2004)."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ...arrays import encode, first_rows, group_codes
from ...errors import ModelError, Note
from ...models.formula.terms import Formula, Term
from ...models.model import Model
from ...models.predict.grid_totals import with_fields_as_offset
from ...models.predict.linear import linear_predictions
from ..fitting.observations import main_effects
from ..index.significance import INDEPENDENT, clustered_test
from .annual import FishingPower
from .cells import crossing_year

_INTERACTIONS = (("vessel", "year"), ("year", "month"), ("metier", "area"))
# Larger side models would keep the user waiting for a table that is only advisory.
_MAX_CELLS = 3_000
_SIGNIFICANCE = 0.05


def with_fixed_vessels(model: Model) -> Model:
    """Random groups as factors. Trips are too many for that, and become `implied_cluster`."""

    def fixed(formula: Formula) -> Formula:
        groups = [t.group for t in formula.random if len(t.groups) == 1 and t.group != "trip"]
        return replace(formula, written=formula.written + main_effects(groups).written, random=())

    if not model.spec.is_penalised:
        return model
    # Restricted likelihoods do not compare across fixed terms; a quasi-likelihood is never used.
    reml = model.spec.family == "quasipoisson"
    return with_fields_as_offset(model).refit(formulas=fixed, correlation="none", reml=reml)


def implied_cluster(model: Model) -> str | None:
    """What replaces the part of a mixed model that fixed vessels leave out."""
    random = model.spec.formula.random
    if model.spec.correlation != "none" or any(t.slopes for t in random):
        return random[0].groups[0]
    if any("trip" in term.groups for term in random):
        return "trip"
    return "vessel" if has_vessel_years(model) else None


def has_vessel_years(model: Model) -> bool:
    return any(set(term.groups) == {"year", "vessel"} for term in model.spec.formula.random)


def interaction_tests(
    model: Model, cluster: str | None, notes: list[str], expect_unlike: bool = False
) -> tuple[pd.DataFrame, Model | None]:
    """Each added alone, to the catch rate where there is a catch; also the vessel x year fit.

    With `expect_unlike`, the intervals already allow for vessels with different trends.
    """
    tests, by_year = [], None
    for pair in _INTERACTIONS:
        blocks = [item[0] for item in map(model.main.design.main_effect, pair) if item]
        term = tuple(block.term[0] for block in blocks)
        if len(term) < 2 or any(set(term) <= set(other) for other in model.terms):
            continue
        if blocks[0].cells.size * blocks[1].cells.size > _MAX_CELLS:
            notes.append(
                f"{' x '.join(pair)} has more than {_MAX_CELLS:,} cells and was not tested."
            )
            continue
        spec = model.spec
        wider = spec.formula.with_terms([*spec.formula.written, term])
        try:
            larger = model.refit(
                formula=wider, presence=(spec.presence or spec.formula) if spec.is_delta else None
            )
        except ModelError as error:
            notes.append(f"{' x '.join(pair)} was not tested. {error}")
            continue
        test = _test(model, larger, term, cluster)
        tests.append({"term": ":".join(pair), **test})
        if pair == _INTERACTIONS[0] and test["p_value"] < _SIGNIFICANCE:
            by_year = larger
            if not expect_unlike:
                notes.append(_unlike_vessels(test["clustered_by"] == INDEPENDENT))
    return pd.DataFrame(tests), by_year


def _test(model: Model, larger: Model, term: Term, cluster: str | None) -> dict[str, Any]:
    small, large = model.main, larger.main
    df, scale = large.rank - small.rank, large.dispersion
    # The negative binomial's theta differs between the fits, so its deviances do not compare.
    fixed = (small.family.fixed_dispersion or model.spec.is_coupled) and not np.isnan(small.loglik)
    scale = 1.0 if fixed else scale
    gain = 2 * (large.loglik - small.loglik) if fixed else small.deviance - large.deviance
    p = chdtrc(df, max(gain, 0) / scale) if df and not large.is_exact else np.nan
    by = INDEPENDENT
    if cluster and df:
        without, design = model.main_part, larger.main_part.design
        tested = next(tested for tested in design.terms if set(tested) == set(term))
        p, by = clustered_test(model, without, design, tested, cluster)
    return {"df": df, "deviance": gain, "dispersion": scale, "p_value": p, "clustered_by": by}


def _unlike_vessels(independent: bool) -> str:
    doubt = (
        " The test assumes that the records are independent. If those of a trip are correlated, "
        "cluster by trip."
    )
    text = (
        "The vessels' trends differ (vessel x year is significant), so the fleet's fishing power "
        "is an average. vessel_series.csv has the series of each "
        f"vessel.{doubt if independent else ''}"
    )
    return Note(text, needs_action=False)


def vessel_series(by_year: Model, additive: Model, power: FishingPower) -> pd.DataFrame:
    """The fleet's power, times each vessel's departure from the fleet in each year."""
    frame = by_year.data.frame[by_year.data.amount > 0]
    codes = group_codes(frame, ["vessel", "year"])
    cells = frame.iloc[first_rows(codes)][["vessel", "year"]].reset_index(drop=True)
    # Both models predict the same record, so that trends by area or season cancel.
    typical = frame.iloc[np.full(len(cells), _typical_record(frame, additive))]
    typical = typical.reset_index(drop=True)
    yearly = linear_predictions(by_year.main, typical.assign(**cells))
    common = linear_predictions(additive.main, typical.assign(year=cells["year"]))
    fleet = np.log(power.power.set_index("year")["power"].reindex(cells["year"]).to_numpy())
    departure = pd.Series(yearly - common).where(~np.isnan(fleet))
    cells = cells.assign(n=np.bincount(codes), power=np.exp(fleet + departure - departure.mean()))
    order = np.lexsort([cells["year"], encode(cells["vessel"])[0]])
    return cells.iloc[order].reset_index(drop=True)


def _typical_record(frame: pd.DataFrame, model: Model) -> int:
    """The position of one in the most fished of the strata that have trends of their own."""
    factors = [column for column, is_factor in crossing_year(model).items() if is_factor]
    strata = group_codes(frame, factors)
    return int(first_rows(strata)[np.bincount(strata).argmax()])
