"""Why the index differs from the nominal CPUE (Bentley et al. 2012)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import Array, encode, sums_by
from ...models.design.block import Block
from ...models.design.variables import Factor, numbers_of
from ...models.families import DISPERSION
from ...models.fit import Fit
from ...models.formula.terms import Term, involves
from ...models.model import Model
from ...models.series import all_years, with_limits
from ...models.solvers.laplace.components import prediction_errors
from ...models.solvers.laplace.result import PenalisedFit
from ...models.terms.penalised import PenalisedTerm
from ...models.terms.random import RandomEffects
from ..index.standardise import by_part

_BINS = 10


@dataclass(frozen=True)
class _Effect:
    """A term's part of each record's linear predictor, and the levels to show it by."""

    name: str
    contribution: Array
    codes: Array | None = None
    levels: tuple[str, ...] = ()
    se: Array | None = None


def influence_tables(model: Model) -> dict[str, pd.DataFrame]:
    """Annual and overall influence, and the effects and distributions for CDI plots."""
    tables: dict[str, dict[str, pd.DataFrame]] = {}
    for part_name, part in model.parts.items():
        fit = part.fit
        frame = model.data.frame.iloc[part.finite_rows]
        year = encode(frame["year"])
        pieces: dict[str, list[pd.DataFrame]] = {}
        for effect in _effects(fit, frame) if len(frame) and part_name != DISPERSION else ():
            effect = _relative(effect, fit)
            for name, table in _describe(effect, *year, fit.response.weights).items():
                table.insert(0, "term", effect.name)
                pieces.setdefault(name, []).append(table)
        for name, found in pieces.items():
            tables.setdefault(name, {})[part_name] = pd.concat(found, ignore_index=True)
    return {name: by_part(parts) for name, parts in tables.items()}


def _relative(effect: _Effect, fit: Fit) -> _Effect:
    """An effect in the response's units becomes the share by which it moves the mean response."""
    if fit.unit == 1:
        return effect
    link, eta = fit.family.link, np.array(fit.unit)
    scale = link.slope(eta) / link.inverse(eta)
    se = None if effect.se is None else abs(scale) * effect.se
    return replace(effect, contribution=scale * effect.contribution, se=se)


def _linked_terms(terms: tuple[Term, ...]) -> list[list[Term]]:
    """Terms that share a column go together: apart, each would depend on the reference levels."""
    groups: list[list[Term]] = []
    for term in terms:
        columns = [variable.column for variable in term]
        linked = [group for group in groups if any(involves(other, columns) for other in group)]
        groups = [group for group in groups if group not in linked]
        groups.append([*(other for group in linked for other in group), term])
    return [group for group in groups if not any(involves(term, ["year"]) for term in group)]


def _effects(fit: Fit, frame: pd.DataFrame) -> Iterator[_Effect]:
    for group in _linked_terms(fit.design.terms):
        placed = [(block, span) for block, span in fit.design if block.term in group]
        values = sum(block.cells.times(block.table(fit.beta[span])) for block, span in placed)
        block, span = placed[0]
        variables = dict.fromkeys(variable.label for term in group for variable in term)
        name, contribution = " * ".join(variables), np.asarray(values)
        if len(variables) > 1:
            yield _Effect(name, contribution)
        elif isinstance(factor := block.variables[0], Factor):
            yield _Effect(
                name, contribution, factor.codes, factor.names, _level_errors(fit, block, span)
            )
        else:
            yield _Effect(
                name, contribution, *_binned(numbers_of(block.term[0], frame), block.term[0].logged)
            )
    if mixed := fit.mixed:
        groups, se = mixed.effects.group, mixed.group_means()[1]
        name = f"random {groups.variable.label}"
        yield _Effect(name, mixed.random_predictor, groups.codes, groups.names, se)
    if fit.laplace:
        yield from _penalised_effects(fit.laplace, frame)


def _penalised_effects(fit: PenalisedFit, frame: pd.DataFrame) -> Iterator[_Effect]:
    by_source: dict[str, list[PenalisedTerm]] = {}
    for term in fit.penalised:
        if term.in_index and not involves(term.variables, ["year"]):
            by_source.setdefault(term.source, []).append(term)
    for name, terms in by_source.items():
        values = np.sum([term.design(frame) @ fit.estimates(term) for term in terms], axis=0)
        term, variable = terms[0], terms[0].variables[0]
        if len(term.variables) > 1:
            yield _Effect(name, values)
        elif isinstance(term, RandomEffects):
            used, codes = np.unique(term.grouping.at(frame), return_inverse=True)
            levels = tuple(np.array(term.grouping.names)[used].tolist())
            se = prediction_errors(fit, term, np.eye(1))[used, 0]
            yield _Effect(f"random {variable.label}", values, codes, levels, se)
        else:
            yield _Effect(name, values, *_binned(numbers_of(variable, frame), variable.logged))


def _level_errors(fit: Fit, block: Block, span: slice) -> Array:
    """Of each level's effect less the mean over the records."""
    shares = block.cells.totals(fit.response.weights / fit.response.weights.sum()).ravel()
    covariance = np.pad(fit.covariance[span, span], (1, 0))
    pull = covariance @ shares
    return np.sqrt(np.maximum(np.diag(covariance) - 2 * pull + shares @ pull, 0))


def _binned(x: Array, logged: bool) -> tuple[Array, tuple[str, ...]]:
    edges = np.unique(np.quantile(x, np.linspace(0, 1, _BINS + 1)[1:-1]))
    codes, _ = encode(pd.Series(np.searchsorted(edges, x)))
    means = np.bincount(codes, np.exp(x) if logged else x) / np.bincount(codes)
    return codes, tuple(f"{mean:.4g}" for mean in means)


def _describe(
    effect: _Effect, year_codes: Array, years: pd.Index, weights: Array
) -> dict[str, pd.DataFrame]:
    weighted = weights * effect.contribution
    overall = weighted.sum() / weights.sum()

    def means(codes: Array, size: int) -> Array:
        return sums_by(codes, weighted, size) / sums_by(codes, weights, size) - overall

    annual = means(year_codes, len(years))
    elapsed = years.to_numpy(dtype=float) - np.mean(years.to_numpy())
    trend = elapsed @ annual / (elapsed @ elapsed) if len(years) > 1 else np.nan
    tables = {
        "influence": pd.Series(np.exp(annual), years, name="influence")
        .reindex(all_years(years))
        .reset_index(),
        "influence_summary": pd.DataFrame(
            {"overall": [np.expm1(np.abs(annual).mean())], "trend": np.expm1(trend)}
        ),
    }
    if effect.codes is not None:
        size = len(effect.levels)
        se = np.full(size, np.nan) if effect.se is None else effect.se
        counts = np.bincount(year_codes * size + effect.codes, minlength=len(years) * size)
        counts = counts.reshape(len(years), size)
        described = pd.DataFrame({"level": effect.levels, "n": counts.sum(axis=0)})
        tables["effects"] = described.join(with_limits("effect", means(effect.codes, size), se))
        y, level = np.nonzero(counts)
        tables["distribution"] = pd.DataFrame(
            {
                "year": years[y],
                "level": np.array(effect.levels)[level],
                "share": counts[y, level] / counts.sum(axis=1)[y],
            }
        )
    return tables
