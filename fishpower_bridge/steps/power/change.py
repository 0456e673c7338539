"""Did fishing power change at all? Mahévas et al.'s (2004) test, and one that counts all errors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...models.families import ZERO
from ...models.formula.terms import Formula, Term, involves
from ...models.series import constancy
from ..index.significance import deviance_table
from ..index.standardise import Standardisation
from .annual import FishingPower
from .comparison import with_free_years

_YEAR_AS_A_FACTOR = r"year|factor\(year\)|relevel\(year, [^:]*\)"
_FLEET_ALONE = "the fleet's alone"


def corrected_deviance(fleet: Standardisation, power: FishingPower) -> pd.DataFrame | None:
    """The analysis of deviance of CPUE divided by abundance, with vessel and then year first.

    None where the year term would not be power: dividing leaves a delta model's zeros as they
    were, and one abundance cannot stand for the several trends of a term that crosses year.
    """
    if power.annual is None or fleet.model.spec.is_delta or ZERO in fleet.model.parts:
        return None
    free = with_free_years(fleet)
    model, years = free.model, power.annual.labels
    dated = [term for term in model.predictive_terms if involves(term, ["year"])]
    if len(dated) > 1 or not model.main.design.main_effect("year"):
        return None
    log = pd.Series(free.require_series().only(years).log - power.annual.log, years)
    abundance = np.exp(log - log.mean()).reindex(model.data.frame["year"]).to_numpy()
    data = replace(model.data, exposure=model.data.exposure * abundance)
    corrected = model.refit(data=data, rows=~np.isnan(abundance), formulas=_in_the_papers_order)
    return deviance_table(corrected, corrected.main_part, free.options.cluster)


def _in_the_papers_order(formula: Formula) -> Formula:
    """With vessel before year, better vessels joining the fleet are not mistaken for a change."""

    def place(term: Term) -> tuple[bool, bool]:
        return not involves(term, ["vessel"]), not involves(term, ["year"])

    return formula.with_terms(sorted(formula.written, key=place))


def tests_of_change(power: FishingPower, deviance: pd.DataFrame | None) -> pd.DataFrame | None:
    if power.annual is None or power.comparison is None:
        return None
    errors = "both series" if power.comparison.stock.covariance.any() else _FLEET_ALONE
    rows = [("annual power", errors, *constancy(power.annual))]
    if deviance is not None:
        year = deviance[deviance["term"].str.fullmatch(_YEAR_AS_A_FACTOR)].iloc[0]
        rows.append(("year deviance", _FLEET_ALONE, year["df"], year["p_value"]))
    return pd.DataFrame(rows, columns=["test", "errors", "df", "p_value"])
