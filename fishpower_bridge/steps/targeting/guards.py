"""Signs that a tactic stands for something other than the skipper's aim."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from ...arrays import Array, encode, label
from ...errors import listing, year_spans
from ...models.model import Model
from ...roles import ROLES
from .selection import OTHER_CATCH, TACTIC
from .terms import columns_of

_BEYOND_CHANCE = 10  # records that were to be expected, where there are none
_COMMON = 0.1

MODELLED_IS_IN = (
    "[targeting] include_modelled puts the modelled species in the composition. A fall in the "
    "stock is then mistaken for a change of target, and the index understates it. Remove it, "
    "unless you are repeating a published analysis."
)


def is_the_catch(values: pd.Series, frame: pd.DataFrame) -> bool:
    """Whether a species' column is the catch or its rate again, perhaps in another unit."""
    rate = frame["catch"] / frame["effort"]
    return _is_proportional(values, frame["catch"]) or _is_proportional(values, rate)


def totals_among(species: Sequence[str], frame: pd.DataFrame) -> list[str]:
    """Columns that add up the other species and the modelled one, as a spreadsheet's last may."""
    caught = frame.loc[frame["catch"] > 0, list(species)]
    whole = caught.sum(axis=1) + frame["catch"][caught.index]
    return [name for name in species if ((2 * caught[name] / whole - 1).abs() < 0.005).mean() > 0.9]


def _is_proportional(values: pd.Series, other: pd.Series) -> bool:
    ratio = (values / other)[(values > 0) | (other > 0)].dropna()
    return 0 < ratio.median() < np.inf and ((ratio / ratio.median() - 1).abs() < 0.01).mean() > 0.9


def notes_on_presence(model: Model, made: Collection[str]) -> Iterator[str]:
    """A presence_formula is fitted as written, and the target decides many of the zeros."""
    if not (presence := model.spec.presence) or np.mean(model.data.amount == 0) < _COMMON:
        return
    used = columns_of(model.spec.formula.all_variables) & set(made)
    if used and used.isdisjoint(columns_of(presence.all_variables)):
        yield (
            "presence_formula has no term for targeting, so a change of target that brings more "
            f"zeros is still mistaken for a fall in the stock. Add {listing(sorted(used))} to it."
        )


def notes_on_gaps(frame: pd.DataFrame, species: Sequence[str]) -> Iterator[str]:
    """A closure, or a species that the form did not yet ask for, looks like a change of target."""
    gaps = []
    for name in species:
        by_year = (frame[name] > 0)[frame[name] >= 0].groupby(frame["year"]).agg(["mean", "size"])
        usual = by_year["mean"][by_year["mean"] > 0].median()
        absent = (by_year["mean"] == 0) & (usual * by_year["size"] >= _BEYOND_CHANCE)
        if usual >= _COMMON and absent.any():
            gaps.append(f"{name} in {year_spans(by_year.index[absent])}")
    if gaps:
        yield (
            "[targeting] uses species that are common in some years and absent in others: there "
            f"is no {listing(gaps)}. If they were closed or not recorded then, that is mistaken "
            "for a change of target. Name them in leave_out."
        )


def notes_on_zeros(model: Model) -> Iterator[str]:
    """For a tactic found here, and for a factor that came with the logbook and may be one."""
    zero = model.data.amount == 0
    if not zero.any():
        return
    variables = model.spec.all_variables
    factors = [v.column for v in variables if v.is_factor or v.function in ("factor", "relevel")]
    for name in dict.fromkeys(factors):
        if name in ROLES and name != "metier":
            continue
        codes, levels = encode(model.data.frame[name])
        n, zeros = np.bincount(codes), np.bincount(codes, zero)
        if name in (TACTIC, OTHER_CATCH):
            yield from _notes_on_target_catch(name, levels, n, zeros)
        elif (zeros > 0).sum() == 1 and n[zeros == 0].sum() * zero.mean() >= _BEYOND_CHANCE:
            yield (
                f"{name} separates the zeros: all {int(zero.sum()):,} records with no catch are "
                "in one of its levels. If it was made from the catch, as a cluster or a métier "
                "may be, it removes part of any change in abundance from the index. [targeting] "
                "finds tactics from the other species alone."
            )


def _notes_on_target_catch(name: str, levels: pd.Index, n: Array, zeros: Array) -> Iterator[str]:
    share = zeros.sum() / n.sum()
    kinds = {
        "always": (zeros == 0) & (n * share >= _BEYOND_CHANCE),
        "never": (zeros == n) & (n * (1 - share) >= _BEYOND_CHANCE),
    }
    found = [
        f"{name} {listing(map(label, levels[which]))} {how} caught the modelled species "
        f"({n[which].sum():,} records)"
        for how, which in kinds.items()
        if which.any()
    ]
    if found:
        yield (
            f"A tactic separates the zeros: {', and '.join(found)}. It may reflect what was "
            "caught rather than what was targeted, and hide a change in the stock. Check that no "
            "species in the composition includes the modelled one, and that records with no catch "
            'at all are in the logbook. by = "trip" or "vessel-month" depends less on one haul.'
        )
