"""A formula's left side and offset, as a catch per unit of effort."""

import re
from dataclasses import dataclass
from functools import reduce

from ...errors import InputError
from ...expressions.lineage import varies
from ...expressions.proportion import LOGS, POWERS, adds_constant, factors_of, is_transformed
from ...expressions.tree import COMPARISONS, Node, call, column, number
from ...expressions.values import Unfit
from .terms import Formula

_LOGGED_NAME = re.compile(
    r"^(log|ln|l)(10)?[._ ]?(cpue|catch|rate|dens|u$)|[._ ](log|ln)(10)?$"
    r"|^(log|ln)(10)?([._ ]|[lnbw]pu[ea]|ce$|kg|w(eigh)?t|biomass|abund)|^(?-i:[Ll](og|n)[A-Z])",
    re.I,
)
KEEP_ZEROS = (
    'Model the rate itself, as catch / effort ~ ..., with family = "delta-lognormal" or "tweedie", '
    "which keep the zeros."
)


@dataclass(frozen=True)
class Rate:
    """A response as catch (`amount`) over effort (`exposure`).

    `log(kg / hours) ~` and `kg ~ offset(log(hours))` both have kg as the catch.
    """

    amount: Node
    exposure: Node | None
    logged: bool
    constant: Node | None = None  # added to the rate, as in log(cpue + 1)

    @property
    def columns(self) -> tuple[str, ...]:
        nodes = filter(None, [self.amount, self.exposure, self.constant])
        return tuple(name for node in nodes for name in node.columns)

    def __str__(self) -> str:
        return str(call("/", self.amount, self.exposure) if self.exposure else self.amount)


def rate_of(formula: Formula) -> Rate | None:
    """The catch rate that a formula models, or None if it has no left side and no offset."""
    if not (formula.left or formula.offsets):
        return None
    left, logged, constant = untransformed(formula.left or column("catch"))
    while is_presence(left):  # a binomial model takes the catch, and sees whether it is above 0
        left = left.bare.operands[0].bare
    if left.operation == "column" and not logged and _LOGGED_NAME.search(left.value):
        raise InputError(
            f"{left} looks like a logarithm, and would be treated as the catch rate itself. Write "
            f'exp({left}) ~ ..., with family = "lognormal". For a logarithm to base 10, write '
            f"exp(log(10) * {left}) ~ ... instead. If it is not a logarithm, write 1 * {left}."
        )
    if formula.offsets and constant:
        raise InputError(f"With an offset, {_uneven(formula.left)}")
    if formula.offsets:
        return Rate(left, _product([_exponential(offset) for offset in formula.offsets]), logged)
    above, below = factors_of(left)
    amounts, exposures = [n for n in above if n.columns], [n for n in below if n.columns]
    if not (amounts and exposures):
        return Rate(left, None, logged, constant)
    # 1000 * fish / hooks is fish for each thousand hooks.
    units = [node for node in above if not node.columns]
    exposure = reduce(lambda a, b: call("/", a, b), units, _product(below))
    return Rate(_product(amounts), exposure, logged, constant)


def untransformed(node: Node) -> tuple[Node, bool, Node | None]:
    """The rate in a left side, whether it is logged, and any constant that is added before that."""
    inner, logged = unlogged(node)
    if logged and inner.operation == "+" and adds_constant(inner):
        constant, rate = sorted(inner.operands, key=varies)
        return rate.bare, True, constant.bare
    return inner, logged, None


def unlogged(node: Node) -> tuple[Node, bool]:
    """What a left side is the logarithm of, and True; or itself, and False."""
    match node.bare:
        case Node("log", (inner,)):
            return inner.bare, True
        case Node("log1p", (inner,)):
            return call("+", inner.bare, number(1)), True
        case Node("-", (a, b)) if unlogged(a)[1] and unlogged(b)[1]:
            return call("/", unlogged(a)[0], unlogged(b)[0]), True
        case Node("ifelse", (test, yes, Node("constant", value="NA") as no), names=()):
            inner, logged = unlogged(yes)
            if logged and not adds_constant(inner):
                return call("ifelse", test, inner, no), True
    return node.bare, False


def is_presence(node: Node) -> bool:
    """Whether it is written as `catch > 0`."""
    node = node.bare
    if node.operation in ("as.numeric", "as.integer", "ifelse"):
        return node.operands[1:] in ((), (number(1), number(0))) and is_presence(node.operands[0])
    return node.operation in (">", "!=") and node.operands[1] == number(0)


def check_left_side(node: Node) -> None:
    """Reject a transformed response whose index would not be proportional to the catch rate."""
    inner, logged, _ = untransformed(node)
    if node.operation == "~":
        raise Unfit("it has more than one ~.")
    if not inner.columns:
        raise Unfit("its left side names no column.")
    if is_presence(inner):
        return
    for part in factors_of(inner)[0]:
        if adds_constant(part) and logged:
            raise Unfit(_uneven(node))
        if adds_constant(part):
            raise Unfit(f"the constant added in {node} would flatten the index. {KEEP_ZEROS}")
        if part.operation in LOGS:
            raise Unfit(
                "write its left side as plain log() of the whole rate, as in log(kg / hours). The "
                "index is the same in any base."
            )
        if part.operation in POWERS and part.columns:
            raise Unfit(f"an index of {node} would not be in proportion to the rate. {KEEP_ZEROS}")
        if part.operation in ("cbind", *COMPARISONS):
            raise Unfit(
                "a binomial model describes whether there was a catch. Write its left side as "
                "I(catch > 0), or as a column of 0 and 1."
            )
    if is_transformed(inner):
        raise Unfit(f"an index of {node} would not be in proportion to the rate. {KEEP_ZEROS}")


def _uneven(node: Node | None) -> str:
    return (
        f"the constant in {node} cannot be subtracted from the index afterwards. Add one constant "
        f"to the whole rate, as in log(catch / effort + 1) ~ ..., or do without it. {KEEP_ZEROS}"
    )


def _product(nodes: list[Node]) -> Node:
    return reduce(lambda a, b: call("*", a, b), nodes)


def _exponential(offset: Node) -> Node:
    inner, logged = unlogged(offset)
    return inner if logged else call("exp", inner)
