"""The standard vessel: its F per day, and the fleet's effort in its days."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ...arrays import encode, first_rows
from ...errors import InputError, listing, suggest
from ...expressions.functions import uses_all_records
from ...expressions.lineage import TIME_COLUMNS, TIMELESS
from ...models.formula.terms import Formula, Variable
from ...models.model import Model
from ...models.predict.linear import linear_predictions
from ...reading.dates import month_of_week
from ..effort.totals import annual_totals

_WHERE_AND_WHEN = ("area", "rectangle", "lat", "lon", "metier", "quarter", "month", "week", "time")


def check_computed(formula: Formula, traits: Collection[str]) -> None:
    """`traits` are the columns that are set for the standard vessel, other than area and time."""
    moved = {*TIME_COLUMNS, "week", "area", *traits}
    for variable in formula.variables:
        if variable.column not in traits and (variable.sources & moved or _hides_setting(variable)):
            raise InputError(
                f"In partial F's formula, {variable.label} is computed from a column that the "
                "standard trip sets, and would not follow it. Use that column itself, or poly(), "
                "ns() or log() of it."
            )
        if variable.expression and uses_all_records(variable.expression):
            raise InputError(
                f"In partial F's formula, {variable.label} depends on which trips are fitted, so "
                "the others could not be predicted. Make it a column first, as under [derive]."
            )


def _hides_setting(variable: Variable) -> bool:
    """It would count as a vessel attribute, and put the season or area into the effort."""
    is_setting = variable.sources == {TIMELESS} or bool(variable.sources & {*_WHERE_AND_WHEN})
    return is_setting and variable.column not in _WHERE_AND_WHEN


def standard_vessel(model: Model, given: Mapping[str, float]) -> dict[str, object]:
    """The fleet's average in its first year, unless `given` says otherwise."""
    trips = model.data.frame
    names = [name for name in model.spec.columns if name not in _WHERE_AND_WHEN]
    if unknown := [name for name in given if name not in names]:
        raise InputError(
            f"standard names '{unknown[0]}', which is not among the vessel's attributes in the "
            f"formula. {suggest(unknown[0], names)}"
        )
    first = trips[trips["year"] == trips["year"].min()]
    factors = {v.column for v in model.spec.formula.variables if v.is_factor}
    typical = {
        name: first[name].mode().iloc[0]
        if name in factors
        else float(np.average(first[name], weights=first["effort"]))
        for name in names
    }
    vessel = typical | dict(given)
    if given and np.isnan(linear_predictions(model.main, first.assign(**vessel))).all():
        raise InputError(
            "The model has no prediction for a standard vessel with "
            f"{listing(f'{name} = {value}' for name, value in given.items())}. Give it values "
            "like those of the fitted trips."
        )
    return vessel


def _as_standard(trips: pd.DataFrame, vessel: Mapping[str, object], year: int) -> pd.DataFrame:
    moved = trips.assign(time=trips["time"] - trips["year"] + year) if "time" in trips else trips
    return moved.assign(**vessel)


def effort_table(model: Model, trips: pd.DataFrame, vessel: Mapping[str, object]) -> pd.DataFrame:
    """Days, weighted by their F over the standard vessel's in that place and season.

    Those of a trip that the model cannot predict count at the mean factor of their year.
    Landings without days raise the days in proportion, so that days and F cover the same trips.
    """
    first_year = int(model.data.frame["year"].min())
    fitted = linear_predictions(model.main, trips)
    standard = linear_predictions(model.main, _as_standard(trips, vessel, first_year))
    worked = trips["effort"].where((trips["effort"] > 0) & (trips["catch"] >= 0))
    weighted = worked * np.exp(fitted - standard)
    days = pd.DataFrame({"weighted": weighted, "days": worked.where(weighted.notna())})
    sums = days.groupby(trips["year"]).sum(min_count=1)
    table = annual_totals(trips)[["nominal_effort"]]
    table.insert(0, "trips", worked.groupby(trips["year"]).count())
    table["conversion_factor"] = sums["weighted"] / sums["days"]
    table["effective_effort"] = table["nominal_effort"] * table["conversion_factor"]
    table["partial_f"] = _annual_f(trips)
    return table.reset_index()


def _annual_f(trips: pd.DataFrame) -> pd.Series:
    """Landings of unknown quarter count at their year's mean. An incomplete year has no F."""
    landed = trips[trips["catch"] >= 0]
    year, assessed = landed["year"], landed["partial_f"].notna()
    undated = landed["quarter"].isna() if "quarter" in landed else False
    unassessed = (~assessed & ~np.asarray(undated) & (landed["catch"] > 0)).groupby(year).any()
    catch = landed["catch"].groupby(year).sum()
    raising = (catch / landed["catch"].where(assessed).groupby(year).sum()).fillna(1)
    return (landed["partial_f"].groupby(year).sum(min_count=1) * raising).mask(unassessed)


def weekly_table(weekly: Model, main: Model, vessel: Mapping[str, object]) -> pd.DataFrame:
    """Both models' F per day in each week, for the standard vessel at that time."""
    trips = weekly.data.frame
    keys = ["year", "week", "area"]
    when = [name for name in ("quarter", "month", "time") if name in trips]
    weeks = trips.groupby(["year", "week"])[when].quantile(0.5, interpolation="lower")
    grid = weeks.reset_index().merge(_places(trips).drop(columns=[*keys[:2], *when]), how="cross")
    grid = grid.assign(**{name: value for name, value in vessel.items() if name != "year"})
    sizes = trips.groupby(keys).size().rename("trips").reset_index()
    table = grid[keys].merge(sizes, how="left").fillna({"trips": 0}).astype({"trips": int})
    for name, model in {"f_per_day": weekly, "main_f_per_day": main}.items():
        table[name] = np.exp(linear_predictions(model.main, grid))
    return table


def _places(trips: pd.DataFrame) -> pd.DataFrame:
    """One trip for each area, at the middle of that area's trips."""
    if "area" not in trips:
        return trips.iloc[[0]]
    places = trips.iloc[first_rows(encode(trips["area"])[0] + 1)[1:]].copy()
    for name in {"lat", "lon"}.intersection(trips):
        places[name] = trips.groupby("area")[name].median().reindex(places["area"]).to_numpy()
    return places


def seasonal_table(model: Model, vessel: Mapping[str, object]) -> pd.DataFrame:
    """F per day by area and week, in the first year."""
    trips = model.data.frame
    year = int(trips["year"].min())
    places = _places(trips)
    grid = places.iloc[np.repeat(np.arange(len(places)), 52)].reset_index(drop=True)
    week = np.tile(np.arange(1, 53), len(places))
    month = month_of_week(week).astype(int)
    time = year + ((week - 0.5) / 52 - (_first_month(trips) - 1) / 12) % 1
    grid = grid.assign(year=year, week=week, month=month, quarter=(month + 2) // 3, time=time)
    grid["f_per_day"] = np.exp(linear_predictions(model.main, grid.assign(**vessel)))
    return grid[[name for name in ("area", "week", "f_per_day") if name in grid]]


def _first_month(trips: pd.DataFrame) -> int:
    """Of the fishing year, from which `time` counts while weeks and months keep to the calendar."""
    for name, in_year in {"week": 52, "month": 12}.items():
        if {name, "time"} <= set(trips):
            ahead = 12 * ((trips[name].astype(float) - 0.5) / in_year - trips["time"])
            if len(usual := (ahead.round() % 12).mode()):
                return int(usual.iloc[0]) + 1
    return 1
