"""A haul that appears on several rows, one for each age, grade or other class of its catch.

There are two signs, and both are needed. Rows of one time and place share their effort far more
often than chance allows. And within such rows, one column, or one pair of columns such as
sex and length, hardly ever has the same value twice.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from ...arrays import Array, first_rows
from ...errors import listing, quoted, year_spans
from ...expressions.tree import written_name, written_text
from ...logbook.shapes.operations import CONTEXT, by_all, disagree, refined
from ...reading.cells import header_key
from .finding import Finding, Remedy
from .subject import Subject

_LEAST_SHARE = 0.04  # of a year's rows that are repeats
_LEAST_ROWS = 8
_MAX_PAIRED = 8  # columns
_FEW_NUMBERS, _FEW_LABELS = 3, 12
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
    alike = refined(groups, effort)
    identifiers = {
        name: others[name]
        for name in unrelated
        if not _is_class(others[name], subject.written.numbers(name).notna().any(), alike)
    }
    groups, of_haul = _hauls(groups, efforts, identifiers)
    years = frame["year"].to_numpy(np.intp) if "year" in frame else np.zeros(len(frame), np.intp)
    rows = _in_repeated_years(years, *efforts.repeats(groups))
    hauls = refined(groups, effort)
    classes = {name: codes[rows] for name, codes in others.items() if name not in of_haul}
    if not rows.any() or not (by := _class_columns(pd.factorize(hauls[rows])[0], classes)):
        return
    key, is_identified = _key(subject, texts, hauls, [*of_haul, *context], bool(of_haul))
    repeated = pd.DataFrame({"haul": hauls, "catch": frame["catch"]})[rows]
    if is_identified or by[1:] or not _numbers_hauls(subject.written.numbers(by[0]), repeated):
        found = _finding(subject, by, key, pd.Series(hauls).groupby(years), np.unique(years[rows]))
        yield _with_whole_catch(found, subject, by, hauls) if _repeats_catch(repeated) else found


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
    """Whether a column may be the effort in another form, which would look like an identifier."""
    both = pd.DataFrame({"it": numbers, "effort": effort}).dropna()
    return bool(both.corr("spearman").iloc[0, 1] > 0.7)


def _is_class(codes: Array, has_numbers: bool, alike: Array) -> bool:
    """Whether a column has a few values, and rows that are otherwise alike mostly differ in it.

    Each sex has several lengths, so it keeps the repeats together as a haul's number does.
    """
    several = np.bincount(alike) > 1
    is_few = codes.max() < (_FEW_NUMBERS if has_numbers else _FEW_LABELS)
    return bool(is_few and disagree(alike, codes.astype(float))[several].mean() > 0.5)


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


def _class_columns(hauls: Array, columns: Mapping[str, Array]) -> tuple[str, ...]:
    """The column with the fewest values among those that seldom repeat a value within a haul.
    If there is none, such a pair of columns."""

    def pairs(groups: Array) -> float:
        sizes = np.bincount(groups)
        return float(sizes @ (sizes - 1) / 2)

    several = np.bincount(hauls)[hauls] > 1
    coarsest = sorted(columns, key=lambda name: len(np.unique(columns[name][several])))
    for names in [*combinations(coarsest, 1), *combinations(coarsest[:_MAX_PAIRED], 2)]:
        codes = by_all(np.zeros_like(hauls), (columns[name] for name in names))
        shares = np.bincount(codes[several]) / several.sum()
        by_chance = pairs(hauls) * (shares @ shares)
        if by_chance >= _LEAST_ROWS and pairs(refined(hauls, codes)) < 0.3 * by_chance:
            return names
    return ()


def _numbers_hauls(numbers: pd.Series, rows: pd.DataFrame) -> bool:
    """Whether a column numbers the sets of a trip, on which a vessel often uses as many hooks.

    Ages count up too. But a trip starts with its first set, and its sets catch about as much.
    """
    rows = rows.assign(number=numbers)
    spans = rows.groupby("haul")["number"].agg(["min", "max", "size"])
    if (spans["max"] - spans["min"] + 1 == spans["size"])[spans["size"] > 1].mean() <= 0.8:
        return False
    sizes = rows["number"].value_counts().sort_index()
    if sizes.empty or len(sizes) <= 1.1 * spans["size"].mean():
        return False
    is_serial = len(sizes) > 5 * spans["size"].max()  # it runs on through the year
    share = rows["catch"] / rows.groupby("haul")["catch"].transform("mean")
    explained = share.groupby(rows["number"]).transform("mean").var() > 0.15 * share.var()
    return bool(is_serial or (sizes.iloc[0] > 0.8 * sizes.max() and not explained))


def _repeats_catch(rows: pd.DataFrame) -> bool:
    """Whether each row holds the catch of the whole haul, which must then not be added up."""
    caught = rows[(rows["catch"] > 0) & rows["haul"].duplicated(keep=False)]
    hauls = pd.factorize(caught["haul"])[0]
    return bool(len(caught) and disagree(hauls, caught["catch"].to_numpy()).mean() < 0.05)


def _with_whole_catch(
    found: Finding, subject: Subject, by: tuple[str, ...], hauls: Array
) -> Finding:
    """One row of each haul is enough, and a condition can choose it if some class is in all."""
    problem = f"{found.problem} Each row also repeats the catch of the whole haul."
    classes = subject.written.rows[list(by)].loc[lambda d: d.index.isin(subject.frame.index)]
    commonest = classes.value_counts().index[0]
    chosen = (classes == list(commonest)).all(axis=1).to_numpy()
    if (np.bincount(hauls, chosen) != 1).any() or "" in commonest:
        problem += " Keep one row of each haul in the file."
        return replace(found, problem=problem, remedy=None)
    tests = [
        f"{written_name(name)} == {text if text.isdecimal() else written_text(text)}"
        for name, text in zip(by, commonest, strict=True)
    ]
    remedy = subject.restricted("To keep one row of each haul", tests)
    return replace(found, problem=problem, remedy=remedy)


def _key(
    subject: Subject, texts: pd.DataFrame, hauls: Array, columns: list[str], has_own: bool
) -> tuple[list[str], bool]:
    """The columns that distinguish the hauls, and whether one of them is a haul's identifier."""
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
    subject: Subject,
    classes: tuple[str, ...],
    key: list[str],
    hauls: "pd.api.typing.SeriesGroupBy",
    years: Array,
) -> Finding:
    by = listing(classes)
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
