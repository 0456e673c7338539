"""A haul that stands on several rows, one for each age, grade or other class of its catch.

There are two signs, and both are needed. Rows of one time and place share their effort far more
often than chance allows. And within such rows, one column hardly ever has the same value twice.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, first_rows
from ...errors import listing, quoted, year_spans
from ...logbook.shapes.operations import CONTEXT, by_all, refined
from ...reading.cells import header_key
from .finding import Finding, Remedy
from .subject import Subject

_LEAST_SHARE = 0.04  # of a year's rows that are repeats
_LEAST_ROWS = 8
_MAX_CLASSES = 200
_MAX_COLUMNS = 60


@dataclass(frozen=True)
class _Efforts:
    """Each row's effort, and that of a random row of the same vessel, as codes."""

    actual: Array
    shuffled: Array

    def repeats(self, groups: Array) -> tuple[Array, Array]:
        """Flag the rows that repeat an effort in their group: as it is, and by chance."""
        return _is_repeat(refined(groups, self.actual)), _is_repeat(refined(groups, self.shuffled))

    def excess(self, groups: Array) -> int:
        actual, by_chance = self.repeats(groups)
        return int(actual.sum() - by_chance.sum())


def repeated_hauls(subject: Subject) -> Iterator[Finding]:
    if subject.written.species:
        yield _by_species(*subject.written.species)
        return
    if subject.analysis.data.has_shape or subject.measures["effort_is_records"]:
        return
    texts = subject.written.rows
    texts = texts[texts.index.isin(subject.frame.index)]
    frame = subject.frame.loc[texts.index]
    if len(frame) < 2 * _LEAST_ROWS:
        return
    roles = subject.analysis.columns
    known = {header_key(roles.get(name, name)) for name in (*CONTEXT, *subject.conditions)}
    context = [name for name in texts if header_key(name) in known]
    groups = by_all(np.zeros(len(frame), np.intp), (frame[n].array for n in subject.conditions))
    groups = by_all(groups, (texts[name].array for name in context))
    effort = pd.factorize(frame["effort"], use_na_sentinel=False)[0]
    if _is_repeat(refined(groups, effort)).sum() < _LEAST_ROWS:
        return

    known |= {"effort", header_key(subject.header("effort")), *subject.catch_columns}
    known.add(header_key(subject.header("catch")))
    names = [name for name in texts if header_key(name) not in known][:_MAX_COLUMNS]
    others = {name: pd.factorize(texts[name])[0] for name in names}
    efforts = _Efforts(effort, _shuffled(effort, frame))
    unrelated = [n for n in others if not _follows(subject.written.numbers(n), frame["effort"])]
    groups, of_haul = _hauls(groups, efforts, {name: others[name] for name in unrelated})
    years = frame["year"].to_numpy(np.intp) if "year" in frame else np.zeros(len(frame), np.intp)
    rows = _in_repeated_years(years, *efforts.repeats(groups))
    hauls = refined(groups, effort)
    classes = {name: codes[rows] for name, codes in others.items() if name not in of_haul}
    if not rows.any() or not (by := _class_column(pd.factorize(hauls[rows])[0], classes)):
        return
    key, is_identified = _key(subject, texts, hauls, [*of_haul, *context], bool(of_haul))
    if is_identified or not _numbers_hauls(
        subject.written.numbers(by)[frame.index[rows]], hauls[rows]
    ):
        yield _finding(subject, by, key, pd.Series(hauls).groupby(years), np.unique(years[rows]))


def _by_species(name: str, levels: list[str]) -> Finding:
    return Finding(
        check="repeated hauls",
        column=name,
        problem=f"Each haul seems to be repeated for the {len(levels)} species in column {name} "
        f"({quoted(levels, 4)}), so their catches are pooled and the effort is counted more than "
        "once.",
        remedy=Remedy(
            f"To analyse one species, such as {levels[0]}, with zeros for the hauls without it",
            "data",
            {"species_column": name, "target": levels[0]},
        ),
        effect=len(levels) - 1,
    )


def _is_repeat(groups: Array) -> Array:
    flags = np.ones(len(groups), dtype=bool)
    flags[first_rows(groups)] = False
    return flags


def _shuffled(values: Array, frame: pd.DataFrame) -> Array:
    vessels = frame["vessel"].cat.codes.to_numpy() if "vessel" in frame else np.zeros(len(frame))
    draws = np.random.default_rng(1).random(len(frame))
    shuffled = np.empty_like(values)
    shuffled[np.argsort(vessels, kind="stable")] = values[np.lexsort([draws, vessels])]
    return shuffled


def _follows(numbers: pd.Series, effort: pd.Series) -> bool:
    """Whether a column may be the effort in another form, which would pass for an identifier."""
    both = pd.DataFrame({"it": numbers, "effort": effort}).dropna()
    return bool(both.corr("spearman").iloc[0, 1] > 0.7)


def _hauls(
    groups: Array, efforts: _Efforts, others: Mapping[str, Array]
) -> tuple[Array, list[str]]:
    """Split the groups by the columns that keep the repeats together, and name those columns."""
    alone = {name: efforts.excess(refined(groups, codes)) for name, codes in others.items()}
    most, chosen = max([efforts.excess(groups), *alone.values()]), []
    for name in sorted(others, key=lambda name: -alone[name]):
        split = refined(groups, others[name])
        if efforts.excess(split) >= 0.9 * most > 0:
            groups = split
            chosen.append(name)
    return groups, chosen


def _in_repeated_years(years: Array, actual: Array, by_chance: Array) -> Array:
    expected = np.bincount(years, by_chance)
    least = np.maximum(_LEAST_SHARE * np.bincount(years), 3 * np.sqrt(expected + 1))
    return (np.bincount(years, actual) - expected >= least)[years]


def _class_column(hauls: Array, columns: Mapping[str, Array]) -> str | None:
    """The column with the fewest values among those that seldom repeat a value within a haul."""

    def pairs(groups: Array) -> float:
        sizes = np.bincount(groups)
        return float(sizes @ (sizes - 1) / 2)

    several, found = np.bincount(hauls)[hauls] > 1, {}
    for name, codes in columns.items():
        shares = np.bincount(codes[several]) / several.sum()
        by_chance, levels = pairs(hauls) * (shares @ shares), np.count_nonzero(shares)
        is_distinct = pairs(refined(hauls, codes)) < 0.3 * by_chance
        if is_distinct and by_chance >= _LEAST_ROWS and levels <= _MAX_CLASSES:
            found[name] = levels
    return min(found, key=found.__getitem__, default=None)


def _numbers_hauls(numbers: pd.Series, groups: Array) -> bool:
    """Whether a column counts up within groups of unequal size, as the sets of a trip do. A vessel
    often uses the same number of hooks on each of them."""
    by_group = numbers.groupby(groups).agg(["min", "max", "size"])
    by_group = by_group[by_group["size"] > 1]
    counts_up = by_group["max"] - by_group["min"] + 1 == by_group["size"]
    return bool(
        counts_up.mean() > 0.8 and numbers.nunique() > 1.1 * numbers.groupby(groups).size().mean()
    )


def _key(
    subject: Subject, texts: pd.DataFrame, hauls: Array, columns: list[str], has_own: bool
) -> tuple[list[str], bool]:
    """The columns that tell the hauls apart, and whether one of them is a haul's identifier."""
    filled = [name for name in columns if (texts[name] != "").all()]
    frame = subject.frame.loc[texts.index]
    outer = [name for name in ("year", "vessel") if name in frame and frame[name].notna().all()]
    groups = by_all(np.zeros(len(frame), np.intp), (frame[name].array for name in outer))
    roles = subject.analysis.columns
    context = {header_key(roles.get(name, name)) for name in (*CONTEXT, *subject.conditions)}
    for name in filled if has_own else ():
        if (
            header_key(name) not in context
            and refined(groups, texts[name].array).max() == hauls.max()
        ):
            return [*outer, name], True
    return [*filled, subject.header("effort")], False


def _finding(
    subject: Subject, by: str, key: list[str], hauls: "pd.api.typing.SeriesGroupBy", years: Array
) -> Finding:
    rows, distinct = hauls.size()[years], hauls.nunique()[years]
    is_throughout = len(years) == hauls.ngroups
    when = "" if is_throughout else f"In {year_spans(years)}, "
    effort, times = subject.header("effort"), rows.sum() / distinct.sum()
    problem = (
        f"{when}{'each' if when else 'Each'} haul seems to be repeated for the values of {by}: "
        f"rows with the same {listing(key)} differ in {by}. The effort ({effort}) is then counted "
        f"{times:.2g} times on average, and the confidence intervals are too narrow."
    )
    condition = "To add up each haul's catch and count its effort once"
    return Finding(
        check="repeated hauls",
        column=by,
        problem=problem,
        remedy=Remedy(condition, "data", {"record": key, "effort_per": key}),
        years=[int(year) for year in years if year],
        records=len(subject.years) if is_throughout else int(np.isin(subject.years, years).sum()),
        effect=float((rows / distinct).max() - 1),
    )
