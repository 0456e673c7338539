"""Numbers that stand for "missing", such as a depth of -9 or 999."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array, label
from ...errors import count
from ...reading.cells import header_key
from ...roles import CALENDAR_ROLES
from .finding import Finding, Remedy
from .rough import largest_change
from .subject import Subject

_HIGH = (88, 99, 99.9, 99.99, 888, 999, 999.9, 999.99, 8888, 9999, 9999.9, 32767, 99999, 999999)
_CODES = (0, -1, -9, -9.9, -9.99, -32768, *_HIGH, *(-code for code in _HIGH))
_NEGATIVE_LABELS = ("-9", "-99", "-999", "-9999")
_NEIGHBOURS = 20
_FEW_LEVELS = 8
_CONDITION = "If that is a code for missing"


Coded = dict[str, list[float]]  # the codes that each column holds


def find_codes(subject: Subject) -> Coded:
    found = {name: codes for name in _numbers(subject) if (codes := _codes_in(subject, name))}
    for name in filter(subject.is_label, subject.conditions):
        levels = subject.frame[name].cat.categories
        codes = [float(text) for text in _NEGATIVE_LABELS if text in levels]
        if codes and levels.astype(str).str.startswith("-").sum() == len(codes):
            found[name] = codes
    return found


def missing_codes(subject: Subject, coded: Coded) -> Iterator[Finding]:
    for name, codes in coded.items():
        if (rows := _holds(subject, name, codes)).any():
            yield _finding(subject, name, codes, rows, coded)


def _numbers(subject: Subject) -> list[str]:
    """The columns of measurements. [space] has its own check of positions."""
    skipped = {*CALENDAR_ROLES, "time", "order"}
    if space := subject.analysis.space:
        skipped |= {space.x or "lon", space.y or "lat"}
    frame = subject.frame
    return [name for name in frame if frame[name].dtype.kind == "f" and name not in skipped]


def _codes_in(subject: Subject, name: str) -> list[float]:
    values, everywhere = subject.sample[name].to_numpy(), subject.frame[name].to_numpy()
    extremes = [np.fmin.reduce(everywhere), np.fmax.reduce(everywhere)]
    candidates = set(values[np.isin(values, _CODES)]) | set(extremes) & set(_CODES)
    uses = [v for v in subject.variables if v.column == name]
    is_amount = name == "effort" or header_key(name) in subject.catch_columns
    if is_amount or (uses and all(v.logged for v in uses)):
        # A record with a negative value is left out anyway, and listed in dropped.csv.
        candidates = {code for code in candidates if code > 0}
        values = np.where(values > 0, values, np.nan)
    is_other = np.isfinite(values) & ~np.isin(values, list(candidates))
    if not candidates or is_other.sum() < _NEIGHBOURS:
        return []
    others = _Others(values[is_other], subject.sample["year"].to_numpy()[is_other])
    years = {code: subject.sample["year"].to_numpy()[values == code] for code in candidates}
    return sorted(float(code) for code in candidates if others.reject(code, years[code]))


class _Others:
    """A column's values other than the possible codes, against which each of those is judged."""

    def __init__(self, values: Array, years: Array) -> None:
        self.values, self.years = values, years
        self.levels, self.counts = np.unique(values, return_counts=True)
        self.spacing = np.median(np.diff(self.levels)) if len(self.levels) > 1 else np.inf

    def reject(self, code: float, years: Array) -> bool:
        """`years` has the year of each record that holds the code."""
        if code == 0:
            return self._reject_zero(years)
        if code == -1 and self.levels[0] < code:
            return False
        return (
            self._is_far(code)
            or self._is_heap(code, len(years))
            or self._is_unrounded(code)
            or (code < 0 <= self.levels[0] and self._is_only_negative(code, years))
        )

    def _gap(self, code: float) -> float:
        return float(np.abs(self.levels - code).min())

    def _is_far(self, code: float) -> bool:
        # A few values, such as those of three vessels, say little of what else is plausible.
        least = abs(code) / 2 if len(self.levels) < _NEIGHBOURS else 0
        if abs(code) < 9:
            least = 3 * self.spacing
        return self._gap(code) > max(3 * self.values.std(), least)

    def _is_heap(self, code: float, times: int) -> bool:
        nearest = np.argsort(np.abs(self.levels - code))[:_NEIGHBOURS]
        counts = self.counts[nearest]
        unrounded = counts[self.levels[nearest] % 5 != 0]  # people prefer round numbers
        least = max(5 * np.median(counts) + 5, 2 * unrounded.max(initial=0))
        return bool(times >= least and len(self.levels) >= _NEIGHBOURS)

    def _is_unrounded(self, code: float) -> bool:
        """Such as 999 among hooks that are given in hundreds."""
        return len(self.levels) >= _FEW_LEVELS and abs(code) > 9 and not (self.levels % 5).any()

    def _is_only_negative(self, code: float, years: Array) -> bool:
        if self._gap(code) > 3 * self.spacing:
            return code != -1 or len(years) > 2
        # In whole numbers, -1 could be the end of a tail. It would then be rarer than 0.
        lowest = self.values[np.isin(self.years, years)] == self.levels[0]
        return len(self.levels) > 3 and len(years) > 2 * lowest.sum() + 5

    def _reject_zero(self, years: Array) -> bool:
        """Many quantities are often 0, such as the rainfall or the number of light sticks."""
        if self.levels[0] < 0 < self.levels[-1]:
            nearest = self.counts[np.argsort(np.abs(self.levels))[:4]]
            return len(years) > 5 * nearest.max() + 5 and len(self.levels) >= _FEW_LEVELS
        if len(self.levels) < 4 or self._gap(0) <= 3 * np.diff(self.levels).min():
            return False
        low, middle = np.quantile(np.abs(self.values), [0.01, 0.5])
        is_in_few_years = np.isin(self.years, years).mean() < 0.5
        is_exception = len(years) < len(self.values) / 2 or is_in_few_years
        return bool(low > 0.15 * middle and is_exception and (len(years) > 2 or self._is_far(0)))


def _holds(subject: Subject, name: str, codes: list[float]) -> Array:
    column = subject.frame[name]
    return column.isin(list(map(label, codes)) if subject.is_label(name) else codes).to_numpy()


def _finding(subject: Subject, name: str, codes: list[float], rows: Array, coded: Coded) -> Finding:
    sample, written = subject.sample, list(map(label, codes))
    sound = sample[~sample[name].isin(written if subject.is_label(name) else codes)]
    terms = [name] * (name in subject.conditions)
    usual = ""
    if not subject.is_label(name):
        values = sound[name][sound[name] >= 0] if name in ("catch", "effort") else sound[name]
        usual = f" Its other values run from about {values.min():.4g} to {values.max():.4g}."
    return Finding(
        check="missing codes",
        column=subject.header(name),
        problem=f"{subject.header(name)} is {' or '.join(written)} in "
        f"{count(int(rows.sum()), 'record')} ({subject.records.place(rows)}).{usual}",
        remedy=_remedy(subject, name, codes, coded),
        years=subject.years_of(rows),
        records=int(rows.sum()),
        effect=largest_change(*(subject.rough_index(frame, *terms) for frame in (sample, sound))),
    )


def _remedy(subject: Subject, name: str, codes: list[float], coded: Coded) -> Remedy:
    """[data] missing applies to every column, so it suits only codes that cannot be real values."""
    every = sorted({code for some in coded.values() for code in some if abs(code) >= 9})
    harmless = [
        code
        for code in every
        if not any(
            code not in coded.get(other, ()) and _holds(subject, other, [code]).any()
            for other in subject.frame
            if subject.is_label(other) or subject.frame[other].dtype.kind == "f"
        )
    ]
    listed = ", ".join(map(label, codes))
    test = f"{{x}} %in% c({listed})" if codes[1:] else f"{{x}} == {listed}"
    own = subject.redefined(_CONDITION, name, f"ifelse({test}, NA, {{x}})")
    if not set(codes) <= set(harmless) or own.keys.keys() & subject.analysis.derive.keys():
        return own
    numbers = [int(code) if code.is_integer() else code for code in harmless]
    return replace(
        own, section="data", keys={"missing": [*subject.analysis.data.missing, *numbers]}
    )
