"""Explains why an index cannot be estimated, and finds the smallest change that fixes it."""

import numpy as np
from scipy.linalg import null_space

from ....arrays import Array, label
from ....errors import ModelError, listing, quoted
from ....models.design.block import Block
from ....models.fit import Fit
from ....models.formula.terms import involves, is_marginal, term_label
from ....models.predict.empty_cells import linked_groups, unlinked

_AMONG = "apart from the levels whose catches are all zero or all positive, "


def confounded(fit: Fit, column: str, changes: Array) -> ModelError:
    """`changes` has the change in each contrast along each direction of the design's null space."""
    directions = fit.design.aliasing.null_space
    involved = np.abs(directions[:, changes.any(axis=0)]).sum(axis=1) > 0
    blocks = [block for block, span in fit.design if involved[span].any() and block.term]
    others = [block for block in blocks if [v.column for v in block.term] != [column]]
    factors = [block for block in others if len(block.term) == 1 and block.factors]
    if main := fit.design.main_effect(column):
        levels = main[0].factors[0].levels
        for block in factors:
            groups = _linked(main[0], block)
            if groups.max() == len(levels) - 1 > 1:
                break
            if groups.max() and column == "year":
                return unlinked(column, levels, groups, block.label)
    if not any(involves(block.term, [column]) for block in blocks):
        return _separate_grounds(fit, column, factors) or _aliased(fit, column, others, changes)
    return _aliased(fit, column, others or blocks, changes)


def _linked(first: Block, second: Block) -> Array:
    return linked_groups(first.factors[0].codes, second.factors[0].codes)


def _separate_grounds(fit: Fit, column: str, factors: list[Block]) -> ModelError | None:
    """For places with their own trends, whose relative level is unknown as no vessel links them."""
    terms = [(term_label(term), term) for term in fit.design.terms]
    terms += [(term.source, term.variables) for term in fit.penalised if term.in_index]
    for place in factors:
        trends = [
            name
            for name, term in terms
            if involves(term, [column]) and involves(term, [place.term[0].column])
        ]
        for link in factors if trends else ():
            if link is not place and (groups := _linked(place, link)).any():
                codes = groups[place.factors[0].codes]
                apart = codes != np.bincount(codes).argmax()
                places, links = (_levels(block, apart) for block in (place, link))
                by, where = link.term[0].column, place.term[0].column
                among = "" if fit.boundary.finite.all() else _AMONG
                return ModelError(
                    f"The index cannot be estimated: {among}no {by} links {where} {places} "
                    f"(fished by {by} {links}) with the rest. So their relative abundance "
                    f"is unknown, and {listing(trends)} needs it to add up their trends. Leave "
                    f"out {listing(trends)} to give them one trend. If a check then asks for it "
                    f"again, keep it and write (1 | {link.label}) in place of {link.label}, which "
                    "assumes that the groups are equally efficient."
                )
    return None


def _levels(block: Block, rows: Array) -> str:
    factor = block.factors[0]
    return quoted(map(label, factor.levels[np.unique(factor.codes[rows])]), 4)


def _aliased(fit: Fit, column: str, blocks: list[Block], changes: Array) -> ModelError:
    cures = [
        block
        for block, span in fit.design
        if any(block is other for other in blocks)
        and not is_marginal(block.term, fit.design.terms)
        and _is_cured_without(span, fit.design.aliasing.null_space, changes)
    ]
    # A covariate is a smaller loss than a factor.
    cures = [block for block in cures if not block.factors] or cures
    names = listing(block.label for block in blocks)
    cure = listing((block.label for block in cures), last="or") or names
    return ModelError(
        f"The {column} effect cannot be estimated: it is confounded (aliased) with {names}. That "
        f"happens when a term is constant within each {column}, or when an interaction's cells are "
        f"too sparse to link them. Leave {cure} out of the formula, or drop the rarest vessels "
        "with [select] min_records."
    )


def _is_cured_without(span: slice, directions: Array, changes: Array) -> bool:
    """Without a term, only the null directions that do not use its coefficients remain."""
    scale = np.abs(directions).max(axis=0)
    remaining = null_space(directions[span] / scale, rcond=1e-7)
    return bool(np.all(np.abs(changes / scale @ remaining) <= 1e-6 * np.abs(changes / scale).max()))
