"""Passed and failed checks on a fit, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...errors import count, year_spans
from ...models.families import Support
from ...models.model import Model
from ...models.solvers.arma.correlation import autocorrelation
from ..fitting.observations import in_sequence
from ..index.groupings import random_term
from ..index.standardise import Standardisation
from .verdicts import Check, the_formula

_MIN_RECORDS = 20
_MIN_SHARED_VESSELS = 3
_MAX_SKEW, _MAX_KURTOSIS = 0.5, 2.0
_MAX_AUTOCORRELATION = 0.1
_MAX_OVERDISPERSION = 1.5
_MAX_RHO = 0.1
_SERIES_RECORDS = 50_000


def check_fit(
    result: Standardisation,
    residuals: pd.DataFrame,
    overlap: pd.DataFrame | None,
    rho: pd.DataFrame | None,
    assumptions: list[Check],
) -> pd.DataFrame:
    model = result.model
    checks = [
        _convergence(model),
        _thin_years(model),
        *_links(overlap),
        *_separation(result),
        _residual_shape(model, residuals),
        *_autocorrelation(model, result.options.cluster),
        *_overdispersion(model, clustered=result.options.cluster is not None),
        *_retrospective(rho),
        *assumptions,
    ]
    rows = [(check.name, check.passed, check.finding, check.status) for check in checks]
    return pd.DataFrame(rows, columns=["check", "passed", "finding", "status"])


def _convergence(model: Model) -> Check:
    distance = max(fit.distance_from_optimum for fit in model.fits.values())
    if distance > 1e-3:
        return Check(
            "convergence",
            False,
            f"The estimates are {distance:.2g} standard errors from the optimum.",
        )
    if model.main.singular:
        return Check(
            "convergence",
            False,
            "A variance or correlation is at its bound, so a simpler model would fit equally well.",
        )
    return Check("convergence", True, "The fit converged.")


def _thin_years(model: Model) -> Check:
    records = model.data.frame["year"][model.data.amount > 0].value_counts()
    if len(thin := records.index[records < _MIN_RECORDS]):
        return Check(
            "thin years",
            False,
            f"There are fewer than {_MIN_RECORDS} positive catches in {year_spans(thin)}, so the "
            "index is poorly estimated there.",
        )
    return Check("thin years", True, f"Every year has at least {records.min():,} positive catches.")


def _links(overlap: pd.DataFrame | None) -> Iterator[Check]:
    if overlap is None or overlap["year"].nunique() < 2:
        return
    shared = overlap.pivot(index="year", columns="other_year", values="vessels")
    links = pd.Series(np.diag(shared, -1), shared.index[1:])
    if len(weak := links.index[links < _MIN_SHARED_VESSELS]):
        finding = (
            f"Fewer than {_MIN_SHARED_VESSELS} vessels link {year_spans(weak)} to the year before."
        )
        yield Check("links between years", False, finding)
    else:
        yield Check(
            "links between years", True, f"Successive years share at least {links.min()} vessels."
        )


def _separation(result: Standardisation) -> Iterator[Check]:
    if result.separation is not None:
        levels = count(len(result.separation), "level")
        finding = (
            f"There is complete separation: {levels} with only zero catches or only positive "
            "catches. The notes name them."
        )
        yield Check("separation", True, finding)
    elif any(fit.family.limits for fit in result.model.fits.values()):
        yield Check("separation", True, "Every level has a finite estimate.")


def _residual_shape(model: Model, residuals: pd.DataFrame) -> Check:
    if "part" in residuals:
        residuals = residuals[residuals["part"] == list(model.parts)[-1]]
    skew, kurtosis, n = residuals["residual"].skew(), residuals["residual"].kurt(), len(residuals)
    # In a small sample, three standard errors of each is the more lenient limit.
    passed = not (
        abs(skew) > max(_MAX_SKEW, 3 * (6 / n) ** 0.5)
        or abs(kurtosis) > max(_MAX_KURTOSIS, 3 * (24 / n) ** 0.5)
    )
    verdict = "near normal" if passed else "far from normal, so try another family"
    return Check(
        "residual shape",
        passed,
        f"Quantile residuals are {verdict} (skew {skew:z.2f}, excess kurtosis {kurtosis:z.2f}).",
    )


def _autocorrelation(model: Model, cluster: str | None) -> Iterator[Check]:
    if "vessel" not in model.data.frame:
        return
    part = model.main_part
    positions = part.finite_rows
    vessels = encode(model.data.frame["vessel"])[0][positions]
    # Whole vessels, until there are enough records to judge by.
    last = np.searchsorted(np.cumsum(np.bincount(vessels + 1)), _SERIES_RECORDS) - 1
    rows = np.flatnonzero((vessels >= 0) & (vessels <= max(last, 0)))
    rows = rows[in_sequence(model.data.frame.iloc[positions[rows]], ["vessel"])][
        : 2 * _SERIES_RECORDS
    ]
    if len(rows) < 2:
        return
    residuals = part.fit.quantile_residuals(rows)
    if np.isnan(r := autocorrelation(residuals, vessels[rows], 1)[0]):
        return
    finding = f"Successive residuals of a vessel have a correlation of {r:z.2f}"
    if cluster:
        clusters = encode(model.data.frame[cluster])[0][positions[rows]]
        across, runs = _between_clusters(residuals, vessels[rows], clusters)
        if _is_correlated(across, runs):
            finding += (
                f", and from one {cluster} to the next of {across:z.2f}, which cluster = "
                f'"{cluster}" does not allow for, so the confidence intervals are too narrow. '
                'Set cluster = "vessel".'
            )
            yield Check("autocorrelation", False, finding)
            return
    if not _is_correlated(r, len(rows)):
        yield Check("autocorrelation", True, f"{finding}.")
    elif cluster:
        yield Check(
            "autocorrelation",
            True,
            f"{finding}, which the cluster-robust standard errors allow for.",
        )
    else:
        remedy = 'Set cluster = "vessel", or fit a mixed model with correlation = "arma11".'
        if part.fit.penalised:
            remedy = f"Add {_grouping_of_neighbours(model)} to {the_formula(model)}."
        finding += f", so the confidence intervals are too narrow. {remedy}"
        yield Check("autocorrelation", False, finding)


def _grouping_of_neighbours(model: Model) -> str:
    """A random term for a vessel's successive records, from the columns that the logbook has."""
    present = {frozenset(term.groups) for term in model.spec.formula.random}
    options = [("vessel", "trip"), ("year", "month", "vessel"), ("year", "vessel")]
    for groups in options:
        is_new = not present & {frozenset(groups), frozenset(groups) & {"trip"}}
        if is_new and set(groups) <= set(model.data.frame):
            return random_term(groups)
    return "a term for what successive records share, such as their position,"


def _is_correlated(r: float, n: int) -> bool:
    return bool(r > max(_MAX_AUTOCORRELATION, 3 / n**0.5))


def _between_clusters(residuals: Array, vessels: Array, clusters: Array) -> tuple[float, int]:
    """The correlation of a vessel's successive spells in one cluster, and how many there are."""
    starts = np.append(True, (np.diff(vessels) != 0) | (np.diff(clusters) != 0))
    spell = np.cumsum(starts) - 1
    means = np.bincount(spell, residuals) / np.bincount(spell)
    return float(autocorrelation(means, vessels[starts], 1)[0]), len(means)


def _overdispersion(model: Model, clustered: bool) -> Iterator[Check]:
    if model.spec.support is Support.COUNTS:
        ratio = model.main.pearson
        passed = ratio <= _MAX_OVERDISPERSION
        consequence = "" if passed else ", so the confidence intervals are too narrow"
        if clustered and not passed:
            passed, consequence = True, ", which the cluster-robust standard errors allow for"
        yield Check(
            "overdispersion",
            passed,
            f"The variance is {ratio:.3g} times what the family assumes{consequence}.",
        )


def _retrospective(rho: pd.DataFrame | None) -> Iterator[Check]:
    if rho is not None:
        value = float(rho["mohns_rho"].iloc[0])
        yield Check(
            "retrospective",
            abs(value) <= _MAX_RHO,
            f"Mohn's rho is {value:z.3f} over {count(len(rho), 'peel')}.",
        )
