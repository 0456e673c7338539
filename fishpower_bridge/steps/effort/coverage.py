"""Effective effort for the same records as the catch at age that will be divided by it."""

from dataclasses import dataclass

import pandas as pd

from ...errors import listing
from ..result import Result
from .totals import complete_catch

_NOTICEABLE = 0.01
_MOST_YEARS = 40


@dataclass(frozen=True, kw_only=True, eq=False)
class Coverage(Result):
    tuning_effort: pd.DataFrame


def covered_effort(
    effort: pd.DataFrame,
    covers: str | None,
    fleet: pd.DataFrame,
    index_vessels: pd.DataFrame,
    fitted: pd.DataFrame,
) -> Coverage:
    """Effective effort is catch over the corrected index, so it grows as the catch covered does."""
    annual = effort.set_index("year")
    counted = annual["catch"]
    of_fleet = complete_catch(fleet).reindex(annual.index)
    columns = ["year", "catch", "effort"]
    everyone = complete_catch(pd.concat([fleet[columns], index_vessels[columns]]))
    covered = {
        "all": everyone,
        "except_index_vessels": of_fleet,
        "totals": counted,
        "fitted": fitted.groupby("year")["catch"].sum(),
    }[covers or "except_index_vessels"].reindex(annual.index)
    raising = covered / counted.where(counted > 0)
    table = pd.DataFrame(
        {
            "covered_catch": covered,
            "raising": raising,
            "effort": annual["effective_effort"] * raising,
        }
    )
    used, notes = table["effort"].dropna().index, []
    if covers is None and (years := _by_year((everyone / of_fleet - 1)[used])):
        notes.append(
            "The effort in the tuning file leaves out the index vessels. If the catch at age "
            f'includes theirs, the tuning series is too high by {years}. Set covers = "all" or '
            '"except_index_vessels" under [tuning].'
        )
    logged = counted
    if covers == "all":
        landed = index_vessels["catch"].clip(lower=0).groupby(index_vessels["year"]).sum()
        logged = counted.add(landed, fill_value=0)
    if covers not in ("totals", "fitted") and (years := _by_year((covered / logged - 1)[used])):
        notes.append(
            "The catch at age is assumed to include the records whose catch is blank, so the "
            f"effort in the tuning file is raised by {years}. If it represents only the catch in "
            'the logbook, set covers = "totals" under [tuning].'
        )
    return Coverage(tuning_effort=table.reset_index(), warnings=tuple(notes))


def _by_year(excess: pd.Series) -> str:
    large = excess[excess >= _NOTICEABLE]
    return listing((f"{share:.0%} in {year}" for year, share in large.items()), _MOST_YEARS)
