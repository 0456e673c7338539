"""Scenarios: the levels that a prediction gives every record in place of its own."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..model import Model

Scenario = Mapping[str, object]
Groups = Sequence[Sequence[tuple[float, Scenario]]]  # each group has a weight for each scenario


def scenario_table(groups: Groups) -> pd.DataFrame:
    """A row for each scenario, group after group."""
    return pd.DataFrame([scenario for group in groups for _, scenario in group])


def following_year(model: Model, groups: Groups) -> Groups:
    """A scenario that sets year also sets `I(year^2)`, or a decade from [derive]."""
    names = list(dict.fromkeys(v.column for v in model.spec.all_variables if v.follows_year))
    if not names or "year" not in groups[0][0][1]:
        return groups
    annual = model.data.frame[["year", *names]].drop_duplicates("year")
    values = annual.set_index("year").to_dict("index")
    return [[(w, {**s, **values[s["year"]]}) for w, s in scenarios] for scenarios in groups]
