"""Python's numbers and R's, each with its tolerance."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..arrays import Array
from ..formats.lowestoft.fleet import BIOMASS, Fleet
from ..models.fit import Fit
from ..models.model import Model
from ..models.series import LogSeries
from ..steps.index.places import IndexOptions
from .case import TOLERANCE, expected
from .population import role_values

_KEYS = ["part", "quantity", "item"]
MIXED_TOLERANCE = 1e-3
_POWER_TOLERANCE = 1e-3
# A fit with almost no residuals has errors that both sides get only to within rounding.
_ROUNDING = 1e-7
_LEAST_NOISE = 1e-4


def python_values(
    model: Model, series: LogSeries | None, options: IndexOptions | None
) -> pd.DataFrame:
    tables = [t.assign(part=name) for name, fit in model.fits.items() for t in fit_values(fit)]
    if series and options:
        fit, years = model.main, series.labels.astype(int).astype(str)
        floor, index = _floor(fit, series.se), np.exp(series.log)
        tables.append(_rows(fit, "index", index, floor * index, years))
        tables.append(_rows(fit, "se_log", series.se, floor, years))
        # Confidence intervals relative to a base year depend on the covariances between years too.
        apart = series.relative_to(series.labels[0]).se[1:]
        against = _rows(fit, "se_against_first", apart, _floor(fit, apart), years[1:])
        tables += [against, expected("critical_value", series.critical), role_values(model)]
    return pd.concat(tables, ignore_index=True)


def fit_values(fit: Fit) -> Iterator[pd.DataFrame]:
    yield expected("n", fit.n, relative=0)
    if not fit.design.n:
        return
    table = fit.coefficients()
    items = (table["term"] + " " + table["level"]).str.strip().to_numpy()
    floor = _floor(fit, table["se"].fillna(0).to_numpy())
    yield _rows(fit, "coefficient", table["estimate"], floor, items)
    yield _rows(fit, "se", table["se"], floor, items)
    if fit.mixed:
        yield expected("loglik", fit.loglik, relative=0, absolute=MIXED_TOLERANCE)
    elif not _is_nearly_exact(fit):
        yield _rows(fit, "dispersion", fit.dispersion)
        yield _rows(fit, "deviance", fit.deviance)
        yield _rows(fit, "aic", fit.aic, TOLERANCE)
    for name, shape in fit.family.summary().items():
        yield _rows(fit, name, shape, _POWER_TOLERANCE * (name == "tweedie_power"))


def _rows(
    fit: Fit, quantity: str, values: object, absolute: object = 0.0, items: object = ""
) -> pd.DataFrame:
    relative = MIXED_TOLERANCE if fit.mixed else TOLERANCE
    return expected(quantity, values, items, relative=relative, absolute=absolute)


def _floor(fit: Fit, se: Array) -> Array:
    """An estimate may lie near zero, so its standard error sets a least tolerance."""
    share = 0.01 if fit.mixed else TOLERANCE
    return np.maximum(share * se, _ROUNDING * _is_nearly_exact(fit))


def _is_nearly_exact(fit: Fit) -> bool:
    """Wider than `Fit.is_exact`: a deviance is a difference of like terms, so it and the AIC lose
    the digits that are compared while the residuals are still well above rounding."""
    return bool(fit.reported_deviance < _LEAST_NOISE**2 * fit.information.sum())


def tuning_values(fleet: Fleet, missing: str) -> Iterator[pd.DataFrame]:
    """Once for R's own working, and once for what R reads in the text. See tuning.R."""
    ages = [""] if fleet.age_range == BIOMASS else [f" age {age}" for age in fleet.ages]
    cells = [f"{year}{age}" for year in fleet.years for age in ages]
    index = np.ravel(fleet.index)
    # With missing = "0", nothing in the text distinguishes a gap from a zero.
    written = np.nan_to_num(index) if missing == "0" else index
    for part, values in [("", index), ("as written", written)]:
        yield expected("tuning", values, cells, part=part)
        yield expected("timing", fleet.timing, ["start", "end"], part=part)


def r_values(answer: pd.DataFrame, names: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    def item(key: str) -> str:
        pieces = [names.get(piece, (piece, "")) for piece in key.split(":")]
        levels = ":".join(level for _, level in pieces if level)
        return f"{':'.join(term for term, _ in pieces)} {levels}".strip()

    return pd.DataFrame(
        {
            "part": answer["part"].replace("whole", ""),
            "quantity": answer["quantity"],
            "item": answer["key"].map(item),
            "r": answer["value"].replace("NA", "nan").astype(float),
        }
    )


def compare(python: pd.DataFrame, r: pd.DataFrame) -> pd.DataFrame:
    """A value that only one side has, or finds aliased, is a disagreement."""
    searched = r.loc[r["quantity"] == "tweedie_power", "part"]
    optional = python["quantity"].eq("tweedie_power") & ~python["part"].isin(searched)
    python = python[~optional].assign(_place=np.arange((~optional).sum()))
    r = r[r.set_index(_KEYS[:2]).index.isin(python.set_index(_KEYS[:2]).index)]
    both = python.merge(r, how="outer", on=_KEYS, indicator=True).sort_values("_place")
    both["difference"] = (both["python"] - both["r"]).abs()
    both["tolerance"] = np.fmax(both["relative"] * both["r"].abs(), both["absolute"])
    undefined = ~np.isfinite(both["python"]) & ~np.isfinite(both["r"]) & both["_merge"].eq("both")
    within = np.isfinite(both["difference"]) & (both["difference"] <= both["tolerance"])
    both["agree"] = within | undefined
    return both[[*_KEYS, "python", "r", "difference", "tolerance", "agree"]].reset_index(drop=True)
