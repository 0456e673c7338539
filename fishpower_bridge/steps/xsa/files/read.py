"""A stock's files, cut to the years and ages of the assessment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....arrays import Array
from ....errors import InputError, count, listing, year_spans
from ....limits import FIRST_YEAR, LAST_YEAR
from ..settings import Xsa
from ..stock import Stock
from .file import StockFile, read_stock_file
from .index import CODES, LARGEST

_MIN_YEARS, _MIN_AGES = 3, 3


def read_stock(settings: Xsa, notes: list[str]) -> Stock:
    """Read the stock from the files that `settings` names by role."""
    paths = [source.path.resolve() for source in settings.files.catch_numbers]
    if len(set(paths)) < len(paths):
        raise InputError("[xsa] catch_numbers names a file twice. Remove one: they are summed.")
    catches = [read_stock_file(source) for source in settings.files.catch_numbers]
    others = {role: read_stock_file(getattr(settings.files, role)) for role in list(CODES)[1:]}
    notes += [warning for file in (*catches, *others.values()) for warning in file.warnings]
    _check_roles([*(("catch_numbers", file) for file in catches), *others.items()], notes)
    years, ages, oldest = _extent(settings, catches)
    parts = [_catch(file, years, range(ages[0], oldest + 1), ages[-1], notes) for file in catches]
    catch = np.sum(parts, axis=0)
    if len(unfished := np.array(years)[catch[:, : len(ages) - 1].sum(axis=1) == 0]):
        raise InputError(
            f"{catches[0].name} has no catch below the plus group in {year_spans(unfished)}, and "
            "XSA needs one in every year. Set [xsa] years."
        )
    weights = others.pop("stock_weights")
    rates = {role: _rates(role, file, years, ages) for role, file in others.items()}
    true, plus = np.split(catch, [len(ages) - 1], axis=1)
    return Stock(
        years=years,
        ages=ages,
        fbar=_fbar(settings, ages, notes),
        catch=np.column_stack([true, plus.sum(axis=1)]),
        weight=_weights(weights, years, ages, plus, rates["maturity"]),
        **rates,
    )


def _check_roles(files: Sequence[tuple[str, StockFile]], notes: list[str]) -> None:
    """Warn if two files have each other's type codes. One wrong code is common and harmless."""
    claims = {(CODES[role], file.code): file.name for role, file in files}
    for (wanted, found), name in claims.items():
        if wanted < found and (other := claims.get((int(found), wanted))):
            notes.append(
                f"By their type codes, {name} and {other} have each other's roles. Check "
                "[xsa] files."
            )


def _extent(settings: Xsa, catches: Sequence[StockFile]) -> tuple[range, range, int]:
    """The years, the ages to the plus group, and the oldest age that was caught."""
    for file in catches:
        if not (file.by_year and file.by_age) and file.values.any(axis=None):
            raise InputError(
                f"{file.name} is not a table of years by ages (data format 1), so it cannot be "
                "catch numbers. Check [xsa] catch_numbers."
            )
    first, last = settings.years or catches[0].values.index[[0, -1]]
    if not FIRST_YEAR <= first <= last <= LAST_YEAR:
        raise InputError(
            f"[xsa] years must lie between {FIRST_YEAR} and {LAST_YEAR}, but they are {first} and "
            f"{last}. Write each year with four digits."
        )
    youngest = min(file.values.columns[0] for file in catches)
    oldest = max(file.values.columns[-1] for file in catches)
    first_age = youngest if settings.first_age is None else settings.first_age
    plus_group = oldest if settings.plus_group is None else settings.plus_group
    if first_age < youngest or plus_group > oldest:
        raise InputError(
            f"[xsa] first_age and plus_group must lie within the ages of {catches[0].name}, "
            f"{youngest} to {oldest}."
        )
    years, ages = range(first, last + 1), range(first_age, plus_group + 1)
    if len(years) < _MIN_YEARS or len(ages) < _MIN_AGES:
        raise InputError(
            f"XSA needs {_MIN_YEARS} years and {_MIN_AGES} ages, and has {len(years)} and "
            f"{len(ages)}. Check [xsa] years, first_age and plus_group."
        )
    return years, ages, int(oldest)


def _catch(file: StockFile, years: range, ages: range, plus_group: int, notes: list[str]) -> Array:
    """Read one file's catch at age. Discards often stop at a younger age than landings."""
    held = range(max(ages[0], file.values.columns[0]), min(ages[-1], file.values.columns[-1]) + 1)
    table = file.at(years, held)
    if absent := set(ages) - set(held):
        notes.append(
            f"{file.name} has no age {year_spans(absent)}, and is taken to be 0 there. If its "
            "oldest age is a plus group, set [xsa] plus_group no higher."
        )
    if file.has_extra_columns:
        notes.append(
            f"{file.name} has more columns than ages, and they are not read. If they are older "
            "fish, correct its line of ages, so that they join the plus group."
        )
    _require(file, table.loc[:, :plus_group].isna(), "is empty, missing or negative")
    if missing := int(table.isna().sum(axis=None)):
        notes.append(
            f"{file.name}: {count(missing, 'missing number')} above age {plus_group} count as 0 "
            "in the plus group. Write 0 if that is right."
        )
    return table.reindex(columns=ages).fillna(0).to_numpy()


def _require(file: StockFile, wrong: pd.DataFrame, fault: str) -> None:
    if len(cells := np.argwhere(wrong.to_numpy())):
        places = [f"age {wrong.columns[age]} in {wrong.index[year]}" for year, age in cells]
        raise InputError(
            f"{file.name}: the cell {fault} at {listing(places, 3)}. Correct the file, or leave "
            "those out with [xsa] years, first_age or plus_group."
        )


def _rates(role: str, file: StockFile, years: range, ages: range) -> Array:
    table = file.at(years, ages)
    _require(file, table.isna(), "is empty, missing or negative")
    # Fitted ogives are sometimes rounded to just above 1.
    _require(file, table > 1.001 * LARGEST[role], f"is too large for {role}")
    if role in ("m", "maturity") and not table.any(axis=None):
        raise InputError(f"{file.name} is all zeros, so it cannot be {role}. Check [xsa] files.")
    return table.to_numpy()


def _weights(file: StockFile, years: range, ages: range, plus: Array, maturity: Array) -> Array:
    """Stock weights at age. The plus group's is the mean over its ages, weighted by catch."""
    file.at(years, ages)  # rejects a file that does not cover them
    table = file.values.reindex(years, method="nearest")
    # Where the weights stop short of the catch, their oldest age is a plus group already.
    table = table.reindex(columns=range(ages[0], ages[-1] + plus.shape[1]), method="nearest")
    total = plus.sum(axis=1, keepdims=True)
    shares = plus / np.where(total > 0, total, 1)
    matters = np.column_stack([maturity[:, :-1], shares]) > 0
    _require(file, table.isna() & matters, "is empty, missing or negative")
    true, older = np.split(table.fillna(0).to_numpy(), [len(ages) - 1], axis=1)
    return np.column_stack([true, (older * shares).sum(axis=1)])


def _fbar(settings: Xsa, ages: range, notes: list[str]) -> range:
    if settings.fbar is None:
        notes.append(
            f"Mean F is over ages {ages[1]} to {ages[-2]}. Set [xsa] fbar to the working group's."
        )
        return ages[1:-1]
    if not set(settings.fbar) <= set(ages):
        raise InputError(f"[xsa] fbar must lie within the stock's ages, {ages[0]} to {ages[-1]}.")
    return range(settings.fbar[0], settings.fbar[1] + 1)
