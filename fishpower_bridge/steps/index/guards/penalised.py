"""Warnings about smooths and random terms."""

from collections.abc import Iterator

import numpy as np

from ....arrays import group_codes, label
from ....errors import listing, year_spans
from ....models.design.basis import PERIODS
from ....models.design.variables import numbers_of
from ....models.formula.terms import Smooth, involves
from ....models.model import Model
from ....models.solvers.laplace.result import PenalisedFit
from ....models.terms.autoregressive import Autoregressive
from ....models.terms.build import loses_intercept
from ....models.terms.random import RandomEffects
from ....models.terms.smooths.description import better_k
from ....models.terms.smooths.term import SmoothTerm
from ....roles import KEY_ROLES
from ....threads import single_thread

# Whole numbers that span one of these are taken to count the parts of a day, a week or a year.
_CYCLES = (4, 7, 12, 24, 52, 53, 365, 366)
# A random year that keeps this share of its degrees of freedom is nearly a fixed one.
_LITTLE_SHRUNK = 0.8


def notes_on_penalised(model: Model) -> list[str]:
    notes: list[str] = []
    for part, fit in model.laplace_fits.items():
        where = f" in the {part} component" if part else ""
        with single_thread():
            for check in (_idle, _separating, _cramped, _shrunk):
                notes += check(fit, where)
    notes += [*_pasted_places(model), *_skipped_years(model)]
    for name, formula in model.spec.formulas.items():
        notes += [
            f"The fixed terms already give each {term.group} its own mean, so {term.label} was "
            "fitted without its intercept. Write 0 in place of the 1."
            for term in formula.random
            if model.fits[name].penalised and loses_intercept(term, formula)
        ]
        present = {v.column for term in formula.terms for v in term if v.is_factor}
        present |= {group for term in formula.random if not term.slopes for group in term.groups}
        for smooth in formula.smooths:
            notes += _joined_ends(smooth, model)
            is_centred = smooth.by and smooth.by.is_factor and not smooth.is_random
            if smooth.by and is_centred and smooth.by.column not in present:
                notes.append(
                    f"Each curve of {smooth.label} is centred, so the model gives every "
                    f"{smooth.by.label} the same mean. Add {smooth.by.label} to the formula."
                )
    return list(dict.fromkeys(notes))


def _idle(fit: PenalisedFit, where: str) -> Iterator[str]:
    if fit.idle:
        yield (
            f"In these records, {listing(fit.idle)}{where} is confounded with the fixed terms or "
            "the residual. Its variance was fixed at zero, and the confidence intervals do not "
            "allow for it. Leave it out, or leave out the fixed term that it is confounded with."
        )


def _separating(fit: PenalisedFit, where: str) -> Iterator[str]:
    if fit.separating:
        remedy = 'Under [model], set a presence_formula with fewer terms, or family = "tweedie".'
        yield (
            f"The variance of {listing(fit.separating)}{where} has no finite estimate, because "
            "the model can tell exactly which records have a catch. This happens when zero "
            "catches, or positive ones, are few. It was fixed at zero, and the confidence "
            f"intervals do not allow for it. {remedy if where else 'Use fewer terms.'}"
        )


def _shrunk(fit: PenalisedFit, where: str) -> Iterator[str]:
    years = [t for t in fit.penalised if isinstance(t, RandomEffects) and t.term.is_random_year]
    of_year = [
        t for t in fit.penalised if t in years or {v.column for v in t.variables} == {"year"}
    ]
    lines = [len(b.slots) for b in fit.design.blocks if b.term and involves(b.term[:1], ["year"])]
    most = fit.frame["year"].nunique() - 1 if years else 0
    if (used := sum(map(fit.edf, of_year)) + sum(lines)) < _LITTLE_SHRUNK * most:
        yield (
            f"{years[0].label} shrinks the index{where}: the years keep {used:.1f} of their {most} "
            "degrees of freedom, so changes look smaller than they are, and the confidence "
            "intervals can be too narrow. An assessment model expects independent years. For "
            "those, put year in the formula as a fixed effect."
        )


def _skipped_years(model: Model) -> Iterator[str]:
    for term in model.penalised:
        if isinstance(term, Autoregressive) and term.term.groups[0] == "year":
            years = term.times.to_numpy(dtype=int)
            if skipped := set(range(years[0], years[-1])) - set(years):
                yield (
                    f"There are no records in {year_spans(skipped)}. As in glmmTMB, {term.label} "
                    "treats the years on either side as consecutive, which overstates their "
                    "correlation. If the gap is long, fit the years before and after it "
                    "separately."
                )


def _pasted_places(model: Model) -> Iterator[str]:
    """A column that pastes year and area together hides both from the index."""
    if not (model.has_year and "area" in (frame := model.data.frame)):
        return
    for term in model.penalised:
        if isinstance(term, RandomEffects) and not term.in_index:
            groups = [name for name in term.term.groups if name not in KEY_ROLES]
            if len(groups) < len(term.term.groups) or frame["area"].nunique() < 2:
                continue
            if np.array_equal(group_codes(frame, groups), group_codes(frame, ["year", "area"])):
                yield (
                    f"{term.label} is treated as random variation in catchability, and is set to "
                    "zero in the index. But each of its levels lies in one area, so it may "
                    "describe abundance. If it does, write (1 | year:area)."
                )


def _cramped(fit: PenalisedFit, where: str) -> Iterator[str]:
    for term in fit.penalised:
        if isinstance(term, SmoothTerm) and (k := better_k(fit, term)):
            sizes = str(k[0]) if len(set(k)) == 1 else f"c({', '.join(map(str, k))})"
            yield (
                f"k is too small for {term.label}{where}: it uses {fit.edf(term):.1f} of its "
                f"{term.size} degrees of freedom, and the residuals still follow "
                f"{listing(v.label for v in term.smooth.variables)}. Try k = {sizes}."
            )


def _joined_ends(smooth: Smooth, model: Model) -> Iterator[str]:
    for (variable, *_), basis, period in zip(smooth.margins, smooth.bs, smooth.period, strict=True):
        if basis != "cc" or period is not None:
            continue
        x = numbers_of(variable, model.data.frame)
        span = int(np.ptp(x)) + 1
        cycle = PERIODS.get(variable.column, span if span in _CYCLES else None)
        if cycle and not np.any(x % 1) and np.ptp(x) != cycle:
            yield (
                f"{smooth.label} joins its ends at the first and last {variable.label}, as mgcv "
                f"does, so {variable.label} {label(x.max())} equals {variable.label} "
                f"{label(x.min())}. To keep them apart, add period = {cycle}."
            )
