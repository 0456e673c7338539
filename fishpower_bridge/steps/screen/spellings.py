"""Codes that differ only by punctuation or accents, such as 'North' and 'North.'."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import count, listing, quoted
from ...expressions.tree import written_text
from ...reading.cells import without_accents
from .finding import Finding
from .rough import largest_change
from .subject import Subject

# Signs such as + < > have a meaning, and so has a leading minus or decimal point before a digit.
_PUNCTUATION = re.compile(r"""(?!^[-.]\d)[-\s.,;:_/\\'’`"!?*#()]""")
_BETWEEN_DIGITS = re.compile(r"(?<=\d)[-\s.,;:_/]+(?=\d)")  # H1-23 is not H12-3
_MAX_LEVELS = 20_000
_MAX_IN_A_REMEDY = 12


def spellings(subject: Subject) -> Iterator[Finding]:
    for name in filter(subject.is_label, subject.conditions):
        column = subject.frame[name]
        is_computed = name in subject.analysis.derive and column.cat.ordered  # as by cut()
        if is_computed or len(column.cat.categories) > _MAX_LEVELS:
            continue
        if merged := _commonest_spellings(column):
            yield _finding(subject, name, merged)


def _commonest_spellings(column: pd.Series) -> dict[str, str]:
    """For each rarer spelling, the commonest one."""
    alike = defaultdict(list)
    for level in column.cat.categories.astype(str):
        alike[_PUNCTUATION.sub("", _BETWEEN_DIGITS.sub("x", without_accents(level)))].append(level)
    twins = [levels for key, levels in alike.items() if key and len(levels) > 1]
    sizes = column.value_counts().rename(str) if twins else {}
    merged: dict[str, str] = {}
    for levels in twins:
        used = sorted((level for level in levels if sizes[level]), key=lambda x: (-sizes[x], x))
        merged |= dict.fromkeys(used[1:], used[0] if used else "")
    return merged


def _finding(subject: Subject, name: str, merged: dict[str, str]) -> Finding:
    rows, sample = subject.frame[name].isin(merged).to_numpy(), subject.sample
    together = sample.assign(**{name: sample[name].astype(object).replace(merged)})
    cases = [f"{{x}} == {written_text(a)} ~ {written_text(b)}" for a, b in merged.items()]
    expression = f"case_when({', '.join(cases)}, .default = {{x}})"
    remedy = subject.redefined("If they are the same", name, expression)
    is_short = len(merged) <= _MAX_IN_A_REMEDY
    pairs = listing((quoted([b, a]) for a, b in merged.items()), 4, "and also")
    return Finding(
        check="spellings",
        column=subject.header(name),
        problem=(
            f"Column {subject.header(name)}: {pairs} differ only by punctuation or accents, and "
            "are treated as different levels. The rarer spelling is in "
            f"{count(int(np.sum(rows)), 'record')} ({subject.records.place(rows)})."
        )
        + " If they are the same, spell them alike in the file." * (not is_short),
        remedy=remedy if is_short else None,
        years=subject.years_of(rows),
        records=int(rows.sum()),
        effect=largest_change(*(subject.rough_index(frame, name) for frame in (sample, together))),
    )
