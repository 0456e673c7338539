"""A test of the confidence intervals: two halves of the vessels fished the same stock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...errors import InputError, ModelError, count
from ...models.model import Model
from ...models.series import LogSeries
from ..index.places import IndexOptions
from ..index.standardise import Standardisation, year_series
from ..result import Result

SPLITS = 10
_SEED = 1
_MIN_VESSELS, _MIN_YEARS = 4, 3
# Splits share their vessels, so correct intervals often give an agreement of well under 95%.
_MIN_AGREEMENT = 0.8


@dataclass(frozen=True, kw_only=True, eq=False)
class SplitHalf(Result):
    split_half: pd.DataFrame | None = None
    split_half_summary: pd.DataFrame | None = None


def split_half(standardisation: Standardisation, splits: int = SPLITS) -> SplitHalf:
    """Test the confidence intervals by fitting each half of the vessels alone.

    Args:
        standardisation: The result of `standardise`.
        splits: The number of ways in which the vessels are split.

    Returns:
        An object with `warnings` and the tables `split_half` and `split_half_summary`.
    """
    if len(standardisation.require_series().labels) < _MIN_YEARS:
        raise InputError(f"split_half needs an index of at least {_MIN_YEARS} years. Remove it.")
    model, tables, failures = standardisation.model, [], 0
    if splits < 1:
        raise InputError("splits must be at least 1.")
    vessels = _by_size(model)
    for split, sides in enumerate(_sides(vessels.max() + 1, splits), 1):
        halves = [(vessels >= 0) & (sides[vessels] == side) for side in (0, 1)]
        try:
            tables.append(_compared(model, standardisation.options, halves).assign(split=split))
        except ModelError:
            failures += 1
    notes = []
    if failures:
        notes.append(
            f"The split-half comparison lacks {failures} of its "
            f"{count(failures + len(tables), 'split')}, in which half of the vessels cannot "
            "support the model. Try fewer terms, or leave out the years with fewest records."
        )
    if not tables:
        return SplitHalf(warnings=tuple(notes))
    table = pd.concat(tables, ignore_index=True)
    summary = {
        "splits": len(tables),
        "comparisons": len(table),
        "agreement": table["agree"].mean(),
        "error_ratio": np.sqrt(np.mean(table["z"] ** 2)),
    }
    if summary["agreement"] < _MIN_AGREEMENT:
        notes.append(_too_narrow(model, summary["agreement"]))
    return SplitHalf(
        split_half=table[["split", *table.columns[:-1]]],
        split_half_summary=pd.DataFrame([summary]),
        warnings=tuple(notes),
    )


def _by_size(model: Model) -> Array:
    """Each record's vessel, numbered by its own records, so that names and order do not matter."""
    data = model.data
    codes = encode(data.frame["vessel"])[0] if "vessel" in data.frame else np.array([-1])
    if codes.max() + 1 < _MIN_VESSELS:
        raise InputError(
            f"split_half needs at least {_MIN_VESSELS} vessels. Name the vessel under [columns], "
            "or remove split_half."
        )
    records = {"year": data.frame["year"].to_numpy(), "catch": data.amount, "effort": data.exposure}
    traits = pd.DataFrame(records)[codes >= 0].groupby(codes[codes >= 0])
    keys = [traits.size(), traits["year"].sum(), traits["catch"].max(), traits["effort"].max()]
    ranks = np.argsort(np.lexsort(keys[::-1])[::-1])
    return np.where(codes >= 0, ranks[codes], -1)


def _sides(vessels: int, splits: int) -> list[Array]:
    """Distinct splits. Vessels are paired by size, and one of each pair goes to each half."""
    rng, found = np.random.default_rng(_SEED), dict[bytes, Array]()
    pairs, members = np.divmod(np.arange(vessels), 2)
    while len(found) < min(splits, 2 ** min(int(pairs[-1]), 30)):
        sides = np.append(0, rng.integers(0, 2, pairs[-1]))[pairs] ^ members
        found[sides.tobytes()] = sides
    return list(found.values())


def _compared(model: Model, options: IndexOptions, halves: list[Array]) -> pd.DataFrame:
    series: list[LogSeries] = [year_series(model.refit(rows=rows), options) for rows in halves]
    years = series[0].labels.intersection(series[1].labels)
    if len(years) < _MIN_YEARS:
        raise ModelError("The halves share too few years.")
    a, b = (of_half.only(years).centred() for of_half in series)
    se = np.hypot(a.se, b.se)
    if not np.all(se > 1e-10):
        raise ModelError("The halves have no standard errors to compare.")
    z = (a.log - b.log) / se
    return pd.DataFrame(
        {
            "year": years.astype(int),
            "index_a": np.exp(a.log),
            "se_log_a": a.se,
            "index_b": np.exp(b.log),
            "se_log_b": b.se,
            "z": z,
            "agree": np.abs(z) <= np.hypot(a.critical * a.se, b.critical * b.se) / se,
        }
    )


def _too_narrow(model: Model, agreement: float) -> str:
    remedy = "Add (1 | year:vessel) to the formula, and remove any cluster or correlation."
    if any(set(term.groups) == {"year", "vessel"} for term in model.spec.formula.random):
        remedy = (
            "Vessels may have different trends over several years. Look at implied_trends.csv, "
            "and split the fleet or add a covariate that explains the difference."
        )
    return (
        f"Two halves of the vessels agree within their 95% confidence intervals in only "
        f"{agreement:.0%} of years, so the intervals are too narrow. {remedy}"
    )
