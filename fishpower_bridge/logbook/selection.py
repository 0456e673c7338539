"""The [select] rules, applied in turn, with what each one removed."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array
from ..config.logbook import Select
from ..errors import count
from ..reading.cells import header_key
from ..roles import role_or_name
from .composition import reaches_share
from .records import Records

Rule = Callable[[pd.DataFrame, list[str]], pd.Series]  # of the records, and the notes

MANY_DECIDED = (
    0.01  # the share of records whose selection may depend on their catch without a warning
)
_BEYOND_CHANCE = 10
_BY_RECORD = ("where", "min_species_share")


@dataclass(frozen=True)
class Selection:
    records: Records
    table: pd.DataFrame
    on_catch: bool


def select(
    records: Records,
    settings: Select,
    roles: Mapping[str, str],
    catch_columns: Collection[str],
    notes: list[str],
) -> Selection:
    total = records.frame["catch"].sum() or 1
    rows, on_catch = [], False
    for name, rule in _rules(settings, roles):
        before = records.frame
        kept = _kept(rule, before, notes)
        records = records.without(~kept, f"[select] {name}").require_some("the model")
        vessels = _vessels(before) - _vessels(records.frame)
        rows.append((name, int((~kept).sum()), vessels, before["catch"][~kept].sum() / total))
        if name in _BY_RECORD and _hangs_on_catch(rule, before, kept, catch_columns):
            notes.append(on_catch_note(f"[select] {name}", int((~kept).sum())))
            on_catch = True
    table = pd.DataFrame(rows, columns=["rule", "records", "vessels", "catch_share"])
    return Selection(records, table, on_catch)


def on_catch_note(rule: str, lost: int, alone: bool = True) -> str:
    """Warn that a rule selects on the catch. Unless `alone`, `lost` includes other conditions."""
    how = "" if alone else "with its other conditions "
    return (
        f"{rule} selects on the catch itself, and {how}leaves out {count(lost, 'record')}. As a "
        "stock falls, more of its poor catches are left out, so the index understates any change. "
        "Select on gear, area, season or the other species instead."
    )


def _kept(rule: Rule, frame: pd.DataFrame, notes: list[str]) -> Array:
    return rule(frame, notes).fillna(False).to_numpy(dtype=bool)


def _hangs_on_catch(rule: Rule, frame: pd.DataFrame, kept: Array, keys: Collection[str]) -> bool:
    """Whether a rule depends on the catch: shuffling catches changes what it keeps."""
    if np.mean(~kept) < MANY_DECIDED:
        return False
    order = np.random.default_rng(1).permutation(len(frame))
    names = [name for name in frame if header_key(name) in keys]
    shuffled = frame.assign(**{name: frame[name].array[order] for name in names})
    return np.mean(_kept(rule, shuffled, []) != kept) >= MANY_DECIDED or _cuts_catch(frame, kept)


def _cuts_catch(frame: pd.DataFrame, kept: Array) -> bool:
    """Whether the kept records are cut off by catch, as by a rule on a column of CPUE."""
    catch = frame["catch"]
    if min(kept.sum(), (~kept).sum()) < _BEYOND_CHANCE:
        return False
    zeros = (catch == 0).to_numpy()
    if zeros.sum() * kept.mean() >= _BEYOND_CHANCE and not zeros[kept].any():
        return True
    measures = [catch, catch / frame["effort"], catch / frame.get("total_catch", 1)]
    return any(m[~kept].max() < m[kept].min() or m[kept].max() < m[~kept].min() for m in measures)


def _vessels(frame: pd.DataFrame) -> int:
    return frame["vessel"].nunique() if "vessel" in frame else 0


def _rules(settings: Select, roles: Mapping[str, str]) -> Iterator[tuple[str, Rule]]:
    """Yield the rules, those on records first, so that vessels are judged on what is left."""

    def by_vessel(frame: pd.DataFrame, column: str, how: str) -> pd.Series:
        return frame.groupby("vessel")[column].transform(how)

    if where := settings.where:
        columns = {name: role_or_name(name, roles) for name in where.columns}
        yield "where", lambda f, notes: where.evaluate({n: f[c] for n, c in columns.items()}, notes)
    if share := settings.min_species_share:
        yield "min_species_share", lambda f, _: reaches_share(f, ["catch"], share)
    if settings.every_year:
        yield "every_year", lambda f, _: by_vessel(f, "year", "nunique") == f["year"].nunique()
    if years := settings.min_years:
        yield "min_years", lambda f, _: by_vessel(f, "year", "nunique") >= years
    if least := settings.min_records:
        yield "min_records", lambda f, _: by_vessel(f, "catch", "size") >= least
    if part := settings.min_catch_share:
        yield (
            "min_catch_share",
            lambda f, _: by_vessel(f, "catch", "sum") >= part * f["catch"].sum(),
        )
