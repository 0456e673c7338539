"""A test for correlation between records that the model treats as independent."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, centred, crossed, encode, first_rows
from ...errors import listing
from ...models.model import Model
from ..index.groupings import Groups, candidate_groupings, lies_within, random_term
from .verdicts import Check, the_formula, untested
from .working import Working

_CHECK = "ignored noise"
_MIN_Z = 3.5
# The variance of the groups' totals, over what it would be for independent records.
_MIN_INFLATION = 1.2
_WORDS = {"vessel": "vessel and year", "area": "area and year", "month": "month and year"}


def unmodelled_correlation(model: Model, parts: dict[str, Working], cluster: str | None) -> Check:
    clusters = encode(model.data.frame[cluster])[0] if cluster else None
    tested, alike, unallowed = False, dict[Groups, None](), False
    for name, working in parts.items():
        known = np.all([codes >= 0 for codes in working.codes.values()], axis=0)
        present = [set(term.groups) for term in model.spec.formulas[name].random]
        for groups, cells, shared in _tests(working, known) if known.any() else ():
            tested = True
            if shared and set(groups) not in present:
                alike[groups] = None
                unallowed |= (
                    clusters is None or lies_within(cells, clusters[working.rows[known]]) < 0.9
                )
    if unallowed:
        return Check(_CHECK, False, _finding(model, list(alike), cluster))
    if not tested:
        return untested(_CHECK, "no vessel, area, month or trip has enough records in a year")
    return Check(_CHECK, True, "No unmodelled correlation was found between related records.")


def _tests(working: Working, known: Array) -> Iterator[tuple[Groups, Array, bool]]:
    """A group's effect is removed, so that it is not attributed to the groups within it."""
    rows = slice(None) if known.all() else known  # a slice makes no copies
    codes = {name: values[rows] for name, values in working.codes.items()}
    weights = working.fit.working_weights[rows]
    residuals = centred(working.fit.innovations[rows], weights, codes["year"])
    for groups, cells in candidate_groupings(codes):
        # An area or month effect must show across vessels, and a vessel effect across trips.
        apart = [n for n in ("vessel", "trip") if n in codes and not {n, "trip"} & set(groups)]
        shared = _is_shared(weights * residuals, cells, codes[apart[0]] if apart else None)
        if shared:
            residuals = centred(residuals, weights, cells)
        yield groups, cells, shared


def _is_shared(scores: Array, cells: Array, units: Array | None) -> bool:
    """The score test of a variance, from the products of different units' scores in each cell.

    It is scaled by the scores themselves, and so rests on neither the family nor the weights.
    Without `units`, each record is one.
    """
    if units is not None:
        units = crossed(cells, units)
        scores, cells = np.bincount(units, scores), cells[first_rows(units)]
    own = scores**2
    squares = np.bincount(cells, own)
    products = np.sum(np.bincount(cells, scores) ** 2 - squares)
    variance = 2 * max(squares @ squares - own @ own, 0)
    return bool(products > max(_MIN_Z * variance**0.5, (_MIN_INFLATION - 1) * squares.sum()))


def _finding(model: Model, alike: list[Groups], cluster: str | None) -> str:
    # The grid's cells have no area, so yearly fields take the place of (1 | year:area).
    by_fields = ("year", "area") in alike and model.fields and not model.fields.is_yearly
    wanted = [groups for groups in alike if not (by_fields and "area" in groups)]
    absent = [g[-1] for g in wanted if g[-1] in _WORDS and g[-1] not in model.spec.columns]
    terms = " + ".join([*absent, *map(random_term, wanted)])
    # Neither of these can be used together with the new terms.
    replaced = ["cluster"] * bool(cluster) + ["correlation"] * (model.spec.correlation != "none")
    instead = f", in place of {listing(replaced)}" if replaced else ""
    remedies = [f"Add {terms} to {the_formula(model)}{instead}."] if wanted else []
    if by_fields:
        remedies.append('Set spatiotemporal = "iid" under [space].')
    sharers = ", or ".join(f"one {_WORDS.get(groups[-1], 'trip')}" for groups in alike)
    return (
        f"Records of {sharers}{',' * (len(alike) > 1)} are correlated in a way that the model "
        f"does not allow for, so the confidence intervals are too narrow. {' '.join(remedies)}"
    )
