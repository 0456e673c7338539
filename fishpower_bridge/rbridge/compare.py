"""Python's numbers beside R's, each with its tolerance."""

import numpy as np
import pandas as pd

from ..methods.levels import Recipe
from ..methods.series import LogSeries
from ..models.families import NegativeBinomial, Tweedie
from ..models.mixed.fit import MixedFit
from ..models.model import Model

KEYS = ["part", "quantity", "item"]
GLM_TOLERANCE = 1e-6
MIXED_TOLERANCE = 1e-3
_POWER_TOLERANCE = 1e-3
# Where a fit is exact, its errors and deviance are rounding noise on both sides.
_NOISE = 1e-10


def python_values(model: Model, series: LogSeries | None, recipe: Recipe | None) -> pd.DataFrame:
    """Each value may differ from R's by `relative` times its size, or by `absolute` if that is more."""
    mixed = isinstance(model.main, MixedFit)
    relative = MIXED_TOLERANCE if mixed else GLM_TOLERANCE
    # A coefficient may lie near zero, so its standard error sets a floor.
    in_errors = 0.01 if mixed else GLM_TOLERANCE
    tables = []

    def add(
        part: str,
        quantity: str,
        value: object,
        absolute: object = 0.0,
        item: object = "",
        relative: float = relative,
    ) -> None:
        columns = {
            "item": item,
            "python": np.atleast_1d(np.asarray(value, dtype=float)),
            "absolute": absolute,
        }
        tables.append(pd.DataFrame(columns).assign(part=part, quantity=quantity, relative=relative))

    for name, fit in model.fits.items():
        add(name, "n", fit.n, relative=0)
        exact = (
            fit.design.n == 0
            or fit.deviance
            < _NOISE
            * fit.response.weights
            @ fit.family.deviance(fit.response.y, np.full(fit.design.n, fit.response.y.mean()))
        )
        if fit.design.n:
            table = fit.coefficients()
            items = (table["term"] + " " + table["level"]).str.strip().to_numpy()
            floor = np.maximum(
                in_errors * table["se"].fillna(0).to_numpy(), _NOISE**0.5 * exact / 100
            )
            add(name, "coefficient", table["estimate"], floor, items)
            add(name, "se", table["se"], floor, items)
        if mixed:
            add(name, "loglik", fit.loglik, MIXED_TOLERANCE, relative=0)
        elif not exact:
            add(name, "dispersion", fit.dispersion)
            add(name, "deviance", fit.deviance)
            add(name, "aic", fit.aic, GLM_TOLERANCE)
        if isinstance(fit.family, NegativeBinomial):
            add(name, "theta", fit.family.theta)
        if isinstance(fit.family, Tweedie):
            add(name, "tweedie_power", fit.family.power, _POWER_TOLERANCE)
    if series and recipe:
        years, index = series.labels.astype(int).astype(str), np.exp(series.log)
        add("", "index", index, in_errors * series.se * index, years)
        if not (mixed and recipe.cluster):
            add(
                "",
                "se_log",
                series.se,
                np.maximum(in_errors * series.se, _NOISE**0.5 * exact / 100),
                years,
            )
    return pd.concat(tables, ignore_index=True)


def r_values(answer: pd.DataFrame, names: dict[str, tuple[str, str]]) -> pd.DataFrame:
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
    """A value that only one side has is a disagreement, as is one that only one side finds aliased."""
    optional = python["quantity"].eq("tweedie_power") & ("tweedie_power" not in set(r["quantity"]))
    python = python[~optional].assign(_place=np.arange((~optional).sum()))
    r = r[r.set_index(KEYS[:2]).index.isin(python.set_index(KEYS[:2]).index)]
    both = python.merge(r, how="outer", on=KEYS, indicator=True).sort_values("_place")
    both["difference"] = (both["python"] - both["r"]).abs()
    both["tolerance"] = np.fmax(both["relative"] * both["r"].abs(), both["absolute"])
    undefined = ~np.isfinite(both["python"]) & ~np.isfinite(both["r"]) & both["_merge"].eq("both")
    within = np.isfinite(both["difference"]) & (both["difference"] <= both["tolerance"])
    both["agree"] = within | undefined
    return both[[*KEYS, "python", "r", "difference", "tolerance", "agree"]].reset_index(drop=True)
