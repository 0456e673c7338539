"""Where the catch and effort come from: [columns], or else the left side of [model] formula."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..errors import InputError
from ..expressions.tree import Node, column
from ..models.formula.response import rate_of
from ..models.formula.terms import Formula
from ..roles import ROLES

_RATE_NAME = re.compile(r"[clnwb]pu[ea]|rate|dens|(^|[\W_])per($|[\W_])|/", re.IGNORECASE)


@dataclass(frozen=True)
class Measures:
    """By default, the logbook has a column for each."""

    catch: Node | None = None
    effort: Node | None = None
    cpue: Node | None = None  # a column of CPUE; the catch is this times the effort
    cpue_is_named: bool = False  # if not, a logbook with both catch and effort keeps its own
    one_per_record: bool = False
    effort_is_optional: bool = False  # without it, each record is one unit


def settle_measures(
    columns: Mapping[str, str], one_per_record: bool, formula: Formula | None
) -> tuple[dict[str, str], Measures]:
    """The roles, with those that the formula gives to plain columns, and what is computed."""
    roles = dict(columns)
    found = Measures(one_per_record=one_per_record)
    if "cpue" in roles:
        if "catch" in roles:
            raise InputError("[columns] has both cpue and catch. Remove one of the two.")
        found = replace(found, cpue=column("cpue"), cpue_is_named=True, effort_is_optional=True)
    if formula is None or (rate := rate_of(formula)) is None:
        return roles, found

    def take(role: str, node: Node) -> Node | None:
        if node.operation != "column" or node.value in (*ROLES, *roles):
            return node
        roles[role] = node.value
        return None

    has_effort = one_per_record or "effort" in (*roles, *rate.columns)
    if rate.exposure is None:
        found = replace(found, effort_is_optional=True)
    elif not has_effort:
        found = replace(found, effort=take("effort", rate.exposure))
    if {"catch", "cpue"} & roles.keys() or "catch" in rate.amount.columns:
        return roles, found
    if rate.exposure is None and any(map(_RATE_NAME.search, rate.amount.columns)):
        is_cpue = rate.amount == column("cpue")
        cpue = rate.amount if is_cpue else take("cpue", rate.amount) or column("cpue")
        return roles, replace(found, cpue=cpue)
    on_the_right = {name for v in formula.all_variables for name in (v.column, *v.sources)}
    if rate.exposure is None and "effort" in roles and "effort" not in on_the_right:
        raise InputError(
            f"{rate.amount} could be a catch or a rate. Say which under [columns], as "
            f'catch = "{rate.amount}" or cpue = "{rate.amount}".'
        )
    return roles, replace(found, catch=take("catch", rate.amount))
