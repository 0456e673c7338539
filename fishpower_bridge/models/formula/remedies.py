"""Advice that names a term, written for the user's own columns so that it can be pasted in."""

from ...expressions.tree import written_name
from .terms import Formula


def instead_of_cluster(formula: Formula | None, cluster: str) -> str:
    return _instead_of("cluster", formula, (cluster,))


def instead_of_correlation(formula: Formula | None) -> str:
    """Serial correlation is within the groups of the formula's random term."""
    groups = formula.random[0].groups if formula and formula.random else ()
    return _instead_of("correlation", formula, groups)


def _instead_of(key: str, formula: Formula | None, groups: tuple[str, ...]) -> str:
    """A random effect for each group and year allows for much the same correlation as `key`."""
    crossed = dict.fromkeys(["year", *groups])
    if (
        formula is None
        or "year" not in formula.columns
        or len(crossed) == 1
        or any(set(term.groups) == set(crossed) for term in formula.random)
    ):
        return f"Remove {key}."
    return (
        f"Remove {key}, and add (1 | {':'.join(map(written_name, crossed))}) to the formula. That "
        "is a different model, which also allows for correlated records."
    )
