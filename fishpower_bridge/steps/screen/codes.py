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

_NINES = (99, 999, 9999, 99999, 999999, 99.9, 99.99, 999.9, 999.99, 9999.9, 8888, 32767)
LARGE_CODES = tuple(code for code in _NINES if code >= 999)
_CODES = (0, -1, -9, -9.9, -9.99, -88, -888, -32768, *_NINES, *(-code for code in _NINES))
_NEGATIVE_LABELS = ("-9", "-99", "-999", "-9999")
_NEIGHBOURS = 20
_CONDITION = "If that is a code for missing"


def missing_codes(subject: Subject) -> Iterator[Finding]:
    found = {name: codes for name in _numbers(subject) if (codes := _codes_in(subject, name))}
    for name in filter(subject.is_label, subject.conditions):
        levels = subject.frame[name].cat.categories
        codes = [text for text in _NEGATIVE_LABELS if text in levels]
        if codes and levels.astype(str).str.startswith("-").sum() == len(codes):
            found[name] = list(map(float, codes))
    for name, codes in found.items():
        if (rows := _holds(subject, name, codes)).any():
            yield _finding(subject, name, codes, rows, found)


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
        candidates, values = {code for code in candidates if code > 0}, values[values > 0]
    rest = values[np.isfinite(values) & ~np.isin(values, list(candidates))]
    if not candidates or len(rest) < _NEIGHBOURS:
        return []
    return sorted(
        float(code) for code in candidates if _is_code(code, np.sum(values == code), rest)
    )


def _is_code(code: float, times: int, rest: Array) -> bool:
    """Whether a value lies far from all others, or is much commoner than its neighbours."""
    levels, counts = np.unique(rest, return_counts=True)
    distance = np.abs(levels - code)
    if code in (0, -1) and levels[0] < code < levels[-1]:
        return False
    spacing = np.median(np.diff(levels)) if len(levels) > 1 else np.inf
    if code == 0:
        # Many quantities are often 0. It is a code only for one that never comes near 0.
        low, middle = np.quantile(np.abs(rest), [0.01, 0.5])
        is_apart = low > 0.15 * middle and distance.min() > 3 * spacing
        return bool(is_apart and len(levels) >= _NEIGHBOURS and times < 0.5 * len(rest))
    if distance.min() > max(3 * rest.std(), 3 * spacing if abs(code) < 9 else 0):
        return True
    if code < 0 <= levels[0] and distance.min() > 3 * spacing and (code != -1 or times > 2):
        return True
    nearest = np.argsort(distance)[:_NEIGHBOURS]
    unrounded = counts[nearest][levels[nearest] % 5 != 0]  # people prefer round numbers
    is_heap = times >= max(5 * np.median(counts[nearest]) + 5, 2 * unrounded.max(initial=0))
    return bool(is_heap and len(levels) >= _NEIGHBOURS)


def _holds(subject: Subject, name: str, codes: list[float]) -> Array:
    column = subject.frame[name]
    return column.isin(list(map(label, codes)) if subject.is_label(name) else codes).to_numpy()


def _finding(
    subject: Subject, name: str, codes: list[float], rows: Array, coded: dict[str, list[float]]
) -> Finding:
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


def _remedy(
    subject: Subject, name: str, codes: list[float], coded: dict[str, list[float]]
) -> Remedy:
    """[data] missing applies to every column, so it suits only codes that are no real value."""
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
