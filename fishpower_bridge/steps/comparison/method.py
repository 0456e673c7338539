"""Tables that compare the main model with the alternative models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...models.series import LogSeries
from ..index.standardise import Standardisation
from .criteria import information_criteria

RECENT_YEARS = 5


def compare_models(
    models: Mapping[str, Standardisation], notes: list[str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each model, and their indices scaled over the years that all share."""
    fits = pd.DataFrame.from_dict({name: r.fit for name, r in models.items()}, orient="index")
    fitted = {name: result.model for name, result in models.items()}
    criteria = information_criteria(fitted, [] if notes is None else notes)
    series = {name: result.series for name, result in models.items() if result.series}
    errors = pd.Series({name: s.se.mean() for name, s in series.items()}, name="mean_se_log")
    table = fits[["family", "formula", "n"]].join(criteria.loc[:, :"delta_aic"])
    table = table.join([fits["engine"], errors, criteria.loc[:, "loglik":]])
    return table.rename_axis("model").reset_index(), _indices(series)


def _indices(series: Mapping[str, LogSeries]) -> pd.DataFrame:
    columns = ["year", "model", "index", "se_log", "lower", "upper"]
    if not series:
        return pd.DataFrame(columns=columns)
    logs = pd.DataFrame({name: pd.Series(s.log, s.labels) for name, s in series.items()})
    shared = logs.dropna().index
    tables = [
        s.scaled_over(shared).table("index").reindex(logs.index).assign(model=name)
        for name, s in series.items()
    ]
    return pd.concat(tables).rename_axis("year").reset_index()[columns]


def sensitivity(indices: pd.DataFrame) -> pd.DataFrame:
    """How far each model moves the last five years from the first model, which is the main one."""
    main = indices[indices["model"] == indices["model"].iloc[0]].dropna(subset="index")
    main = main.set_index("year").tail(RECENT_YEARS)
    rows = []
    for name, table in indices.groupby("model", sort=False):
        index = table.set_index("year")["index"].reindex(main.index)
        change, known = index / main["index"] - 1, index.dropna()
        slope = (
            np.polyfit(known.index - main.index[0], np.log(known), 1)[0]
            if len(known) > 1
            else np.nan
        )
        is_complete = len(known) == RECENT_YEARS == np.ptp(main.index) + 1
        rows.append(
            {
                "model": name,
                "first_year": main.index[0],
                "last_year": main.index[-1],
                "last_index": index.iloc[-1],
                "last_relative_change": change.iloc[-1],
                "largest_relative_change": max(change.dropna(), key=abs, default=np.nan),
                "years_outside": int(((index < main["lower"]) | (index > main["upper"])).sum()),
                "trend": np.expm1(slope),
                "two_over_three": index.iloc[3:].mean() / index.iloc[:3].mean()
                if is_complete
                else np.nan,
            }
        )
    return pd.DataFrame(rows)
