"""What the R check found, and what it did not look at, in words."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..errors import count, listing
from .case import Question


@dataclass(frozen=True)
class RCheck:
    status: str  # agree, agree_on_subset, agree_in_part, disagree or not_run
    message: str
    transport: str | None = None
    r_version: str | None = None
    values: pd.DataFrame | None = None
    subsets: Mapping[str, str] = field(default_factory=dict)
    checked: Sequence[str] = ()
    not_checked: Sequence[str] = ()
    brief: str = ""  # the message without each stage's details, for the terminal

    @classmethod
    def not_run(cls, reason: str) -> "RCheck":
        return cls("not_run", f"The R check was NOT RUN: {reason}.")

    def summary(self) -> pd.DataFrame:
        """For each quantity, the value that comes nearest to its tolerance or farthest past it."""
        if self.values is None:
            return pd.DataFrame()
        values, keys = self.values, ["stage", "part", "quantity"]
        strain = (
            (values["difference"] / values["tolerance"]).fillna(0).where(values["agree"], np.inf)
        )
        groups = values.assign(strain=strain).groupby(keys, sort=False)
        worst = values.loc[groups["strain"].idxmax()].reset_index(drop=True)
        return worst.assign(compared=groups.size().to_numpy())

    def record(self) -> dict[str, Any]:
        return {
            **{key: getattr(self, key) for key in ("status", "transport", "message", "r_version")},
            "brief": self.brief or self.message,
            "subsets": dict(self.subsets),
            "checked": list(self.checked),
            "not_checked": list(self.not_checked),
            "comparisons": self.summary().to_dict("records"),
        }


def verdict(
    values: pd.DataFrame | None,
    answered: Mapping[str, Question],
    failures: Mapping[str, str],
    beyond_r: Mapping[str, str],
    unchecked: Sequence[str],
) -> RCheck:
    """The mappings are by case: those that R answered, failed at, and could not be asked."""
    subsets = {name: question.subset for name, question in answered.items() if question.subset}
    checked = [f"{name} ({_in_turn(question.checked)})" for name, question in answered.items()]
    not_checked = [f"{name} ({reason})" for name, reason in {**beyond_r, **failures}.items()]
    unverified = [what for question in answered.values() for what in question.unverified]
    not_checked += _merged([*unverified, *unchecked])
    caveats = _caveats(answered, {*subsets, *beyond_r, *failures})
    if values is not None and not values["agree"].all():
        status, message = "disagree", _disagreement(values[~values["agree"]])
        brief = message
    elif failures or values is None:
        reasons = listing(f"{why} ({name})" for name, why in (failures or beyond_r).items())
        others = f". R agrees on {listing(answered)}" if answered else ""
        status, message = "not_run", RCheck.not_run(reasons + others).message
        brief = message
    else:
        in_part = bool(beyond_r) or any(question.in_part for question in answered.values())
        status = "agree_in_part" if in_part else "agree_on_subset" if subsets else "agree"
        agreement = _agreement(len(values), subsets, in_part)
        scopes = _together({name: _in_turn(q.checked) for name, q in answered.items()})
        in_full = "; ".join(f"{names} ({scope})" for names, scope in scopes)
        rest = f" Not checked: {'; '.join(not_checked)}." if not_checked else ""
        message = f"{agreement} Checked: {in_full}.{rest}"
        brief = agreement + _by_name(list(answered), caveats) + rest
    message += "".join(f" For {names}, {caveat}" for names, caveat in _together(caveats))
    return RCheck(status, message, None, None, values, subsets, checked, not_checked, brief)


def _caveats(answered: Mapping[str, Question], incomplete: Collection[str]) -> dict[str, str]:
    """By case, where R did less than compute the answer independently."""
    caveats = {}
    for name, question in answered.items():
        given = _in_turn([other for other in question.builds_on if other in incomplete])
        start = given and f"R starts from Python's index and covariance for {given}."
        if caveat := f"{question.caveat} {start}".strip():
            caveats[name] = caveat
    return caveats


def _by_name(cases: Sequence[str], qualified: Collection[str]) -> str:
    lists = {
        "Checked": [name for name in cases if name not in qualified],
        "Checked with caveats (see r_check.json)": [name for name in cases if name in qualified],
    }
    return "".join(f" {lead}: {_in_turn(names)}." for lead, names in lists.items() if names)


def _together(texts: Mapping[str, str]) -> list[tuple[str, str]]:
    """Each text once, after the names of the cases that share it."""
    return [
        (_in_turn([name for name, other in texts.items() if other == text]), text)
        for text in dict.fromkeys(texts.values())
    ]


def _merged(phrases: Sequence[str]) -> list[str]:
    """Merge the phrases about unverified reading into one, and put it first."""
    lead = "the reading of "
    phrases = list(dict.fromkeys(phrases))
    read = [phrase.removeprefix(lead) for phrase in phrases if phrase.startswith(lead)]
    others = [phrase for phrase in phrases if not phrase.startswith(lead)]
    return [*[lead + _in_turn(read)] * bool(read), *others]


def _in_turn(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _agreement(n: int, subsets: Mapping[str, str], in_part: bool) -> str:
    message = (
        f"R agrees{' on the results that it can check' if in_part else ''}: {count(n, 'value')} "
        "compared"
    )
    if subsets:
        parts = listing(f"{name}: {subset}" for name, subset in subsets.items())
        message += f", some of them on a random subset that both Python and R analysed ({parts})"
    return f"{message}."


def _disagreement(wrong: pd.DataFrame) -> str:
    first = wrong.iloc[0]
    what = " ".join(filter(None, [first["stage"], first["part"], first["quantity"], first["item"]]))
    message = (
        f"R DISAGREES on {count(len(wrong), 'value')}. The first is {what}: {first['python']:.8g} "
        f"in Python, {first['r']:.8g} in R."
    )
    if len(cases := wrong["stage"].unique()) > 1:
        message += f" It differs on {_in_turn(list(cases))}."
    for row in wrong[wrong["quantity"] == "loglik"].itertuples():
        higher = "Python's" if row.python > row.r else "R's"
        message += f" The optima differ: {higher} log-likelihood is higher by {row.difference:.3g}."
    return message
