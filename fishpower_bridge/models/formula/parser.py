"""Reading R's model formulas: the algebra of terms, and random terms."""

from dataclasses import dataclass, field
from functools import lru_cache

from ...expressions.evaluate import check_calls
from ...expressions.parser import parse
from ...expressions.tokens import Tokens
from ...expressions.tree import COMPARISONS, Node, call, number
from ...expressions.values import Unfit
from .calls import read_variable
from .response import check_left_side
from .smooths import read_smooth, smoothness_id
from .terms import DEFAULT_BASIS, Formula, RandomTerm, Smooth, Term

_MAX_TERMS = 500
_OTHER_STRUCTURES = ("cs", "toep", "ou", "gau", "mat", "rr", "homdiag", "hetar1")


@lru_cache  # a simulation fits one formula many times
def parse_formula(text: str) -> Formula:
    tokens = Tokens(text, "formula")
    tree = parse(tokens, "formula")
    *left, right = tree.operands if tree.operation == "~" else (tree,)
    try:
        parts = _Parts()
        parts.add(right)
        for node in left:
            check_left_side(node)
    except Unfit as problem:
        tokens.fail(str(problem))
    formula = Formula(
        tuple(parts.terms),
        tuple(parts.random),
        tuple(dict.fromkeys(parts.smooths)),
        next(iter(left), None),
        tuple(dict.fromkeys(parts.offsets)),
        parts.intercept,
    )
    for node in filter(
        None, [*left, *parts.offsets, *(v.expression for v in formula.all_variables)]
    ):
        check_calls(node, tokens)
    return formula


@dataclass
class _Parts:
    """What is joined by + and - at the top of a formula, or before a random term's bar."""

    terms: list[Term] = field(default_factory=list)
    random: list[RandomTerm] = field(default_factory=list)
    smooths: list[Smooth] = field(default_factory=list)
    offsets: list[Node] = field(default_factory=list)
    intercept: bool = True
    ids: set[str | None] = field(default_factory=set)

    def add(self, node: Node) -> None:
        match node.operation, node.operands:
            case "+", operands:
                for operand in operands:
                    self.add(operand)
            case "-", (*kept, removed):
                for operand in kept:
                    self.add(operand)
                self.remove(removed)
            case "number", _ if node.value in (0, 1):
                self.intercept = bool(node.value)
            case "(", (Node("|" | "||" as bar, (effects, groups)),):
                self.random += _random_terms(effects, groups, correlated=bar == "|")
            case "us" | "diag" as structure, (Node("|", (effects, groups)),):
                self.random += _random_terms(effects, groups, correlated=structure == "us")
            case "ar1", (Node("|", (effects, groups)),):
                self.random += _serial_terms(effects, groups)
            case "(", (inner,) if inner.operation not in (*COMPARISONS, "&", "!", "-"):
                before, self.terms = self.terms, []  # a minus reaches only as far as its brackets
                self.add(inner)
                self.terms = _distinct(before + self.terms)
            case "offset", (inner,) if inner.columns:
                self.offsets.append(inner)
            case kind, _ if kind in DEFAULT_BASIS:
                self.add_smooth(node)
            case _:
                self.terms = _distinct(self.terms + _expand(node))

    def add_smooth(self, node: Node) -> None:
        self.smooths.append(read_smooth(node))
        if (shared := smoothness_id(node)) and shared in self.ids:
            raise Unfit(
                f"two smooths have id = {shared}. A smoothing parameter can be shared only "
                "between the levels of one smooth's by. You can give each smooth its own id, but "
                "that is a different model."
            )
        self.ids.add(shared)

    def remove(self, node: Node) -> None:
        if node in (number(0), number(1)):
            self.intercept = not node.value
        else:
            self.terms = _less(self.terms, _expand(node))


def _expand(node: Node) -> list[Term]:
    match node.operation, node.operands:
        case "(", (inner,) if inner.operation in (*COMPARISONS, "&", "!"):
            return [(read_variable(call("I", inner)),)]
        case "(" | "+", operands:
            return _distinct([term for operand in operands for term in _expand(operand)])
        case "-", (a, b):
            return _less(_expand(a), _expand(b))
        case ":", (a, b):
            return _cross(_expand(a), _expand(b))
        case "*", (a, b):
            left, right = _expand(a), _expand(b)
            return _distinct(left + right + _cross(left, right))
        case "/", (a, b):
            left = _expand(a)
            return _distinct(left + _cross([sum(left, ())], _expand(b)))
        case "%in%", (a, b):
            return _cross(_expand(a), [sum(_expand(b), ())])
        case "^", (a, Node("number", value=order)) if order >= 1 and order.is_integer():
            return _power(node, _expand(a), int(order))
        case "|" | "||", _:
            raise Unfit("put a random term in brackets, as (1 | vessel), and join it with +.")
        case "ar1", _:
            raise Unfit("write ar1() as in ar1(0 + year | vessel), and join it with +.")
        case structure, (Node("|"),) if structure in _OTHER_STRUCTURES:
            raise Unfit(
                f"glmmTMB's {structure}() cannot be fitted. The covariance structures here are "
                "us(), diag() and ar1(), and each is a different model."
            )
        case kind, _ if kind in (*DEFAULT_BASIS, "offset"):
            remedy = "" if kind == "offset" else " For a curve in each area, add by = area."
            raise Unfit(f"{node} takes a column, and is joined to the other terms with +.{remedy}")
        case "~", _:
            raise Unfit("it has more than one ~.")
        case "number", _:
            raise Unfit(
                f"{node} is not a valid term. Arithmetic goes inside I(), as in I(hooks / 1000)."
            )
    if not (node.is_leaf or node.is_call):
        raise Unfit(f"{node} is not a valid term. Put arithmetic or a comparison inside I().")
    return [(read_variable(node),)]


def _distinct(terms: list[Term]) -> list[Term]:
    found: dict[frozenset[object], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    if len(found) > _MAX_TERMS:
        raise Unfit(f"it has more than {_MAX_TERMS} terms. Use fewer interactions.")
    return list(found.values())


def _less(terms: list[Term], removed: list[Term]) -> list[Term]:
    unwanted = set(map(frozenset, removed))
    return [term for term in terms if frozenset(term) not in unwanted]


def _cross(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct([a + b for a in left for b in right])


def _power(node: Node, terms: list[Term], order: int) -> list[Term]:
    if len(terms) == 1 and order > 1:
        raise Unfit(
            f"R reads {node} as {node.operands[0]} alone. For the power, write I({node}); "
            f"to fit what R fitted, leave out the ^{order}."
        )
    found = terms
    for _ in range(min(order, len(terms)) - 1):
        found = _cross(terms, found)
    return found


def _random_terms(effects: Node, groups: Node, correlated: bool) -> list[RandomTerm]:
    parts = _Parts()
    parts.add(effects)
    if parts.random or parts.smooths or parts.offsets or not (parts.terms or parts.intercept):
        raise Unfit("a random term takes 1, or slopes, before its bar: (1 + depth | vessel).")
    if any(len(term) > 1 for term in parts.terms):
        raise Unfit("a random term cannot hold an interaction. List its slopes with +.")
    slopes = tuple(term[0] for term in parts.terms)
    return [RandomTerm(parts.intercept, slopes, each, correlated) for each in _groupings(groups)]


def _groupings(groups: Node) -> list[tuple[str, ...]]:
    """The columns of each grouping after a bar: `vessel/trip` has two."""
    if groups.operation in ("interaction", "paste", "paste0"):
        names = groups.names or ("",) * len(groups.operands)
        crossed: list[Term] = [()]
        for name, operand in zip(names, groups.operands, strict=True):
            if not name and operand.columns:
                crossed = _cross(crossed, _expand(operand))
    else:
        crossed = _expand(groups)
    plain = [
        bool(t) and not any(v.expression or not (v.is_bare or v.is_factor) for v in t)
        for t in crossed
    ]
    if not (plain and all(plain)):
        raise Unfit(f"the groups of a random term must be columns. Make {groups} under [derive].")
    return [tuple(v.column for v in term) for term in crossed]


def _serial_terms(effects: Node, groups: Node) -> list[RandomTerm]:
    """glmmTMB's `ar1(0 + time | series)`. With `| 1` there is one series."""
    parts = _Parts()
    parts.add(effects)
    if [len(term) for term in parts.terms] != [1] or parts != _Parts(parts.terms, intercept=False):
        raise Unfit("ar1() takes 0 and one column before its bar, as in ar1(0 + year | vessel).")
    ((time,),) = parts.terms
    if time.expression or not (time.is_bare or time.function == "factor"):
        raise Unfit(f"the time of ar1() must be a column. Make {time.label} under [derive].")
    series: list[tuple[str, ...]] = [()] if groups == number(1) else _groupings(groups)
    if any(time.column in columns for columns in series):
        raise Unfit(f"ar1() has {time.label} on both sides of its bar. For one series, write | 1.")
    return [RandomTerm(True, (), (time.column, *columns), True, serial=True) for columns in series]
